package experiments

import (
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// hop is the link that is assumed where the thesis's figure is lost.
func hop(name string, loss float64) lab.Link {
	return lab.Link{Name: name, Rate: 2 * mbit, Delay: 20 * ms, Loss: percent(loss)}
}

// disjoint is two paths of three links each, with the middle ones first.
func disjoint(s sender, loss, middleLoss float64, cross *lab.Cross) lab.Scenario {
	links := []lab.Link{hop("N1-N3", loss), hop("N2-N4", middleLoss), hop("S-N1", loss), hop("S-N2", loss), hop("N3-D", loss), hop("N4-D", loss)}
	links[0].Cross, links[1].Cross = cross, cross
	return sixtyMB(s, links, []string{"S-N1", "N1-N3", "N3-D"}, []string{"S-N2", "N2-N4", "N4-D"})
}

// shared is two paths whose middle link, of 1 Mbit/s, is the same.
func shared(s sender, loss, middleLoss float64) lab.Scenario {
	links := []lab.Link{hop("N1-N2", middleLoss), hop("in 1", loss), hop("in 2", loss), hop("out 1", loss), hop("out 2", loss)}
	links[0].Rate = mbit
	return sixtyMB(s, links, []string{"in 1", "N1-N2", "out 1"}, []string{"in 2", "N1-N2", "out 2"})
}

// series is a network of which one thing is varied.
type series struct {
	name, varied string
	values       []float64
	scenario     func(s sender, x float64) lab.Scenario
}

var (
	lossyDisjoint  = series{"disjoint paths", "Loss", []float64{1, 10}, func(s sender, x float64) lab.Scenario { return disjoint(s, 1, x, nil) }}
	lossyShared    = series{"a shared link of 1 Mbit/s", "Loss", []float64{1, 10}, func(s sender, x float64) lab.Scenario { return shared(s, 1, x) }}
	burstyAndLossy = series{"on-off cross traffic and random loss", "Loss", []float64{1, 10}, func(s sender, x float64) lab.Scenario { return disjoint(s, 1, x, &onOff) }}
	congestedOnly  = series{"steady cross traffic and no random loss", "Load", []float64{50, 90}, func(s sender, x float64) lab.Scenario {
		return disjoint(s, 0, 0, &lab.Cross{Rate: 2 * mbit * units.Rate(percent(x))})
	}}
	veryLossy = series{"high loss on both middle links", "Loss", []float64{10, 20}, func(s sender, x float64) lab.Scenario {
		scenario := disjoint(s, 1, x, nil)
		scenario.Links[0].Loss = percent(x)
		return scenario
	}}
)

// table times a transfer of a size by each sender.
func (n series) table(section string, size units.Size, senders ...sender) lab.Table {
	t := lab.Table{Title: section + ", " + n.name, Keys: []string{"Sender", n.varied}, Measures: []lab.Measure{transferTime}, Sweep: n.varied + ", %"}
	for _, x := range n.values {
		for _, s := range senders {
			scenario := n.scenario(s, x)
			scenario.Seeds, scenario.Flows[0].Size = 3, size
			t.Add(lab.Case{Keys: keys(s, percent(x)), X: x, Scenario: scenario, Plot: x == 10})
		}
	}
	return t
}

const threeLinksMethod = "Each link loses 1%, except where that is varied. " +
	"Assumed, since our copy lacks the drawings: links of 2 Mbit/s and 20 ms, and on-off traffic of 1 Mbit/s in spells of 1 s. " +
	"Cross traffic has packets of 512 bytes, and crosses both middle links. BERP has no cap, as in the thesis. Three seeds."

var berpTransfers = lab.Experiment{
	Name:   "shailendra-4.6",
	Title:  "Shailendra 4.6: CMT with BERP, and with its own congestion control",
	Method: "60 MB over two paths of three links. " + threeLinksMethod,
	Run: func(b *lab.Bench) {
		const size = 60 * units.MB
		withBERP := cmt.named("CMT + BERP").controlledBy("berp:cap=1")
		b.Tabulate(lossyDisjoint.table("4.6.1", size, cmt, withBERP, cmt.named("CMT + LIA").controlledBy("lia")))
		b.Tabulate(lossyShared.table("4.6.2", size, cmt, withBERP))
		b.Tabulate(congestedOnly.table("4.6.3", size, cmt, withBERP))
		b.Tabulate(burstyAndLossy.table("4.6.4", size, cmt, withBERP))
	},
}

var threeProtocols = lab.Experiment{
	Name:   "shailendra-4.8",
	Title:  "Shailendra 4.8: CMT, MPSCTP with BERP, and MPTCP",
	Method: "16 MB over the networks of shailendra-4.6. Packets are 1,500 bytes, where the thesis has 568. Three seeds.",
	Run: func(b *lab.Bench) {
		const size = 16 * units.MB
		b.Tabulate(lossyDisjoint.table("4.8.1.1", size, cmt, mpsctpBERP, mptcp, mpsctp))
		b.Tabulate(lossyShared.table("4.8.1.2", size, cmt, mpsctpBERP, mptcp))
		b.Tabulate(veryLossy.table("4.8.1.3", size, cmt, mpsctpBERP, mptcp))
		b.Tabulate(congestedOnly.table("4.8.1.4", size, cmt, mpsctpBERP, mptcp))
	},
}

var renoTCP = tcp("TCP", "tcp-reno")

// besideTCP adds a TCP flow to the shared link, and lets both run on.
func besideTCP(s sender, loss float64) lab.Scenario {
	scenario := shared(s, loss, loss)
	scenario.Duration, scenario.Warmup, scenario.Flows[0].Size, scenario.Flows[0].Name = 600*second, 20*second, 0, "multipath"
	scenario.Links = append(scenario.Links, hop("in 3", loss), hop("out 3", loss))
	scenario.Flows = append(scenario.Flows, renoTCP.via("TCP", "in 3", "N1-N2", "out 3"))
	return scenario
}

var berpFairness = lab.Experiment{
	Name:  "shailendra-table-4.2",
	Title: "Shailendra Table 4.2: fairness to TCP on a shared link",
	Method: "Both paths of a flow share a link of 1 Mbit/s with a TCP flow, for 600 s. " +
		"The other links are assumed as in shailendra-4.6. Fairness is Jain's index of the two flows' goodputs.",
	Run: func(b *lab.Bench) {
		thesis := figures{cmt.name: 0.9662, mpsctpBERP.name: 0.9923}
		t := lab.Table{Keys: []string{"Loss on each link", "Sender"}, Measures: []lab.Measure{fairness, goodput("Multipath", 0), goodput("TCP", 1)}}
		for _, loss := range []float64{1, 0} {
			for _, s := range []sender{cmt, mpsctpBERP, mptcp, mpsctpPreset} {
				c := lab.Case{Keys: keys(percent(loss), s), Scenario: besideTCP(s, loss), Plot: loss == 1}
				if figure, ok := thesis[s.name]; ok && loss == 1 {
					c.Thesis = figures{fairness.Name: figure}
				}
				t.Add(c)
			}
		}
		b.Tabulate(t)
	},
}
