package experiments

import (
	"strconv"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const t1Rate = 1.5 * mbit

var (
	stpd = controller("stpd")
	// stpdTCP is ST-PD over the thesis's own loss recovery.
	stpdTCP = tcp("TCP + stpd", "stpd")
)

// overT1 is the ST-PD thesis's network: a bottleneck of 1.5 Mbit/s, and a flow
// for each sender, which has a feeding link of 10 Mbit/s.
func overT1(delay units.Duration, queue int, duration units.Duration, senders ...sender) lab.Scenario {
	s := lab.Scenario{
		Duration: duration, Warmup: 5 * second, MTU: lab.MinMTU,
		Links: []lab.Link{{Name: "bottleneck", Rate: t1Rate, Delay: delay, Queue: queue}},
	}
	for i, cc := range senders {
		name := strconv.Itoa(i + 1)
		s.Links = append(s.Links, lab.Link{Name: "feed " + name, Rate: 10 * mbit, Delay: ms / 5, Queue: 1000})
		s.Flows = append(s.Flows, cc.via(name+": "+cc.name, "feed "+name, "bottleneck"))
	}
	return s
}

// throughput counts the headers of the packets that deliver new data, as the
// thesis does.
var throughput = measure("Throughput, %", 1, func(r *lab.Result) float64 {
	const headers = 28 + 12 + 24 // IP and UDP, common, chunk
	return float64(100*r.Goodput()/t1Rate) * lab.MinMTU / (lab.MinMTU - headers)
})

const smallPackets = "Packets are 1,228 bytes, the least that the protocol uses, where the thesis has 1,000. The first 5 s are left out."

var stpdQueue = lab.Experiment{
	Name:  "stpd-3.5",
	Title: "ST-PD 3.5: the queue at the bottleneck",
	Method: "One flow crosses 1.5 Mbit/s and 20 ms for 30 s. Then three flows of 36 s each start 12 s apart, on a link that is assumed " +
		"to be the same. " + smallPackets,
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Flows", "Buffer", "Controller"}, Measures: lab.LinkMeasures(0)}
		for _, cc := range []sender{renoTCP, stpd} {
			for _, buffer := range []int{14, 4} {
				t.Add(lab.Case{Keys: keys(1, buffer, cc), Scenario: overT1(20*ms, buffer, 30*second, cc), Plot: buffer == 14})
			}
			s := overT1(20*ms, 20, 60*second, cc, cc, cc)
			for i := range s.Flows {
				s.Flows[i].Start = units.Duration(12*i) * second
				s.Flows[i].Stop = s.Flows[i].Start + 36*second
			}
			t.Add(lab.Case{Keys: keys(3, 20, cc), Scenario: s, Plot: true})
		}
		b.Tabulate(t)
	},
}

func wireless(cc sender, loss float64) lab.Scenario {
	s := overT1(80*ms, 30, 200*second, cc)
	s.Links[0].Loss = percent(loss)
	return s
}

// satellite loses the 2,000th and 2,001st packets, and no others.
func satellite(cc sender) lab.Scenario {
	s := overT1(250*ms, 76, 60*second, cc)
	s.Links[0].Stages = func(*netsim.Sim, netsim.Duplex) (forward, back netsim.Stage) {
		var count int
		return netsim.Filter(func(*netsim.Packet) bool {
			count++
			return count != 2000 && count != 2001
		}), nil
	}
	return s
}

var stpdLoss = lab.Experiment{
	Name:  "stpd-4.4",
	Title: "ST-PD 4.4: lossy and satellite links",
	Method: "One flow crosses 1.5 Mbit/s and 80 ms, with a queue of 30 packets, for 200 s. The satellite link has 250 ms and an assumed " +
		"queue of one round trip, runs for 60 s, and loses two packets in a row once. Throughput is new data with its headers, " +
		"as a share of the link. " + smallPackets,
	Run: func(b *lab.Bench) {
		thesis := map[string]map[float64]float64{renoTCP.name: {1: 30}, stpdTCP.name: {1: 94, 10: 40}}
		uniform := lab.Table{Title: "Uniform loss", Keys: []string{"Controller", "Loss"}, Measures: []lab.Measure{throughput}, Sweep: "Loss, %"}
		other := lab.Table{Title: "Other losses", Keys: []string{"Controller", "Link"}, Measures: []lab.Measure{throughput, lab.LinkMeasures(0)[1]}}
		for _, cc := range []sender{renoTCP, stpdTCP, stpd} {
			for _, loss := range []float64{1, 10} {
				c := lab.Case{Keys: keys(cc, percent(loss)), X: loss, Scenario: wireless(cc, loss), Plot: loss == 1}
				if figure, ok := thesis[cc.name][loss]; ok {
					c.Thesis = figures{throughput.Name: figure}
				}
				uniform.Add(c)
			}
			bursts := wireless(cc, 1)
			bursts.Links[0].Burst = 8
			c := lab.Case{Keys: keys(cc, "1% in bursts of 8"), Scenario: bursts}
			if figure, ok := (figures{renoTCP.name: 14, stpdTCP.name: 96})[cc.name]; ok {
				c.Thesis = figures{throughput.Name: figure}
			}
			other.Add(c)
			other.Add(lab.Case{Keys: keys(cc, "satellite"), Scenario: satellite(cc), Plot: true})
		}
		b.Tabulate(uniform)
		b.Tabulate(other)
	},
}

var stpdCoexistence = lab.Experiment{
	Name:  "stpd-6",
	Title: "ST-PD chapter 6: sharing a queue with Reno",
	Method: "A TCP flow starts first, and a second flow 5 s later. The bottleneck has 1.5 Mbit/s and 25 ms, and an assumed queue of " +
		"20 packets. The figures are from then until 20 s, over twenty seeds. Packets are 1,228 bytes, where the thesis has 1,000.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Loss of 1%", "Second flow"}, Measures: []lab.Measure{goodput("First", 0), goodput("Second", 1)}}
		for i, where := range []string{"nowhere", "on the bottleneck", "on the second's feed"} {
			for _, cc := range []sender{renoTCP, stpdTCP} {
				s := overT1(25*ms, 20, 20*second, renoTCP, cc)
				s.Flows[1].Start, s.Seeds = 5*second, 20
				if i > 0 {
					s.Links[2*(i-1)].Loss = percent(1)
				}
				t.Add(lab.Case{Keys: keys(where, cc), Scenario: s, Plot: cc.name == stpdTCP.name})
			}
		}
		b.Tabulate(t)
	},
}
