package lab

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// Experiment is a named piece of work for a Bench.
type Experiment struct {
	Name, Title string
	// Method says what is run, and what had to be assumed.
	Method string
	Run    func(*Bench)
	// isScenario is set for a scenario file, which takes a preset. The others fix their own algorithms.
	isScenario bool
}

// DefaultSeed is the one behind the figures in the manual.
const DefaultSeed = 1

// Options say how an experiment is run.
type Options struct {
	// Seed is that of each case's first run. The next runs count up from it.
	Seed uint64
	// Seeds, unless zero, replaces each scenario's number of runs.
	Seeds int
	// Preset, unless empty, makes the choices that a scenario file leaves open.
	Preset string
	// Charts asks for the charts of runs' courses.
	Charts bool
}

// Bench runs an experiment's cases, and collects its report. After an error it
// does nothing more, so experiments need not check.
type Bench struct {
	ctx     context.Context
	options Options
	report  report.Report
	courses []report.Chart
	err     error
	// A bench that is estimating runs nothing, and adds up what the runs would take.
	estimating bool
	estimate   effort
}

// Check returns an error if the options do not suit the experiment.
func (e Experiment) Check(o Options) error {
	if o.Seeds < 0 || o.Seeds > MaxSeeds {
		return fmt.Errorf("the number of seeds must be from 1 to %d", MaxSeeds)
	}
	if o.Preset == "" {
		return nil
	}
	_, err := presetByName(o.Preset)
	if err == nil && !e.isScenario {
		return fmt.Errorf("a preset is for scenario files, and %s is not one", e.Name)
	}
	return err
}

// Report runs the experiment.
func (e Experiment) Report(ctx context.Context, o Options) (*report.Report, error) {
	if err := e.Check(o); err != nil {
		return nil, err
	}
	b := &Bench{ctx: ctx, options: o, report: report.Report{Name: e.Name, Title: e.Title, Method: e.Method}}
	e.Run(b)
	if b.err != nil {
		return nil, fmt.Errorf("%s: %w", e.Name, b.err)
	}
	b.report.Charts = append(b.report.Charts, b.courses...)
	return &b.report, nil
}

// Fail ends the experiment, if err is not nil.
func (b *Bench) Fail(err error) { b.err = cmp.Or(b.err, err) }

// AddTable puts a table in the report.
func (b *Bench) AddTable(t *report.Table) { b.report.Tables = append(b.report.Tables, t) }

// AddChart puts a chart in the report.
func (b *Bench) AddChart(c report.Chart) { b.report.Charts = append(b.report.Charts, c) }

// Case is a scenario that makes a row of a table.
type Case struct {
	Keys     []string
	Scenario Scenario
	// Thesis holds the source's figures, by the name of the measure.
	Thesis map[string]float64
	// Plot charts the course of the first run.
	Plot bool
	// X places the case along a Table's Sweep.
	X float64
}

// Measure is a column of a table.
type Measure struct {
	Name     string
	Decimals int
	Of       func(*Result) float64
}

// Table is a set of cases, and what to measure in each.
type Table struct {
	Title    string
	Keys     []string
	Cases    []Case
	Measures []Measure
	// Source heads the columns of the cases' own figures. Empty means "Thesis".
	Source string
	// Sweep, unless empty, charts the first measure against the cases' X. The
	// last key then describes X, and the others tell the lines apart.
	Sweep string
}

// Add appends a case.
func (t *Table) Add(c Case) { t.Cases = append(t.Cases, c) }

// Tabulate runs a table's cases, and puts the table in the report. A column of
// the thesis's figures follows each measure that has any.
func (b *Bench) Tabulate(t Table) {
	results := b.Run(t)
	if results == nil {
		return
	}
	out := &report.Table{Title: t.Title, Keys: t.Keys}
	for _, c := range t.Cases {
		out.Add(c.Keys)
	}
	column := func(name string, decimals int, value func(row int) *report.Value) {
		out.Columns = append(out.Columns, report.Column{Name: name, Decimals: decimals})
		for i := range out.Rows {
			out.Rows[i].Values = append(out.Rows[i].Values, value(i))
		}
	}
	for _, m := range t.Measures {
		column(m.Name, m.Decimals, func(i int) *report.Value { return mean(results[i], m.Of) })
		if slices.ContainsFunc(t.Cases, func(c Case) bool { return c.thesis(m) != nil }) {
			column(cmp.Or(t.Source, "Thesis")+": "+m.Name, m.Decimals, func(i int) *report.Value { return t.Cases[i].thesis(m) })
		}
	}
	b.AddTable(out)

	if t.Sweep != "" {
		chart := report.Chart{Title: cmp.Or(t.Title, t.Measures[0].Name), X: t.Sweep, Y: t.Measures[0].Name}
		for i, c := range t.Cases {
			chart.Add(strings.Join(c.Keys[:len(c.Keys)-1], ", "), c.X, out.Rows[i].Values[0])
		}
		b.AddChart(chart)
	}
}

func (c Case) thesis(m Measure) *report.Value {
	if figure, ok := c.Thesis[m.Name]; ok {
		return report.Exactly(figure)
	}
	return nil
}

func mean(runs []*Result, of func(*Result) float64) *report.Value {
	samples := make([]float64, len(runs))
	for i, r := range runs {
		samples[i] = of(r)
	}
	return report.MeanOf(samples)
}

// describe names a case, as in "Flows: 5; Controller: reno".
func (t *Table) describe(c Case) string {
	var parts []string
	if t.Title != "" {
		parts = append(parts, t.Title)
	}
	for i, key := range c.Keys {
		parts = append(parts, t.Keys[i]+": "+key)
	}
	return strings.Join(parts, "; ")
}

func (b *Bench) seeds(c Case) int { return cmp.Or(b.options.Seeds, c.Scenario.seeds()) }

// Run runs each of a table's cases with each of its seeds, on all the processors.
// It returns nil after an error, and when the bench is only estimating.
func (b *Bench) Run(t Table) [][]*Result {
	cases := t.Cases
	if b.estimating {
		for _, c := range cases {
			b.estimate += c.Scenario.effort().times(float64(b.seeds(c)))
		}
		return nil
	}
	results := make([][]*Result, len(cases))
	failures := make([][]error, len(cases))
	slots := make(chan struct{}, runtime.GOMAXPROCS(0))
	var running sync.WaitGroup
	for i, c := range cases {
		seeds := b.seeds(c)
		results[i], failures[i] = make([]*Result, seeds), make([]error, seeds)
		for n := 0; n < seeds && b.err == nil; n++ {
			slots <- struct{}{}
			running.Go(func() {
				results[i][n], failures[i][n] = c.Scenario.Run(b.ctx, b.options.Seed+uint64(n), n == 0 && c.Plot && b.options.Charts)
				<-slots
			})
		}
	}
	running.Wait()
	for i, c := range cases {
		name := t.describe(c)
		if err := cmp.Or(failures[i]...); err != nil {
			b.Fail(fmt.Errorf("%s: %w", name, err))
		}
		if b.err != nil {
			return nil
		}
		for _, chart := range results[i][0].Charts {
			chart.Group = name + " (one run)"
			b.courses = append(b.courses, chart)
		}
	}
	return results
}
