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
func dumbbells(a sender, paths, pairs, flows int, duration units.Duration) lab.Scenario {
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
		s.Flows = append(s.Flows, a.over(routes[i%pairs]...))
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

var dahalsTCP = tcp("TCP", "tcp-reno:window=20")

var rbccWired = lab.Experiment{
	Name:  "dahal-table-4.1",
	Title: "Dahal Table 4.1: RBCC on a wired network",
	Method: "Five source-sink pairs share a bottleneck for 100 s, of which the first 10 are left out. Each of a path's three links " +
		"is of 1 Mbit/s and 10 ms, with a queue of 50 packets. Latency is the mean round trip. TCP's window is at most 20 packets.",
	Run: func(b *lab.Bench) {
		thesis := map[int][]figures{
			5:  {dahalRow(1.4, 0.4003, 94, 0.68), dahalRow(0, 0.1241, 99, 0.95), nil, nil},
			25: {dahalRow(9, 0, 94, 0.96), dahalRow(0, 0, 99, 0.99), nil, nil},
		}
		t := lab.Table{Keys: []string{"Flows", "Controller"}, Measures: []lab.Measure{resent, latency, bottleneckUse(1), fairness}}
		for _, flows := range []int{5, 25} {
			for i, cc := range []sender{dahalsTCP, controller("rbcc:" + knownBase), controller("rbcc"), controller("rbcc:dynamic")} {
				t.Add(lab.Case{Keys: keys(flows, cc), Scenario: dumbbells(cc, 1, 5, flows, 100*second), Thesis: thesis[flows][i], Plot: flows == 5})
			}
		}
		shorter := dumbbells(dahalsTCP, 1, 5, 5, 100*second)
		shorter.Links[0].Queue = 33 // as many bytes as 50 packets of 1,000
		t.Add(lab.Case{Keys: keys(5, "TCP, queue of 50 KB"), Scenario: shorter})
		b.Tabulate(t)
	},
}

var rbccWireless = lab.Experiment{
	Name:  "dahal-table-5.1",
	Title: "Dahal Table 5.1: RBCC-WL with a wireless last hop",
	Method: "As dahal-table-4.1, for 50 s, and with last links of 2 Mbit/s. Uniform losses of 0.43% and 2.4%, which " +
		"RBCC-WL suffers in the thesis, stand in for its radio model with path loss exponents of 2.0 and 2.2. " +
		"The thesis has its latencies from five flows, and the rest from ten.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Flows", "Loss", "Controller"}, Measures: []lab.Measure{resent, latency, bottleneckUse(1)}}
		for _, c := range []struct {
			flows  int
			loss   float64
			thesis []figures
		}{
			{10, 0.43, []figures{dahalRow(5.2, 0, 95, 0), nil, dahalRow(0.43, 0, 99, 0)}},
			{10, 2.4, []figures{dahalRow(2.9, 0, 94, 0), nil, dahalRow(2.4, 0, 97, 0)}},
			{5, 2.4, []figures{{latency.Name: 0.2109}, nil, {latency.Name: 0.105}}},
		} {
			for i, cc := range []sender{dahalsTCP, controller("rbcc:f=1.7," + knownBase), controller("rbcc-wl:f=1.7," + knownBase)} {
				s := dumbbells(cc, 1, 5, c.flows, 50*second)
				for last := 2; last < len(s.Links); last += 2 {
					s.Links[last].Rate, s.Links[last].Loss = 2*mbit, percent(c.loss)
				}
				t.Add(lab.Case{Keys: keys(c.flows, percent(c.loss), cc), Scenario: s, Thesis: c.thesis[i], Plot: c.flows == 5})
			}
		}
		b.Tabulate(t)
	},
}

// The senders of Dahal's chapter 6, with the settings of 6.2.1. A first ssthresh of 65,536
// bytes is 45 packets. CMT without its rules is standard SCTP, on any number of paths.
var (
	standardSCTP = sender{name: "standard", Algorithms: lab.Algorithms{
		Protocol: "cmt", CC: "tcp-reno:threshold=45", Scheduler: "primary", Retransmit: "alternate",
	}}.with(without(allRules))
	rbcaAlone  = standardSCTP.named("RBCA").controlledBy("rbca:" + knownBase).with(sackEach)
	spcAlone   = standardSCTP.named("SPC").scheduledBy("spc:" + knownBase)
	rbcaAndSPC = rbcaAlone.named("RBCA + SPC").scheduledBy("spc:" + knownBase)
	// spcPreset is the same pair on this library's protocol. It measures the least round trip.
	spcPreset = sender{name: "preset spc", Algorithms: lab.Algorithms{Preset: "spc"}}
)

// twoDumbbells keeps handshakes off the second path, so that every association
// has the first as its primary.
func twoDumbbells(a sender, flows int) lab.Scenario {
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
		"The first 20 s are left out. Use is the mean utilisation of the two bottlenecks. The first four senders are standard SCTP with the " +
		"thesis's settings: a first ssthresh of 65,536 bytes, a least RTO of 1 s, four missing reports, retransmission by the other path, " +
		"and a threshold of twice 62 ms. The preset has this library's protocol, and measures its threshold.",
	Run: func(b *lab.Bench) {
		load := lab.Table{Keys: []string{"Flows", "Sender"}, Measures: []lab.Measure{resent, latency, bottleneckUse(2), fairness}}
		noise := lab.Table{Title: "One association, with random loss on both bottlenecks", Keys: []string{"Loss", "Sender"}, Measures: []lab.Measure{goodputShare(2 * mbit), timeouts}}
		rows := []struct {
			sender
			load  [2]figures
			noise [2]figures
		}{
			{standardSCTP, [2]figures{dahalRow(2.82, 0.6002, 50, 0.99), dahalRow(17.31, 0, 59, 0.96)}, goodputShares(22, 10)},
			{rbcaAlone, [2]figures{dahalRow(0, 0.1244, 49, 0.99), dahalRow(0, 0, 49, 0.99)}, goodputShares(45, 37)},
			{spcAlone, [2]figures{dahalRow(0.88, 0.1854, 82, 0.99), dahalRow(4.1, 0, 96, 0.99)}, goodputShares(38, 22)},
			{rbcaAndSPC, [2]figures{dahalRow(0, 0.1242, 92, 0.93), dahalRow(0.17, 0, 96, 0.99)}, goodputShares(44, 35)},
			{sender: spcAlone.named("SPC, with CMT's rules").with(without(0))},
			{sender: spcPreset},
		}
		for i, flows := range []int{5, 25} {
			loss := percent(5 * float64(i+1))
			for _, row := range rows {
				load.Add(lab.Case{Keys: keys(flows, row.name), Scenario: twoDumbbells(row.sender, flows), Thesis: row.load[i], Plot: flows == 5})
				s := twoDumbbells(row.sender, 1)
				s.Links[0].Loss, s.Links[1].Loss = loss, loss
				noise.Add(lab.Case{Keys: keys(loss, row.name), Scenario: s, Thesis: row.noise[i]})
			}
		}
		jittery := twoDumbbells(spcPreset, 5)
		jittery.Links[0].Jitter, jittery.Links[1].Jitter = ms, ms
		load.Add(lab.Case{Keys: keys(5, "preset spc, 1 ms of jitter"), Scenario: jittery})
		b.Tabulate(load)
		b.Tabulate(noise)
	},
}

func goodputShares(atFive, atTen float64) [2]figures {
	name := goodputShare(mbit).Name
	return [2]figures{{name: atFive}, {name: atTen}}
}
