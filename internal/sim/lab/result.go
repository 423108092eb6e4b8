package lab

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// Result is what one run measured after its warm-up. Its flows and links are in
// the scenario's order.
type Result struct {
	Flows []FlowResult
	Links []LinkResult
	// Charts show the whole run's course, if they were asked for.
	Charts []report.Chart
}

// FlowResult is one flow's part of a Result.
type FlowResult struct {
	// Goodput is what the receiving application got while the flow ran.
	Goodput units.Rate
	// Carried is what each path delivered, with the chunks' headers.
	Carried []units.Rate
	// Transfer is the seconds from the flow's start until all of its Size had
	// arrived. It is NaN if that did not happen.
	Transfer float64
	// Stall is the reader's longest wait for more data, in milliseconds. It is
	// NaN if none ever came.
	Stall float64
	// Messages are the delays from writing to reading, for a flow with a Rate.
	// One that never arrives is late.
	Messages Delays
	// RTT holds the samples of all the paths. One is late above twice the deadline.
	RTT Delays
	// Packets holds the one-way delays of data packets on each path.
	Packets []Delays
	// Resent is the share of data that was given up as lost.
	Resent   float64
	Timeouts int
	// Duplicates counts the chunks that arrived again, and so were resent needlessly.
	Duplicates int
	// Replies counts the packets that came back, which are nearly all SACKs.
	Replies int
}

// LinkResult describes a link's forward direction.
type LinkResult struct {
	// Use is the share of the link's capacity that carried packets.
	Use float64
	// Drops counts the packets that a full queue, CoDel or a policer dropped, and
	// Marks those that CoDel marked instead.
	Drops, Marks int
	// MeanQueue and MaxQueue are in full packets, without the one being sent.
	MeanQueue, MaxQueue float64
}

// Delays summarises a series of times, in milliseconds.
type Delays struct {
	count, late int
	// missing counts those that never came, which are late but have no delay.
	missing      int
	sum, squares float64
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func (d *Delays) add(delay time.Duration, deadline units.Duration) {
	x := milliseconds(delay)
	d.count, d.sum, d.squares = d.count+1, d.sum+x, d.squares+x*x
	if deadline > 0 && delay > time.Duration(deadline) {
		d.late++
	}
}

// Merged returns the summary of several series together.
func Merged(series ...Delays) (all Delays) {
	for _, d := range series {
		all = Delays{all.count + d.count, all.late + d.late, all.missing + d.missing, all.sum + d.sum, all.squares + d.squares}
	}
	return all
}

// Mean is NaN for an empty series.
func (d Delays) Mean() float64 { return d.sum / float64(d.count) }

// Deviation is the standard deviation.
func (d Delays) Deviation() float64 {
	return math.Sqrt(max(d.squares/float64(d.count)-d.Mean()*d.Mean(), 0))
}

// Late is the share that missed the flow's deadline.
func (d Delays) Late() float64 { return float64(d.late+d.missing) / float64(d.count+d.missing) }

// Sum adds up something over the flows.
func (r *Result) Sum(of func(FlowResult) float64) (sum float64) {
	for _, f := range r.Flows {
		sum += of(f)
	}
	return sum
}

// Goodput is that of all the flows.
func (r *Result) Goodput() units.Rate {
	return units.Rate(r.Sum(func(f FlowResult) float64 { return float64(f.Goodput) }))
}

// Fairness is Jain's index of the flows' goodputs: 1 if they are equal.
func (r *Result) Fairness() float64 {
	squares := r.Sum(func(f FlowResult) float64 { return float64(f.Goodput * f.Goodput) })
	return float64(r.Goodput()*r.Goodput()) / (float64(len(r.Flows)) * squares)
}

// RTT holds the samples of all the flows.
func (r *Result) RTT() (all Delays) {
	for _, f := range r.Flows {
		all = Merged(all, f.RTT)
	}
	return all
}

// Drops counts the packets that any forward queue or policer dropped.
func (r *Result) Drops() (drops int) {
	for _, l := range r.Links {
		drops += l.Drops
	}
	return drops
}
