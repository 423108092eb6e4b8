package lab

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// Read reads and checks a file. For a scenario it returns the experiment that
// compares its variants, and for a trace one that plots it.
func Read(name string) (Experiment, error) {
	file, err := os.Open(name)
	if err != nil {
		return Experiment{}, err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, headSize))
	if err != nil {
		return Experiment{}, err
	}
	whole := io.MultiReader(bytes.NewReader(head), file)
	if isTrace(head) {
		return readTrace(name, whole)
	}
	data, err := io.ReadAll(io.LimitReader(whole, userfile.MaxSize+1))
	if err != nil {
		return Experiment{}, err
	}
	return readScenario(name, data)
}

func readScenario(name string, data []byte) (Experiment, error) {
	s := new(Scenario)
	file, err := userfile.Decode(name, data, s)
	if err != nil {
		return Experiment{}, err
	}
	if f := s.settleZeros(data); f != nil {
		return Experiment{}, file.Locate(f)
	}
	if f := s.loadTraces(filepath.Dir(name)); f != nil {
		return Experiment{}, file.Locate(f)
	}
	if f := s.check(); f != nil {
		return Experiment{}, file.Locate(f)
	}
	return Experiment{Name: reportName(name), Title: cmp.Or(s.Title, "Scenario"), Run: s.compare, isScenario: true}, nil
}

// reportName names the report on a file, such that it cannot replace that file.
func reportName(file string) string {
	base := filepath.Base(file)
	if extension := filepath.Ext(base); !slices.Contains([]string{".csv", ".html", strings.ToLower(base)}, strings.ToLower(extension)) {
		return strings.TrimSuffix(base, extension)
	}
	return base
}

func (s *Scenario) compare(b *Bench) {
	variants, preset := s.Variants, Algorithms{Preset: b.options.Preset}
	if len(variants) == 0 {
		variants = []Variant{{Name: "as given"}}
	}
	var cases []Case
	for _, v := range variants {
		cases = append(cases, Case{Keys: []string{cmp.Or(v.Name, v.String())}, Scenario: s.Using(v.or(preset)), Plot: true})
	}
	results := b.Run(Table{Keys: []string{"Variant"}, Cases: cases})
	if results == nil {
		return
	}
	b.report.Method = fmt.Sprintf("Runs of each variant: %d, of up to %v each. Means are given with 95%% confidence intervals.", len(results[0]), s.Duration)
	if s.Warmup > 0 {
		b.report.Method += fmt.Sprintf(" The first %v are left out.", s.Warmup)
	}
	if preset.Preset != "" {
		b.report.Method += fmt.Sprintf(" The preset %s makes the choices that the file leaves open.", preset.Preset)
	}

	flows := &report.Table{Title: "Flows", Keys: []string{"Variant", "Flow"}}
	links := &report.Table{Title: "Links", Keys: []string{"Variant", "Link"}}
	for n, c := range cases {
		for i := range s.Flows {
			addRow(flows, []string{c.Keys[0], s.flowName(i)}, results[n], s.flowMeasures(i))
		}
		for i, l := range s.Links {
			addRow(links, []string{c.Keys[0], l.Name}, results[n], s.linkMeasures(i))
		}
	}
	b.AddTable(flows)
	b.AddTable(links)
}

func addRow(t *report.Table, keys []string, runs []*Result, measures []Measure) {
	t.Columns = nil
	var values []*report.Value
	for _, m := range measures {
		t.Columns, values = append(t.Columns, report.Column{Name: m.Name, Decimals: m.Decimals}), append(values, mean(runs, m.Of))
	}
	t.Add(keys, values...)
}

// flowMeasures returns the columns that any of the scenario's flows has a use for.
func (s *Scenario) flowMeasures(i int) []Measure {
	measures := []Measure{
		{"Goodput, Mbit/s", 3, func(r *Result) float64 { return float64(r.Flows[i].Goodput / units.Mbit) }},
		{"RTT, ms", 1, func(r *Result) float64 { return r.Flows[i].RTT.Mean() }},
		{"Lost, %", 2, func(r *Result) float64 { return 100 * r.Flows[i].Resent }},
	}
	add := func(applies func(Flow) bool, name string, of func(FlowResult) float64) {
		if slices.ContainsFunc(s.Flows, applies) {
			measures = append(measures, Measure{name, 1, func(r *Result) float64 {
				if !applies(s.Flows[i]) {
					return math.NaN()
				}
				return of(r.Flows[i])
			}})
		}
	}
	add(func(f Flow) bool { return f.Size > 0 }, "Transfer, s", func(f FlowResult) float64 { return f.Transfer })
	add(func(f Flow) bool { return f.Rate > 0 }, "Message delay, ms", func(f FlowResult) float64 { return f.Messages.Mean() })
	add(func(f Flow) bool { return f.Deadline > 0 }, "Late, %", func(f FlowResult) float64 {
		if s.Flows[i].Rate > 0 {
			return 100 * f.Messages.Late()
		}
		return 100 * Merged(f.Packets...).Late()
	})
	return append(measures, Measure{"Longest stall, ms", 0, func(r *Result) float64 { return r.Flows[i].Stall }})
}

// linkMeasures adds a column of marks, if any link can make them.
func (s *Scenario) linkMeasures(i int) []Measure {
	if !slices.ContainsFunc(s.Links, func(l Link) bool { return l.CoDel }) {
		return LinkMeasures(i)
	}
	return append(LinkMeasures(i), Measure{"ECN marks", 0, func(r *Result) float64 { return float64(r.Links[i].Marks) }})
}

// LinkMeasures returns the columns that describe a link.
func LinkMeasures(i int) []Measure {
	return []Measure{
		{"Use, %", 1, func(r *Result) float64 { return 100 * r.Links[i].Use }},
		{"Mean queue, packets", 1, func(r *Result) float64 { return r.Links[i].MeanQueue }},
		{"Longest queue", 1, func(r *Result) float64 { return r.Links[i].MaxQueue }},
		{"Queue drops", 0, func(r *Result) float64 { return float64(r.Links[i].Drops) }},
	}
}
