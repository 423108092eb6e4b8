package lab

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

const (
	// maxLines is the most that a reader can tell apart in one chart.
	maxLines = 8
	// goodputSteps is the number of spans over which goodput is averaged.
	goodputSteps = 120
)

// pathSample is the state of a path at a moment.
type pathSample struct {
	At     time.Duration
	Window int
	RTT    time.Duration
	// Delivered is the bytes acknowledged so far.
	Delivered int64
}

// timeline is how paths and queues changed with time, in a run or in a trace.
type timeline struct {
	names  []string
	paths  map[string][]pathSample
	queues report.Chart
}

// addPath appends a sample of the named path.
func (c *timeline) addPath(name string, s pathSample) {
	if c.paths == nil {
		c.paths = map[string][]pathSample{}
	}
	if c.paths[name] == nil {
		c.names = append(c.names, name)
	}
	c.paths[name] = append(c.paths[name], s)
}

func (c *timeline) addQueue(link string, at time.Duration, packets float64) {
	c.queues.Add(link, at.Seconds(), &report.Value{Mean: packets})
}

const timeAxis = "Time, s"

// charts returns those of window, round trip, goodput and, if known, queue.
func (c *timeline) charts() []report.Chart {
	window := report.Chart{Title: "Congestion window" + shown(len(c.names)), X: timeAxis, Y: "kB"}
	rtt := report.Chart{Title: "Smoothed round trip" + shown(len(c.names)), X: timeAxis, Y: "ms"}
	for _, name := range c.busiest() {
		rtt.Add(name, 0, nil) // A path keeps its colour, even without a sample.
		for _, s := range c.paths[name] {
			window.Add(name, s.At.Seconds(), report.Exactly(float64(s.Window)/1000))
			if s.RTT > 0 {
				rtt.Add(name, s.At.Seconds(), report.Exactly(milliseconds(s.RTT)))
			}
		}
	}
	charts := []report.Chart{window, rtt, c.rateChart("Goodput")}
	if queues := c.queues.Series; len(queues) > 0 {
		charts = append(charts, report.Chart{Title: "Queue" + shown(len(queues)), X: timeAxis, Y: "Packets", Series: foremost(queues, area)})
	}
	return charts
}

// rateChart shows how fast each path delivered.
func (c *timeline) rateChart(title string) report.Chart {
	chart := report.Chart{Title: title + shown(len(c.names)), X: timeAxis, Y: "Mbit/s"}
	for _, name := range c.busiest() {
		samples := c.paths[name]
		from := samples[0]
		step := (last(samples).At - from.At) / goodputSteps
		for _, s := range samples {
			var rate *report.Value
			// A span of a few round trips evens out the clumps of acknowledgements.
			if s.At-from.At > max(step, 2*s.RTT) {
				rate, from = report.Exactly(float64(max(s.Delivered-from.Delivered, 0))*8e-6/(s.At-from.At).Seconds()), s
			}
			chart.Add(name, s.At.Seconds(), rate)
		}
	}
	return chart
}

func (c *timeline) busiest() []string {
	return foremost(c.names, func(name string) float64 { return float64(last(c.paths[name]).Delivered) })
}

// foremost returns the lines that a chart has room for, by their weight.
func foremost[T any](lines []T, weight func(T) float64) []T {
	if len(lines) <= maxLines {
		return lines
	}
	return slices.SortedStableFunc(slices.Values(lines), func(a, b T) int { return cmp.Compare(weight(b), weight(a)) })[:maxLines]
}

func shown(lines int) string {
	if lines <= maxLines {
		return ""
	}
	return fmt.Sprintf(" (the busiest %d of %d)", maxLines, lines)
}

func area(s report.Series) (sum float64) {
	for _, p := range s.Points {
		sum += p.Y
	}
	return sum
}
