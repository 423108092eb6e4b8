package lab_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// stepping is 6 Mbit/s for 5 s, and then 1.2 Mbit/s for 5 s.
func stepping() string {
	var text strings.Builder
	for at := 2; at <= 10_000; at += 2 {
		if at <= 5000 || at%10 == 0 {
			fmt.Fprintln(&text, at)
		}
	}
	return text.String()
}

// recorded writes a trace as "link.trace", and a scenario beside it, whose name
// it returns. The scenario's one link has the given fields.
func recorded(t *testing.T, trace, duration, link string) string {
	dir := t.TempDir()
	text := fmt.Sprintf(`{"duration": %q, "warmup": "1s", "seeds": 1,
"links": [{"name": "a", %s}], "flows": [{"paths": [["a"]], "cc": "reno"}]}`, duration, link)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "link.trace"), []byte(trace), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "s.json"), []byte(text), 0o600))
	return filepath.Join(dir, "s.json")
}

func replay(t *testing.T, trace, start string) *report.Report {
	e, err := lab.Read(recorded(t, trace, "4s", `"delay": "5ms", "queue": 20, "trace": {"file": "link.trace", "start": "`+start+`"}`))
	require.NoError(t, err)
	r, err := e.Report(t.Context(), lab.Options{Seed: 1})
	require.NoError(t, err)
	return r
}

func TestTracePlaysFromItsStartAndRepeats(t *testing.T) {
	for start, mbits := range map[string]float64{"0s": 6, "5s": 1.2, "8s": (1.2 + 2*6) / 3} {
		r := replay(t, stepping(), start)
		goodput, link := r.Tables[0].Rows[0].Values[0], r.Tables[1].Rows[0].Values
		assert.InEpsilon(t, payloadShare*mbits, goodput.Mean, 0.06, start)
		assert.InDelta(t, 100, link[0].Mean, 1, "use, from %s", start)
		assert.InDelta(t, 20, link[2].Mean, 1, "longest queue, from %s", start)
	}
}

func TestLinkThatOffersNothingHasNoUse(t *testing.T) {
	r := replay(t, strings.Repeat("60000\n", 100), "0s")
	assert.Nil(t, r.Tables[1].Rows[0].Values[0])
}

func TestTraceReadsTheSameHoweverItWasSaved(t *testing.T) {
	const text = "0\n4\n4\n20\n"
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
	require.NoError(t, err)
	want := replay(t, text, "0s").Markdown()
	for _, saved := range []string{"\ufeff" + text, string(wide), strings.ReplaceAll(text, "\n", "\r"), strings.ReplaceAll(text, "\n", " \r\n\r\n")} {
		assert.Equal(t, want, replay(t, saved, "0s").Markdown())
	}
}

func TestFaultsOfTraces(t *testing.T) {
	const plain = `"trace": {"file": "link.trace"}`
	fast := strings.Repeat("1\n", 800) // 9.6 Gbit/s
	for _, c := range []struct{ trace, duration, link, want string }{
		{"1", "2s", `"trace": {"file": "other"}`, `s.json:2:43: links.0..trace.file: ".*other": `},
		{"1", "2s", `"trace": {"file": ""}`, "trace.file: is empty"},
		{"1", "2s", `"trace": {"file": "."}`, "trace.file: .*not a regular file"},
		{" \n", "2s", plain, "trace.file: .*the file is empty"},
		{"1\n2.5", "2s", plain, `trace.file: .*line 2: "2.5" is not a whole number`},
		{"2000000000", "2s", plain, "trace.file: its mean rate is"},
		{fast + fast, "2s", plain, "trace.file: its mean rate is 19.2 Gbit/s"},
		{"10", "2s", `"trace": {"file": "link.trace", "start": "10ms"}`, "trace.start: must be less than the trace's length of 10ms"},
		{"1", "2s", plain + `, "rate": "1mbit"`, `links.0..rate: .*not both`},
		{"1", "2s", plain + `, "fading": {}`, `links.0..fading: .*not both`},
		{fast, "2s", plain + `, "delay": "1s"`, "packets at once"},
		{strings.Repeat("1\n", 600_000) + "1000000", "2s", plain + `, "delay": "1ms"`, "packets at once"}, // with a mean of 7 Mbit/s
	} {
		_, err := lab.Read(recorded(t, c.trace, c.duration, c.link))
		require.Error(t, err, c.want)
		assert.Regexp(t, c.want, err.Error())
		assert.NotErrorIs(t, err, os.ErrNotExist, "the tool would blame the scenario's own name")
	}

	long, err := lab.Read(recorded(t, fast, "1h", plain))
	require.NoError(t, err)
	require.ErrorContains(t, lab.CheckTime(lab.Options{}, long), "the limit is one hour")

	name := recorded(t, "1", "2s", plain)
	require.NoError(t, os.Truncate(filepath.Join(filepath.Dir(name), "link.trace"), 32<<20+1))
	_, err = lab.Read(name)
	assert.ErrorContains(t, err, "larger than the limit of 32 MiB")
}
