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

func read(t *testing.T, text string) (lab.Experiment, error) {
	t.Helper()
	name := filepath.Join(t.TempDir(), "s.json")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	return lab.Read(name)
}

func reportOn(t *testing.T, text string) *report.Report {
	t.Helper()
	e, err := read(t, text)
	require.NoError(t, err)
	r, err := e.Report(t.Context(), lab.Options{Seed: 1, Charts: true})
	require.NoError(t, err)
	return r
}

// scenario has a line each for the top's, the link's and the flow's further fields.
func scenario(top, link, flow string) string {
	return fmt.Sprintf(`{%s"duration": "2s",
"links": [{%s"name": "a", "rate": "1mbit"}],
"flows": [{%s"paths": [["a"]]}]}`, top, link, flow)
}

func TestExamplesAreValid(t *testing.T) {
	for _, name := range []string{"commute", "call", "train"} {
		e, err := lab.Read("../../../examples/lab/" + name + ".json")
		require.NoError(t, err)
		assert.Equal(t, name, e.Name)
	}
}

func TestFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	text := scenario(`"seeds": 2, `, `"loss": "5%", `, `"name": "Überfahrt", `)
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+text)))
	require.NoError(t, err)
	want := reportOn(t, text).Markdown()
	assert.Contains(t, want, "| as given | Überfahrt |")
	for _, saved := range []string{"\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), string(wide),
		strings.Replace(text, "Ü", "U\u0308", 1), strings.Replace(text, `["a"]`, `["A"]`, 1)} {
		assert.Equal(t, want, reportOn(t, saved).Markdown())
	}
}

func TestVariantsChooseForFlowsThatDoNot(t *testing.T) {
	const variants = `"seeds": 1, "variants": [{"cc": "reno"}, {"name": "other", "cc": "stpd"}], `
	free, fixed := reportOn(t, scenario(variants, "", "")).Tables[0].Rows, reportOn(t, scenario(variants, "", `"cc": "stpd", `)).Tables[0].Rows
	assert.Equal(t, []string{"reno", "flow 1"}, free[0].Keys)
	assert.NotEqual(t, free[0].Values, free[1].Values)
	assert.Equal(t, free[1].Values, fixed[0].Values)
}

func TestExplicitChoicesOverrideAPreset(t *testing.T) {
	outcome := func(flow, variant, preset string) []*report.Value {
		e, err := read(t, scenario(`"seeds": 1, "variants": [{`+variant+`}], `, "", flow))
		require.NoError(t, err)
		r, err := e.Report(t.Context(), lab.Options{Preset: preset})
		require.NoError(t, err)
		return r.Tables[0].Rows[0].Values
	}
	berp, stpd := outcome(`"cc": "berp", `, "", ""), outcome(`"cc": "stpd", `, "", "")
	require.NotEqual(t, berp, outcome("", "", ""))
	assert.Equal(t, berp, outcome("", "", "mpsctp"))
	assert.Equal(t, berp, outcome("", `"preset": "mpsctp"`, "spc"))
	assert.Equal(t, berp, outcome(`"preset": "mpsctp", `, `"cc": "stpd"`, ""))
	assert.Equal(t, stpd, outcome(`"preset": "mpsctp", "cc": "stpd", `, "", ""))
	assert.Equal(t, stpd, outcome("", `"cc": "stpd"`, "mpsctp"))
}

func TestNamesStayText(t *testing.T) {
	const name = `=<script>alert(1)</script>`
	text := scenario(`"seeds": 1, "title": "a", "variants": [{"name": "a"}], `, "", `"name": "a", `)
	r := reportOn(t, strings.ReplaceAll(text, `"a"`, `"`+name+`"`))
	var page, csv strings.Builder
	require.NoError(t, r.WriteHTML(&page))
	require.NoError(t, r.WriteCSV(&csv))
	assert.Equal(t, 4, strings.Count(page.String(), "<svg"))
	assert.NotContains(t, page.String(), "<script")
	assert.Contains(t, csv.String(), ",'"+name)
}

func TestFaultsAreNamedWithTheirPosition(t *testing.T) {
	for text, want := range map[string]string{
		scenario(`"version": 2, `, "", ""):                           ":1:13: version: this program reads version 1",
		scenario(`"version": 2, "routers": [], `, "", ""):            ":1:13: version: this program reads version 1",
		scenario(`"warmup": "2s", `, "", ""):                         ":1:12: warmup: must be less than the duration of 2s",
		scenario(`"seeds": 101, `, "", ""):                           "seeds: must be from 1 to 100",
		scenario(`"mtu": 576, `, "", ""):                             "mtu: must be from 1228 to 9000",
		scenario(`"variants": [{"scheduler": "x"}], `, "", ""):       ":1:29: variants[0].scheduler: unknown scheduler",
		scenario("", `"dealy": "1ms", `, ""):                         `:2:12: links[0]: unknown field "dealy"`,
		scenario("", `"delay": 20, `, ""):                            `:2:21: links[0].delay: "20" is not a time`,
		scenario("", `"queue": -1, `, ""):                            "links[0].queue: must be from 0",
		scenario("", `"loss": "60%", "burst": 1.2, `, ""):            "links[0].burst: is too short",
		scenario("", `"cross": {"rate": "1mbit", "on": "1s"}, `, ""): `links[0].cross: give both "on" and "off"`,
		scenario("", `"changes": [{"at": "1s"}], `, ""):              `:2:24: links[0].changes[0]: give a "rate"`,
		scenario("", "", `"cc": "rbca:f=0.5", `):                     ":3:18: flows[0].cc:",
		scenario("", "", `"cc": "tcp-vegas", `):                      `flows[0].cc: unknown model of TCP "tcp-vegas" (known: tcp-bbr, tcp-cubic, tcp-reno)`,
		scenario("", "", `"preset": "cmt", `):                        `flows[0].preset: unknown preset "cmt" (known: mpsctp, spc)`,
		scenario("", "", `"protocol": "quic", `):                     `flows[0].protocol: unknown protocol "quic" (known: classic, cmt, mpsctp)`,
		scenario("", "", `"cc": "linux", `):                          "the lab also has tcp-bbr, tcp-cubic, tcp-reno",
		scenario("", "", `"start": "1s", "stop": "1s", `):            "flows[0].stop: must be after the start",
		scenario("", "", `"size": "1MB", "rate": "1mbit", `):         "not both",
		scenario("", "", `"unordered": true, `):                      `flows[0].unordered: needs a "rate"`,
		strings.Replace(scenario("", "", ""), `["a"]`, `["b"]`, 1):   `:3:23: flows[0].paths[0][0]: no link is called "b"`,

		strings.Replace(scenario("", "", ""), "2s", "2h", 1):                                   "duration: must be from 1s to 1h0m0s",
		strings.Replace(scenario("", `"delay": "10s", `, ""), "1mbit", "10gbit", 1):            "packets at once",
		strings.Replace(scenario("", "", ""), `["a"]`, strings.Repeat(`["a"],`, 8)+`["a"]`, 1): "paths: want a list of 1 to 8, not of 9",
	} {
		_, err := read(t, text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestTraceIsPlotted(t *testing.T) {
	text := `{"format":"mpsctp-trace","version":1,"start":"2026-01-01T00:00:00Z"}` + "\n"
	for second := range 6 {
		sent := 125_000 * (second % 3) // The id is used twice.
		text += fmt.Sprintf(`{"t":%d,"conn":1,"path":0,"interface":"eth0","rtt_ms":20,"window":3000,"bytes_sent":%d,"bytes_acked":%[2]d,"bytes_received":%d}`+"\n", second, sent, 2*sent)
	}
	r := reportOn(t, text)
	require.Len(t, r.Charts, 4)
	assert.Equal(t, report.Point{X: 0, Y: 3}, r.Charts[0].Series[0].Points[0])
	assert.Equal(t, report.Point{X: 0, Y: 20}, r.Charts[1].Series[0].Points[0])
	assert.Equal(t, report.Series{Name: "path 0 (use 2)", Points: []report.Point{{X: 4, Y: 1}, {X: 5, Y: 1}}}, r.Charts[2].Series[1])
	assert.Equal(t, report.Point{X: 1, Y: 2}, r.Charts[3].Series[0].Points[0])
}

func TestADamagedTraceIsNotTakenForAScenario(t *testing.T) {
	for _, c := range [][2]string{
		{`{"format":"mpsctp-trace","version":1,"start":"noon"}`, `"start" is "noon"`},
		{`{"format":"mpsctp-trace","version":2,"start":0,"links":[]}`, "has version 2"},
		{`{"format":"mpsctp-tr`, "header, and is not valid JSON"},
		{`{"format":"qlog"}`, `the format is "qlog"`},
		{`{"version":1,"start":"2026-01-01T00:00:00Z"}`, `has no "format"`},
		{`{"t":0,"conn":1}` + "\n" + `{"t":1,"conn":1}`, "lost its header"},
		{"\ufeff" + `{"format":"mpsctp-trace","version":1,"start":"2026-01-01T00:00:00Z"}`, "has no records"},
		{scenario(`"format": "json", `, "", ""), `unknown field "format"`},
		{"", "the file is empty"},
	} {
		_, err := read(t, c[0])
		assert.ErrorContains(t, err, c[1], c[0])
	}
}
