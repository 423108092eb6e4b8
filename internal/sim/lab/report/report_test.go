package report

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMeanOf(t *testing.T) {
	v := MeanOf([]float64{1, 2, 3, 4, 5})
	assert.InDelta(t, 3, v.Mean, 1e-9)
	assert.InDelta(t, 1.963, v.Margin, 0.001)
	// The standard error is √(1/29), and t is 2.045.
	assert.InDelta(t, 0.3798, MeanOf(slices.Repeat([]float64{-1, 1}, 15)).Margin, 0.0005)
	assert.Nil(t, MeanOf(nil))
	assert.Nil(t, MeanOf([]float64{1, math.NaN()}))
}

func sample(name string) *Report {
	table := &Table{Title: name, Keys: []string{"Flow"}, Columns: []Column{{"Time, s", 1}, {"Thesis", 0}}}
	table.Add([]string{name}, &Value{12.34, 0.56}, nil)
	table.Add([]string{"b"}, &Value{5, 0.01}, Exactly(131))
	chart := Chart{Group: name, Title: name, X: name, Y: name}
	chart.Add(name, 1, &Value{2, 1})
	chart.Add("empty", 1, nil)
	return &Report{Name: "sample", Title: name, Method: name, Tables: []*Table{table}, Charts: []Chart{chart, {}}}
}

func TestTextAndMarkdown(t *testing.T) {
	r := sample("a|\x1b")
	var text strings.Builder
	require.NoError(t, r.WriteText(&text))
	assert.Contains(t, text.String(), "Flow  Time, s     Thesis\na|    12.3 ± 0.6  –\nb     5.0         131\n")
	assert.NotContains(t, text.String(), "\x1b")
	assert.Contains(t, r.Markdown(), "| Flow | Time, s | Thesis |\n|---|--:|--:|\n| a\\|  | 12.3 ± 0.6 | – |\n")
}

func TestNamesStayTextInHTML(t *testing.T) {
	var page strings.Builder
	require.NoError(t, sample(`</title></svg><script>alert("x")</script>`).WriteHTML(&page))
	assert.NotContains(t, page.String(), "<script")
	assert.Equal(t, 2, strings.Count(page.String(), "</svg>"))
	assert.Contains(t, page.String(), "background: #0072b2")
}

func TestNamesStayTextInCSV(t *testing.T) {
	for name, want := range map[string]string{"=1+1": "'=1+1", "\t@x": "' @x", "a;-1": "a;'-1", `a,"b"`: `a,"b"`} {
		paths, err := sample(name).Save(t.TempDir())
		require.NoError(t, err)
		content, err := os.ReadFile(paths[0])
		require.NoError(t, err)
		records, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
		require.NoError(t, err)
		assert.Equal(t, []string{want, want, "Time, s", "12.34", "0.56"}, records[1])
	}
}

func TestThinningKeepsPeaks(t *testing.T) {
	long := make(points, 100_000)
	long[777].Y, long[55_555].Y = 9, -9
	thin := long.thinned()
	assert.LessOrEqual(t, len(thin), maxDrawn)
	assert.Subset(t, thin, points{long[777], long[55_555]})
}
