package lab

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/lab/report"
)

const (
	// maxLines is the most that a reader can tell apart in one chart.
	maxLines = 8
	// goodputSteps is the number of spans over which goodput is averaged.
	goodputSteps = 120
)

// PathSample is the state of a path at a moment.
type PathSample struct {
	At     time.Duration
	Window int
	RTT    time.Duration
	// Delivered is the bytes acknowledged so far.
	Delivered int64
}

// Course is how paths and queues changed with time, in a run or in a trace.
type Course struct {
	names  []string
	paths  map[string][]PathSample
	queues report.Chart
}

// AddPath appends a sample of the named path.
func (c *Course) AddPath(name string, s PathSample) {
	if c.paths == nil {
		c.paths = map[string][]PathSample{}
	}
	if c.paths[name] == nil {
		c.names = append(c.names, name)
	}
	c.paths[name] = append(c.paths[name], s)
}

func (c *Course) addQueue(link string, at time.Duration, packets float64) {
	c.queues.Add(link, at.Seconds(), &report.Value{Mean: packets})
}

// Charts returns those of window, round trip, goodput and, if known, queue.
func (c *Course) Charts() []report.Chart {
	const seconds = "Time, s"
	window := report.Chart{Title: "Congestion window", X: seconds, Y: "kB"}
	rtt := report.Chart{Title: "Smoothed round trip", X: seconds, Y: "ms"}
	goodput := report.Chart{Title: "Goodput of each path, as acknowledged", X: seconds, Y: "Mbit/s"}
	for _, name := range c.names {
		samples := c.paths[name]
		last := samples[0]
		step := (samples[len(samples)-1].At - last.At) / goodputSteps
		for _, s := range samples {
			window.Add(name, s.At.Seconds(), report.Exactly(float64(s.Window)/1000))
			var roundTrip, rate *report.Value
			if s.RTT > 0 {
				roundTrip = report.Exactly(milliseconds(s.RTT))
			}
			// A span of a few round trips evens out the clumps of acknowledgements.
			if s.At-last.At > max(step, 2*s.RTT) {
				rate, last = report.Exactly(float64(max(s.Delivered-last.Delivered, 0))*8e-6/(s.At-last.At).Seconds()), s
			}
			rtt.Add(name, s.At.Seconds(), roundTrip)
			goodput.Add(name, s.At.Seconds(), rate)
		}
	}
	charts := []report.Chart{window, rtt, goodput}
	if queues := slices.Clone(c.queues.Series); len(queues) > 0 {
		if len(queues) > maxLines {
			slices.SortStableFunc(queues, func(a, b report.Series) int { return cmp.Compare(area(b), area(a)) })
		}
		charts = append(charts, report.Chart{Title: "Queue of each link", X: seconds, Y: "Packets", Series: queues})
	}
	for i := range charts {
		if c := &charts[i]; len(c.Series) > maxLines {
			c.Title, c.Series = fmt.Sprintf("%s (%d of %d)", c.Title, maxLines, len(c.Series)), c.Series[:maxLines]
		}
	}
	return charts
}

func area(s report.Series) (sum float64) {
	for _, p := range s.Points {
		sum += p.Y
	}
	return sum
}
