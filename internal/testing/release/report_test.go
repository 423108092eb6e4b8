package release_test

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// cell is a place in a report. Comparing by place lets a report gain tables,
// rows and columns.
type cell struct{ table, row, column string }

// figures are a report's means. A cell without a value has NaN.
type figures map[cell]float64

func figuresOf(t *testing.T, text []byte) figures {
	all := figures{}
	for _, table := range decode[report.Report](t, text).Tables {
		for _, row := range table.Rows {
			for i, value := range row.Values {
				at := cell{table.Title, strings.Join(row.Keys, ", "), table.Columns[i].Name}
				all[at] = math.NaN()
				if value != nil {
					all[at] = value.Mean
				}
			}
		}
	}
	require.NotEmpty(t, all)
	return all
}

// releasedReport returns what the release made of one of its stored files.
func releasedReport(t *testing.T, file string) figures {
	text, err := os.ReadFile(file + ".report")
	require.NoError(t, err)
	return figuresOf(t, text)
}

func currentReport(t *testing.T, args ...string) figures {
	run := today(t).tool(t).Command(t, args...).With("--json").Start().Succeeds()
	return figuresOf(t, []byte(run.Stdout.String()))
}

func assertSameFigures(t *testing.T, released, current figures) {
	const tolerance = 1e-4 // processors round differently, and a plan is found by search
	for at, was := range released {
		if is, remains := current[at]; assert.True(t, remains, "%v is gone", at) {
			assert.InDelta(t, was, is, tolerance*math.Abs(was), "%v", at)
		}
	}
}
