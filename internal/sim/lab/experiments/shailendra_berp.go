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
func disjoint(cc string, loss, middleLoss float64, cross *lab.Cross) lab.Scenario {
	links := []lab.Link{hop("N1-N3", loss), hop("N2-N4", middleLoss), hop("S-N1", loss), hop("S-N2", loss), hop("N3-D", loss), hop("N4-D", loss)}
	links[0].Cross, links[1].Cross = cross, cross
	return sixtyMB(thesisSender(cc), links, []string{"S-N1", "N1-N3", "N3-D"}, []string{"S-N2", "N2-N4", "N4-D"})
}

// shared is two paths whose middle link, of 1 Mbit/s, is the same.
func shared(cc string, loss, middleLoss float64) lab.Scenario {
	links := []lab.Link{hop("N1-N2", middleLoss), hop("in 1", loss), hop("in 2", loss), hop("out 1", loss), hop("out 2", loss)}
	links[0].Rate = mbit
	return sixtyMB(thesisSender(cc), links, []string{"in 1", "N1-N2", "out 1"}, []string{"in 2", "N1-N2", "out 2"})
}

var coupled = []string{"reno", "lia", "berp", "berp:cap=1"}

var berpTransfers = lab.Experiment{
	Name:  "shailendra-4.6",
	Title: "Shailendra 4.6: BERP against uncoupled control",
	Method: "60 MB over two paths of three links, with roundrobin + cwnd. Each link loses 1%, except the one that is varied. " +
		"Assumed, since our copy lacks the drawings: links of 2 Mbit/s and 20 ms, and on-off traffic of 1 Mbit/s in spells of 1 s. " +
		"Cross traffic has packets of 512 bytes, and crosses both middle links. Three seeds.",
	Run: func(b *lab.Bench) {
		for _, part := range []struct {
			title, varied string
			values        []float64
			scenario      func(cc string, x float64) lab.Scenario
		}{
			{"4.6.1, disjoint paths", "Loss", []float64{1, 10}, func(cc string, x float64) lab.Scenario { return disjoint(cc, 1, x, nil) }},
			{"4.6.2, a shared link of 1 Mbit/s", "Loss", []float64{1, 10}, func(cc string, x float64) lab.Scenario { return shared(cc, 1, x) }},
			{"4.6.3, steady cross traffic and no random loss", "Load", []float64{50, 90}, func(cc string, x float64) lab.Scenario {
				return disjoint(cc, 0, 0, &lab.Cross{Rate: 2 * mbit * units.Rate(percent(x))})
			}},
			{"4.6.4, on-off cross traffic and random loss", "Loss", []float64{1, 10}, func(cc string, x float64) lab.Scenario { return disjoint(cc, 1, x, &onOff) }},
		} {
			t := lab.Table{Title: part.title, Keys: []string{"Controller", part.varied}, Measures: []lab.Measure{transferTime}, Sweep: part.varied + ", %"}
			for _, cc := range coupled {
				for _, x := range part.values {
					s := part.scenario(cc, x)
					s.Seeds = 3
					t.Add(lab.Case{Keys: keys(standIn(cc), percent(x)), X: x, Scenario: s, Plot: x == 10 && (cc == "reno" || cc == "berp")})
				}
			}
			b.Tabulate(t)
		}
	},
}

// besideTCP adds a single-path Reno flow to the shared link, and lets both run on.
func besideTCP(cc string, loss float64) lab.Scenario {
	s := shared(cc, loss, loss)
	s.Duration, s.Warmup, s.Flows[0].Size, s.Flows[0].Name = 600*second, 20*second, 0, "multipath"
	s.Links = append(s.Links, hop("in 3", loss), hop("out 3", loss))
	s.Flows = append(s.Flows, single("TCP", "reno", "in 3", "N1-N2", "out 3"))
	return s
}

var berpFairness = lab.Experiment{
	Name:  "shailendra-table-4.2",
	Title: "Shailendra Table 4.2: fairness to TCP on a shared link",
	Method: "Both paths of a flow share a link of 1 Mbit/s with a single-path reno flow, which stands in for TCP, for 600 s. " +
		"The other links are assumed as in shailendra-4.6. Fairness is Jain's index of the two flows' goodputs.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Loss on each link", "Controller"}, Measures: []lab.Measure{fairness, goodput("Multipath", 0), goodput("TCP", 1)}}
		for _, loss := range []float64{1, 0} {
			for _, cc := range coupled {
				c := lab.Case{Keys: keys(percent(loss), standIn(cc)), Scenario: besideTCP(cc, loss), Plot: loss == 1}
				if figure, ok := (figures{"reno": 0.9662, "berp:cap=1": 0.9923})[cc]; ok && loss == 1 {
					c.Thesis = figures{fairness.Name: figure}
				}
				t.Add(c)
			}
		}
		b.Tabulate(t)
	},
}
