package experiments

import (
	"fmt"
	"math"

	"github.com/mpsctp/go-mpsctp/internal/lab"
	"github.com/mpsctp/go-mpsctp/internal/units"
)

var delayDifference = lab.Experiment{
	Name:  "shailendra-5.4",
	Title: "Shailendra 5.4: evening out the paths' delays",
	Method: "A bulk flow runs for 500 s over a path of 1 Mbit/s and 500 ms, and one of 100 kbit/s. Both lose 2%. " +
		"Assumed: one link to a path, and on-off traffic at half its rate in spells of 1 s. " +
		"The difference is that between the paths' mean packet delays. The deviation is over all packets.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Sender", "Delay of path 2"}, Sweep: "Delay of path 2, ms", Measures: []lab.Measure{
			measure("Difference, ms", 0, func(r *lab.Result) float64 {
				return math.Abs(r.Flows[0].Packets[0].Mean() - r.Flows[0].Packets[1].Mean())
			}),
			measure("Deviation, ms", 0, func(r *lab.Result) float64 { return lab.Merged(r.Flows[0].Packets...).Deviation() }),
			goodput("Goodput", 0),
		}}
		for _, sender := range [][2]string{{"reno", "roundrobin"}, {"berp", "roundrobin"}, {"berp", "minmax"}, {"berp", "weighted"}} {
			for _, delay := range []units.Duration{10 * ms, 400 * ms, 900 * ms} {
				t.Add(lab.Case{
					Keys: keys(standIn(sender[0])+" + "+sender[1], delay), X: 1000 * delay.Seconds(), Plot: delay == 400*ms,
					Scenario: unlikePaths(delay).Using(lab.Algorithms{CC: sender[0], Scheduler: sender[1], Retransmit: "cwnd"}),
				})
			}
		}
		b.Tabulate(t)
	},
}

func unlikePaths(secondDelay units.Duration) lab.Scenario {
	link := func(name string, rate units.Rate, delay units.Duration) lab.Link {
		return lab.Link{Name: name, Rate: rate, Delay: delay, Loss: percent(2), Cross: &lab.Cross{Rate: rate / 2, On: second, Off: second}}
	}
	return lab.Scenario{
		Duration: 500 * second, Warmup: 20 * second,
		Links: []lab.Link{link("path 1", mbit, 500*ms), link("path 2", 100*kbit, secondDelay)},
		Flows: []lab.Flow{{Name: "flow", Paths: [][]string{{"path 1"}, {"path 2"}}}},
	}
}

var (
	latePackets    = measure("Late one way, %", 1, func(r *lab.Result) float64 { return 100 * lab.Merged(r.Flows[0].Packets...).Late() })
	lateRoundTrips = measure("Late by RTT/2, %", 1, func(r *lab.Result) float64 { return 100 * r.Flows[0].RTT.Late() })
)

var targetDelay = lab.Experiment{
	Name:  "shailendra-table-5.1",
	Title: "Shailendra Table 5.1: the target-delay rule",
	Method: "A berp flow runs for 300 s over two paths of three links, each of 2 Mbit/s and 50 ms. Steady traffic crosses each middle " +
		"link. Assumed, since the figure is lost: the middle links are like the rest, and the steady traffic fills 85% of them. " +
		"A packet is late if it takes longer than the target one way; the rule itself goes by half the round trip.",
	Run: func(b *lab.Bench) {
		thesis := map[units.Duration][2]float64{210 * ms: {81.31, 46.79}, 270 * ms: {80.54, 27.79}}
		for _, part := range []struct {
			title string
			loss  float64
			tcp   bool
		}{
			{"As described: each link loses 10%, and a reno flow shares each middle link", 10, true},
			{"Without the random loss", 0, true},
			{"Without the random loss or the reno flows", 0, false},
		} {
			t := lab.Table{Title: part.title, Keys: []string{"Target", "Rule"}, Measures: []lab.Measure{
				latePackets, lateRoundTrips, goodput("Goodput", 0), lab.LinkMeasures(0)[0],
			}}
			for _, target := range []units.Duration{210 * ms, 270 * ms} {
				for i, rule := range []string{"off", "on"} {
					c := lab.Case{Keys: keys(target, rule), Scenario: withTarget(target, rule == "on", part.loss, part.tcp), Plot: target == 210*ms}
					if part.loss > 0 {
						c.Thesis = figures{latePackets.Name: thesis[target][i]}
					}
					t.Add(c)
				}
			}
			b.Tabulate(t)
		}
	},
}

func withTarget(target units.Duration, rule bool, loss float64, tcp bool) lab.Scenario {
	cc := "berp"
	if rule {
		cc = fmt.Sprint("berp:target=", target)
	}
	s := disjoint(cc, loss, loss, &lab.Cross{Rate: 0.85 * 2 * mbit})
	s.Duration, s.Warmup = 300*second, 20*second
	f := &s.Flows[0]
	f.Name, f.Size, f.Deadline = "multipath", 0, target
	for _, middle := range s.Links[:2] {
		if name := "TCP on " + middle.Name; tcp {
			s.Links = append(s.Links, hop(name+" in", loss), hop(name+" out", loss))
			s.Flows = append(s.Flows, single(name, "reno", name+" in", middle.Name, name+" out"))
		}
	}
	for i := range s.Links {
		s.Links[i].Delay = 50 * ms
	}
	return s
}
