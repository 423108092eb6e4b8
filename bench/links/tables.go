package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// table has a row for each setting, and a column for each transport.
type table struct {
	title    string
	includes func(*trial) bool
	// figures returns one for the run, or one for each of its queues.
	figures  func(outcome) []float64
	summary  func([]float64) float64
	decimals int
}

var tables = []table{
	{"Goodput in Mbit/s, median", alone, ofRun(goodput), median, 1},
	{"Share of the two flows' goodput in %, median", rivalled, ofRun(share), median, 0},
	{"Goodput of the two flows together in Mbit/s, median", rivalled, ofRun(jointGoodput), median, 1},
	{"Longest stall in ms, worst run", heavy, ofRun(stall), slices.Max[[]float64], 0},
	{"Packets that each link's queue or policer dropped in %, median", heavy, ofQueues(drops), median, 1},
	{"Mean queueing on each link in ms, median", heavy, ofQueues(queueing), median, 0},
	{"Processor time of both ends' processes for each GB in s, median", alone, ofRun(effort), median, 1},
	{"Time from the dial to the last byte in ms, median", isFetch, ofRun(took), median, 0},
	{"Light load: 99th percentile of latency in ms, median", isLight, ofRun(latency), median, 0},
	{"Light load: longest stall in ms, worst run", isLight, ofRun(stall), slices.Max[[]float64], 0},
	{"Light load: bytes sent, with all headers, for each one written, median", isLight, ofRun(cost), median, 2},
}

func heavy(t *trial) bool    { return t.kind() == bulk }
func isLight(t *trial) bool  { return t.kind() == light }
func isFetch(t *trial) bool  { return t.kind() == fetch }
func alone(t *trial) bool    { return heavy(t) && t.rival == "" }
func rivalled(t *trial) bool { return t.rival != "" }

func goodput(o outcome) float64      { return float64(o.goodput / units.Mbit) }
func jointGoodput(o outcome) float64 { return float64((o.goodput + o.rivalGoodput) / units.Mbit) }
func share(o outcome) float64        { return 100 * goodput(o) / jointGoodput(o) }
func stall(o outcome) float64        { return milliseconds(o.Stall) }
func cost(o outcome) float64         { return float64(o.Sent) / float64(o.Total) }
func took(o outcome) float64         { return milliseconds(o.Took) }
func effort(o outcome) float64       { return o.processorTime.Seconds() * 1e9 / float64(o.Total) }

func latency(o outcome) float64 {
	if o.Measured == 0 {
		return math.Inf(1)
	}
	return milliseconds(o.P99)
}

func drops(q emulator.QueueStats) float64 {
	return 100 * float64(q.Dropped) / float64(max(q.Admitted+q.Dropped, 1))
}

func queueing(q emulator.QueueStats) float64 {
	return milliseconds(q.Waited) / float64(max(q.Admitted, 1))
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func ofRun(figure func(outcome) float64) func(outcome) []float64 {
	return func(o outcome) []float64 { return []float64{figure(o)} }
}

func ofQueues(figure func(emulator.QueueStats) float64) func(outcome) []float64 {
	return func(o outcome) (figures []float64) {
		for _, q := range o.Queues {
			figures = append(figures, figure(q))
		}
		return figures
	}
}

func writeTables(out io.Writer, trials []*trial) {
	for _, t := range tables {
		t.write(out, trials)
	}
}

func (t table) write(out io.Writer, trials []*trial) {
	type place struct{ row, column string }
	var rows, columns []string
	cells := map[place][]string{} // with an entry for each direction
	for _, tr := range trials {
		if t.includes(tr) {
			at := place{tr.setting(), tr.transport}
			rows, columns, cells[at] = including(rows, at.row), including(columns, at.column), append(cells[at], t.entry(tr))
		}
	}
	if len(rows) == 0 {
		return
	}
	fmt.Fprintf(out, "\n%s:\n\n| Scenario | %s |\n|---|%s\n", t.title, strings.Join(columns, " | "), strings.Repeat("--:|", len(columns)))
	for _, row := range rows {
		fmt.Fprintf(out, "| %s |", row)
		for _, column := range columns {
			fmt.Fprintf(out, " %s |", strings.Join(cells[place{row, column}], " / "))
		}
		fmt.Fprintln(out)
	}
}

// entry gives no figure if any run has failed, since the others would flatter.
func (t table) entry(tr *trial) string {
	switch {
	case tr.failed:
		return "failed"
	case len(tr.outcomes) == 0:
		return "-"
	}
	var texts []string
	for i := range t.figures(tr.outcomes[0]) {
		var runs []float64
		for _, o := range tr.outcomes {
			runs = append(runs, t.figures(o)[i])
		}
		texts = append(texts, fmt.Sprintf("%.*f", t.decimals, t.summary(runs)))
	}
	return strings.Join(texts, "; ")
}

func including(list []string, name string) []string {
	if slices.Contains(list, name) {
		return list
	}
	return append(list, name)
}
