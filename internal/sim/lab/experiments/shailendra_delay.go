package experiments

import (
	"fmt"
	"math"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

var delayDifference = lab.Experiment{
	Name:  "shailendra-5.4",
	Title: "Shailendra 5.4: evening out the paths' delays",
	Method: "A bulk flow runs for 500 s over a path of 1 Mbit/s and 500 ms, and one of 100 kbit/s. Both lose 2%. " +
		"Assumed: one link to a path, and on-off traffic at half its rate in spells of 1 s. " +
		"The difference is that between the paths' mean packet delays. The deviation is over all packets. " +
		"The first 100 s are left out. Ten seeds.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Sender", "Delay of path 2"}, Sweep: "Delay of path 2, ms", Measures: []lab.Measure{
			pathDifference,
			measure("Deviation, ms", 0, func(r *lab.Result) float64 { return lab.Merged(r.Flows[0].Packets...).Deviation() }),
			goodput("Goodput", 0),
		}}
		for _, delay := range []units.Duration{10 * ms, 400 * ms, 900 * ms} {
			for _, s := range []sender{cmt, mpsctpBERP} {
				t.Add(lab.Case{Keys: keys(s, delay), X: 1000 * delay.Seconds(), Plot: delay == 400*ms, Scenario: unlikePaths(s, delay)})
			}
		}
		b.Tabulate(t)
		b.Tabulate(schedulers())
	},
}

// schedulers offers less than the paths can carry, so that there is a choice.
func schedulers() lab.Table {
	t := lab.Table{
		Title:    "Not in the thesis: unordered messages at 1.8 Mbit/s, on links of 2 Mbit/s with 20 and 40 ms, and on-off traffic at half their rate",
		Keys:     []string{"Controller", "Scheduler"},
		Measures: []lab.Measure{messageDelay, measure("Deviation, ms", 0, func(r *lab.Result) float64 { return r.Flows[0].Messages.Deviation() })},
	}
	for _, cc := range []string{"reno", "bbr"} {
		for _, scheduler := range []string{"roundrobin", "minmax", "weighted", "flowdiv", "flowdiv:weighted"} {
			t.Add(lab.Case{Keys: keys(cc, scheduler), Scenario: lab.Scenario{
				Duration: 100 * second, Warmup: 10 * second,
				Links: []lab.Link{{Name: "near", Rate: 2 * mbit, Delay: 20 * ms, Cross: &onOff}, {Name: "far", Rate: 2 * mbit, Delay: 40 * ms, Cross: &onOff}},
				Flows: []lab.Flow{{Paths: [][]string{{"near"}, {"far"}}, Rate: 1.8 * mbit, Unordered: true, Algorithms: lab.Algorithms{CC: cc, Scheduler: scheduler}}},
			}})
		}
	}
	return t
}

func unlikePaths(s sender, secondDelay units.Duration) lab.Scenario {
	link := func(name string, rate units.Rate, delay units.Duration) lab.Link {
		return lab.Link{Name: name, Rate: rate, Delay: delay, Loss: percent(2), Cross: &lab.Cross{Rate: rate / 2, On: second, Off: second}}
	}
	return lab.Scenario{
		Duration: 500 * second, Warmup: 100 * second, Seeds: 10,
		Links: []lab.Link{link("path 1", mbit, 500*ms), link("path 2", 100*kbit, secondDelay)},
		Flows: []lab.Flow{s.over([]string{"path 1"}, []string{"path 2"})},
	}
}

var (
	pathDifference = measure("Difference, ms", 0, func(r *lab.Result) float64 {
		return math.Abs(r.Flows[0].Packets[0].Mean() - r.Flows[0].Packets[1].Mean())
	})
	messageDelay = measure("Mean delay, ms", 1, func(r *lab.Result) float64 { return r.Flows[0].Messages.Mean() })
	packetDelay  = measure("Mean one way, ms", 0, func(r *lab.Result) float64 { return lab.Merged(r.Flows[0].Packets...).Mean() })
	latePackets  = measure("Late one way, %", 1, func(r *lab.Result) float64 { return 100 * lab.Merged(r.Flows[0].Packets...).Late() })
)

// targetNetwork is a reading of the thesis's network, or a change to it.
type targetNetwork struct {
	name  string
	loss  float64
	tcp   bool
	cross lab.Cross
}

var (
	onOff     = lab.Cross{Rate: mbit, On: second, Off: second}
	ownQueue  = targetNetwork{"steady 50%", 0, false, lab.Cross{Rate: mbit}}
	ownBursts = targetNetwork{"on-off 50%", 0, false, onOff}
)

var targetDelay = lab.Experiment{
	Name:  "shailendra-table-5.1",
	Title: "Shailendra Table 5.1: the target-delay rule",
	Method: "MPSCTP with BERP runs for 300 s over two paths of three links, each of 2 Mbit/s and 50 ms. Our copy lacks the drawing with the middle links' " +
		"rate and cross traffic, so they are taken to be like the rest, and several loads are tried. A packet is late one way " +
		"if it takes longer than the target. The thesis's rule measures half the round trip. flowdiv is our scheduler with the same target. Three seeds.",
	Run: func(b *lab.Bench) {
		b.Tabulate(withAndWithout("As described: each link loses 10%, and a TCP flow shares each middle link",
			targetNetwork{"steady 85%", 10, true, lab.Cross{Rate: 1.7 * mbit}}, targetNetwork{"steady 95%", 10, true, lab.Cross{Rate: 1.9 * mbit}}))
		b.Tabulate(withAndWithout("Without the random loss", targetNetwork{"on-off 50%", 0, true, onOff}))
		b.Tabulate(withAndWithout("Without the random loss or the TCP flows", ownQueue, ownBursts))
	},
}

func withAndWithout(title string, networks ...targetNetwork) lab.Table {
	thesis := map[units.Duration][2]float64{210 * ms: {81.31, 46.79}, 270 * ms: {80.54, 27.79}}
	t := lab.Table{Title: title, Keys: []string{"Cross traffic", "Target", "Rule"}, Measures: []lab.Measure{latePackets, packetDelay, goodput("Goodput", 0)}}
	for _, n := range networks {
		for _, target := range []units.Duration{210 * ms, 270 * ms} {
			for i, rule := range []string{"none", "thesis", "flowdiv"} {
				c := lab.Case{Keys: keys(n.name, target, rule), Scenario: n.scenario(target, rule), Plot: target == 210*ms && n.loss == 0 && !n.tcp}
				if n.loss > 0 && i < len(thesis[target]) {
					c.Thesis = figures{latePackets.Name: thesis[target][i]}
				}
				t.Add(c)
			}
		}
	}
	return t
}

func (n targetNetwork) scenario(target units.Duration, rule string) lab.Scenario {
	s := disjoint(map[string]sender{
		"none":    mpsctpBERP,
		"thesis":  mpsctpBERP.controlledBy(fmt.Sprint("berp:cap=1,target=", target)),
		"flowdiv": mpsctpBERP.scheduledBy(fmt.Sprint("flowdiv:target=", target)).paced(),
	}[rule], n.loss, n.loss, &n.cross)
	s.Duration, s.Warmup, s.Seeds = 300*second, 20*second, 3
	f := &s.Flows[0]
	f.Name, f.Size, f.Deadline = "multipath", 0, target
	for _, middle := range s.Links[:2] {
		name := "TCP on " + middle.Name
		if n.tcp {
			s.Links = append(s.Links, hop(name+" in", n.loss), hop(name+" out", n.loss))
			s.Flows = append(s.Flows, renoTCP.via(name, name+" in", middle.Name, name+" out"))
		}
	}
	for i := range s.Links {
		s.Links[i].Delay = 50 * ms
	}
	return s
}
