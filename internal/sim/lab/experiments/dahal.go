package experiments

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// knownBase is the least round trip that Dahal works out beforehand. Each of the
// thesis's latencies under RBCC is F times this.
const knownBase = "base=62ms"

// dumbbells is Dahal's network: for each path, a bottleneck between the feeding
// links of some source-sink pairs. Every link is of 1 Mbit/s and 10 ms. The
// bottlenecks come first.
func dumbbells(a lab.Algorithms, paths, pairs, flows int, duration units.Duration) lab.Scenario {
	s := lab.Scenario{Duration: duration, Warmup: duration / 10}
	link := func(format string, args ...any) string {
		s.Links = append(s.Links, lab.Link{Name: fmt.Sprintf(format, args...), Rate: mbit, Delay: 10 * ms})
		return s.Links[len(s.Links)-1].Name
	}
	for path := range paths {
		link("bottleneck %d", path+1)
	}
	routes := make([][][]string, pairs)
	for pair := range routes {
		for path := range paths {
			routes[pair] = append(routes[pair], []string{link("in %d.%d", pair+1, path+1), s.Links[path].Name, link("out %d.%d", pair+1, path+1)})
		}
	}
	for i := range flows {
		s.Flows = append(s.Flows, lab.Flow{Paths: routes[i%pairs], Algorithms: a})
	}
	return s
}

var (
	resent = measure("Lost, %", 1, func(r *lab.Result) float64 {
		return 100 * r.Sum(func(f lab.FlowResult) float64 { return f.Resent }) / float64(len(r.Flows))
	})
	latency = measure("Latency, s", 3, func(r *lab.Result) float64 { return r.RTT().Mean() / 1000 })
	drops   = measure("Queue drops", 0, func(r *lab.Result) float64 { return float64(r.Drops()) })
)

// bottleneckUse is the mean use of the first links.
func bottleneckUse(links int) lab.Measure {
	return measure("Use, %", 0, func(r *lab.Result) (use float64) {
		for _, l := range r.Links[:links] {
			use += 100 * l.Use / float64(links)
		}
		return use
	})
}

// dahalRow is a row of one of Dahal's tables. A latency of zero is not given.
func dahalRow(lost, delay, use, fair float64) figures {
	f := figures{resent.Name: lost, "Use, %": use}
	if delay > 0 {
		f[latency.Name] = delay
	}
	if fair > 0 {
		f[fairness.Name] = fair
	}
	return f
}

var rbccWired = lab.Experiment{
	Name:  "dahal-table-4.1",
	Title: "Dahal Table 4.1: RBCC on a wired network",
	Method: "Five source-sink pairs share a bottleneck for 100 s, of which the first 10 are left out. Each of a path's three links " +
		"is of 1 Mbit/s and 10 ms, with a queue of 50 packets. Latency is the mean round trip. reno stands in for TCP SACK, without its " +
		"limit of 20 packets on the window.",
	Run: func(b *lab.Bench) {
		thesis := map[int][]figures{
			5:  {dahalRow(1.4, 0.4003, 94, 0.68), dahalRow(0, 0.1241, 99, 0.95), nil, nil},
			25: {dahalRow(9, 0, 94, 0.96), dahalRow(0, 0, 99, 0.99), nil, nil},
		}
		t := lab.Table{Keys: []string{"Flows", "Controller"}, Measures: []lab.Measure{resent, latency, bottleneckUse(1), fairness}}
		for _, flows := range []int{5, 25} {
			for i, cc := range []string{"reno", "rbcc:" + knownBase, "rbcc", "rbcc:dynamic"} {
				t.Add(lab.Case{Keys: keys(flows, cc), Scenario: dumbbells(lab.Algorithms{CC: cc}, 1, 5, flows, 100*second), Thesis: thesis[flows][i], Plot: flows == 5})
			}
		}
		b.Tabulate(t)
	},
}

var rbccWireless = lab.Experiment{
	Name:  "dahal-table-5.1",
	Title: "Dahal Table 5.1: RBCC-WL with a wireless last hop",
	Method: "As dahal-table-4.1, with ten flows for 50 s, and last links of 2 Mbit/s. Uniform losses of 0.43% and 2.4%, which " +
		"RBCC-WL suffers in the thesis, stand in for its radio model with path loss exponents of 2.0 and 2.2.",
	Run: func(b *lab.Bench) {
		thesis := map[float64][]figures{
			0.43: {dahalRow(5.2, 0, 95, 0), nil, dahalRow(0.43, 0, 99, 0)},
			2.4:  {dahalRow(2.9, 0.2109, 94, 0), nil, dahalRow(2.4, 0.105, 97, 0)},
		}
		t := lab.Table{Keys: []string{"Loss", "Controller"}, Measures: []lab.Measure{resent, latency, bottleneckUse(1), fairness}}
		for _, loss := range []float64{0.43, 2.4} {
			for i, cc := range []string{"reno", "rbcc:f=1.7," + knownBase, "rbcc-wl:f=1.7," + knownBase} {
				s := dumbbells(lab.Algorithms{CC: cc}, 1, 5, 10, 50*second)
				for last := 2; last < len(s.Links); last += 2 {
					s.Links[last].Rate, s.Links[last].Loss = 2*mbit, percent(loss)
				}
				t.Add(lab.Case{Keys: keys(percent(loss), cc), Scenario: s, Thesis: thesis[loss][i], Plot: loss > 1})
			}
		}
		b.Tabulate(t)
	},
}

// The senders of Dahal's chapter 6, whose retransmissions may take either path.
var (
	standardSCTP = lab.Algorithms{CC: "reno", Scheduler: "primary"}
	rbcaAlone    = lab.Algorithms{CC: "rbca:" + knownBase, Scheduler: "primary"}
	spcAlone     = lab.Algorithms{CC: "reno", Scheduler: "spc:" + knownBase}
	rbcaAndSPC   = lab.Algorithms{CC: "rbca:" + knownBase, Scheduler: "spc:" + knownBase}
)

// twoDumbbells keeps handshakes off the second path, so that every association
// has the first as its primary.
func twoDumbbells(a lab.Algorithms, flows int) lab.Scenario {
	s := dumbbells(a, 2, flows, flows, 200*second)
	s.Links[1].Stages = func(*netsim.Sim, netsim.Duplex) (forward, back netsim.Stage) {
		return netsim.Filter(func(p *netsim.Packet) bool { return wire.ChunkType(p.Data[wire.HeaderSize]) != wire.TypeInit }), nil
	}
	return s
}

var switchPath = lab.Experiment{
	Name:  "dahal-table-6.1",
	Title: "Dahal Table 6.1: RBCA and SPC",
	Method: "Each association has two paths like that of dahal-table-4.1, with feeding links of its own, for 200 s. " +
		"The first 20 s are left out. Use is the mean utilisation of the two bottlenecks. The threshold is twice the thesis's minimum RTT " +
		"of 62 ms, except where it is measured.",
	Run: func(b *lab.Bench) {
		load := lab.Table{Keys: []string{"Flows", "Sender"}, Measures: []lab.Measure{drops, latency, bottleneckUse(2), fairness}}
		noise := lab.Table{Title: "One association, with random loss on both bottlenecks", Keys: []string{"Loss", "Sender"}, Measures: []lab.Measure{goodputShare(2 * mbit)}}
		senders := []struct {
			name       string
			algorithms lab.Algorithms
			load       [2]figures
			noise      []float64
		}{
			{"standard", standardSCTP, [2]figures{dahalRow(2.82, 0.6002, 50, 0.99), dahalRow(17.31, 0, 59, 0.96)}, []float64{22, 10}},
			{"RBCA", rbcaAlone, [2]figures{dahalRow(0, 0.1244, 49, 0.99), dahalRow(0, 0, 49, 0.99)}, []float64{45, 37}},
			{"SPC", spcAlone, [2]figures{dahalRow(0.88, 0.1854, 82, 0.99), dahalRow(4.1, 0, 96, 0.99)}, []float64{38, 22}},
			{"RBCA + SPC", rbcaAndSPC, [2]figures{dahalRow(0, 0.1242, 92, 0.93), dahalRow(0.17, 0, 96, 0.99)}, []float64{44, 35}},
			{name: "RBCA, measured", algorithms: lab.Algorithms{CC: "rbca", Scheduler: "primary"}},
			{name: "RBCA + SPC, measured", algorithms: lab.Algorithms{CC: "rbca", Scheduler: "spc"}},
		}
		for i, flows := range []int{5, 25} {
			loss := percent(5 * float64(i+1))
			for _, sender := range senders {
				load.Add(lab.Case{Keys: keys(flows, sender.name), Scenario: twoDumbbells(sender.algorithms, flows), Thesis: sender.load[i], Plot: flows == 5 && sender.noise != nil})
				if sender.noise != nil {
					s := twoDumbbells(sender.algorithms, 1)
					s.Links[0].Loss, s.Links[1].Loss = loss, loss
					noise.Add(lab.Case{Keys: keys(loss, sender.name), Scenario: s, Thesis: figures{noise.Measures[0].Name: sender.noise[i]}})
				}
			}
		}
		jittery := twoDumbbells(rbcaAndSPC, 5)
		jittery.Links[0].Jitter, jittery.Links[1].Jitter = ms, ms
		load.Add(lab.Case{Keys: keys(5, "RBCA + SPC, 1 ms of jitter"), Scenario: jittery})
		b.Tabulate(load)
		b.Tabulate(noise)
	},
}
