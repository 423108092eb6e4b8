package lab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// run is a scenario under way.
type run struct {
	*netsim.Testbed
	scenario *Scenario
	seed     uint64
	links    []*link
	flows    []*flow
	// paths counts those of all the flows. Each has a client address of its own.
	paths int
}

// Run plays the scenario once. It draws the run's course if asked to.
func (s *Scenario) Run(ctx context.Context, seed uint64, draw bool) (*Result, error) {
	if f := s.check(); f != nil {
		return nil, f
	}
	r := &run{Testbed: netsim.NewTestbed(seed), scenario: s, seed: seed}
	for i := range s.Links {
		r.links = append(r.links, r.newLink(i))
	}
	for i := range s.Flows {
		r.flows = append(r.flows, r.newFlow(i))
	}
	var course *timeline
	if draw {
		course = r.follow()
	}

	var over bool
	r.Every(10*time.Millisecond, func() { over = ctx.Err() != nil || r.finished() })
	r.RunUntil(func() bool { return over }, time.Duration(s.Duration))
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	result := new(Result)
	for i, f := range r.flows {
		if err := f.failure(); err != nil {
			return nil, fmt.Errorf("seed %d: %s: %w", seed, s.flowName(i), err)
		}
		result.Flows = append(result.Flows, f.result())
	}
	for _, l := range r.links {
		result.Links = append(result.Links, l.result())
	}
	if draw {
		result.Charts = course.charts()
	}
	return result, nil
}

// finished reports whether there are transfers of a given size, and all have ended.
func (r *run) finished() bool {
	return slices.ContainsFunc(r.flows, func(f *flow) bool { return f.Size > 0 }) &&
		!slices.ContainsFunc(r.flows, func(f *flow) bool { return f.Size > 0 && !f.stopped && !f.transfer.Done() })
}

func (r *run) warmup() time.Duration { return time.Duration(r.scenario.Warmup) }
func (r *run) measuring() bool       { return r.Now() >= r.warmup() }

// upTo returns a random time below d.
func (r *run) upTo(d time.Duration) time.Duration {
	return time.Duration(r.Rand.Float64() * float64(d))
}

// exponential returns a random time with a mean.
func (r *run) exponential(mean time.Duration) time.Duration {
	return time.Duration(r.Rand.ExpFloat64() * float64(mean))
}

// follow samples the run for its charts.
func (r *run) follow() *timeline {
	course := new(timeline)
	r.Every(max(time.Duration(r.scenario.Duration)/20000, 10*time.Millisecond), func() {
		for i, f := range r.flows {
			if f.pair == nil || f.stopped || f.transfer.Done() {
				continue
			}
			for _, p := range f.pair.Client.Paths() {
				name := r.scenario.flowName(i)
				if len(f.Paths) > 1 {
					name += ", " + f.pathName(p.Route)
				}
				course.addPath(name, pathSample{At: r.Now(), Window: p.Window, RTT: p.RTT, Delivered: p.BytesAcked})
			}
		}
		for _, l := range r.links {
			course.addQueue(l.Name, r.Now(), l.waiting())
		}
	})
	return course
}
