package experiments

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

var liveDivision = lab.Experiment{
	Name:  "flowdiv-3.5",
	Title: "The flowdiv scheduler on the network of Shailendra's 3.5",
	Method: "The network of shailendra-3.5 is simulated, with end-to-end recovery and packets of 1,228 bytes. The sender knows nothing of " +
		"the links. It has no congestion control, as in the model: each path loses half of its data. Heartbeats and SACKs are not " +
		"lost. The messages, which are unordered, and the other traffic come as Poisson processes. A change comes after 10 s, and the rates are those from 15 to 30 s. " +
		"The optimum is that of the links as they then are.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Case"}, Source: "Optimum", Measures: []lab.Measure{pathLoad(0), pathLoad(1), pathLoad(2)}}
		for _, c := range divisionCases() {
			optimum, err := c.optimum()
			b.Fail(err)
			loads := figures{}
			for i, share := range optimum {
				loads[pathLoad(i).Name] = float64(share.Load)
			}
			t.Add(lab.Case{Keys: keys(c.name), Scenario: c.scenario(), Thesis: loads, Plot: true})
		}
		b.Tabulate(t)
	},
}

// divisionCase offers a load to a network, which then changes.
type divisionCase struct {
	name          string
	load          flowdiv.Load
	weighted      bool
	before, after flowdiv.Network
}

func divisionCases() []divisionCase {
	given := threePaths(flowdiv.EndToEnd)
	faster, dead := threePaths(flowdiv.EndToEnd), threePaths(flowdiv.EndToEnd)
	for i := range faster.Paths[0] {
		faster.Paths[0][i].Capacity = 2500
	}
	dead.Paths[2][3].Capacity = dead.Paths[2][3].Background // the model's form of a link that is down
	return []divisionCase{
		{"min-max, 1,430 packets/s", 1430, false, given, given},
		{"weighted average", 1430, true, given, given},
		{"min-max, 700 packets/s", 700, false, given, given},
		{"1,430, and path 1 goes to 20 Mbit/s", 1430, false, given, faster},
		{"1,430, and path 1 goes back to 5", 1430, false, faster, given},
		{"700, and path 3 dies", 700, false, given, dead},
	}
}

func (c divisionCase) optimum() ([]flowdiv.Share, error) {
	if c.weighted {
		return c.after.WeightedAverage(c.load)
	}
	return c.after.MinMax(c.load)
}

// A message fills a packet.
const (
	chunkSize   = lab.MinMTU - 28 - 12 // less IP, UDP and the common header
	messageSize = chunkSize - 24
)

func rateOf(load flowdiv.Load, size int) units.Rate { return units.Rate(load) * units.Rate(8*size) }

func pathLoad(path int) lab.Measure {
	return measure(fmt.Sprintf("Path %d, packets/s", path+1), 0, func(r *lab.Result) float64 {
		return float64(r.Flows[0].Carried[path] / rateOf(1, chunkSize))
	})
}

func (c divisionCase) scenario() lab.Scenario {
	s := lab.Scenario{Duration: 30 * second, Warmup: 15 * second, MTU: lab.MinMTU}
	paths := make([][]string, len(c.before.Paths))
	for i, path := range c.before.Paths {
		for j, link := range path {
			l := simulated(link, c.after.Paths[i][j])
			l.Name = fmt.Sprintf("%d.%d", i+1, j+1)
			s.Links, paths[i] = append(s.Links, l), append(paths[i], l.Name)
			if link.Loss > 0 {
				l = losingData(l.Name+" loss", link.Loss)
				s.Links, paths[i] = append(s.Links, l), append(paths[i], l.Name)
			}
		}
	}
	divider := sender{Algorithms: lab.Algorithms{Scheduler: fmt.Sprint("flowdiv:weighted=", c.weighted), Retransmit: "same"}}
	f := divider.with(func(c *assoc.Config) { c.Congestion = uncontrolled{} }).over(paths...)
	f.Rate, f.Message, f.Unordered, f.Poisson = rateOf(c.load, messageSize), messageSize, true, true
	s.Flows = []lab.Flow{f}
	return s
}

func simulated(before, after flowdiv.Link) lab.Link {
	l := lab.Link{Rate: rateOf(before.Capacity, lab.MinMTU), Delay: units.Duration(before.Delay), Queue: 2 * fixedWindow}
	if before.Background > 0 {
		l.Cross = &lab.Cross{Rate: rateOf(before.Background, lab.MinMTU), Packet: lab.MinMTU, Poisson: true}
	}
	if after != before {
		l.Changes = []lab.Change{{At: 10 * second, Rate: new(rateOf(after.Capacity, lab.MinMTU)), Down: new(after.Capacity <= after.Background)}}
	}
	return l
}

// losingData is a hop that takes no time, and spares heartbeats and JOINs.
func losingData(name string, loss float64) lab.Link {
	return lab.Link{Name: name, Rate: 10 * units.Gbit, Stages: func(s *netsim.Sim, _ netsim.Duplex) (forward, back netsim.Stage) {
		return netsim.Filter(func(p *netsim.Packet) bool {
			return wire.ChunkType(p.Data[wire.HeaderSize]) != wire.TypePathData || s.Rand.Float64() >= loss
		}), nil
	}}
}

// fixedWindow is in packets. No queue overflows with it, as none does in the model.
const fixedWindow = 100

// uncontrolled is a congestion controller with a fixed window.
type uncontrolled struct{}

func (u uncontrolled) New() (congestion.Controller, error) { return u, nil }
func (uncontrolled) OnPathUp(congestion.PathUp)            {}
func (uncontrolled) OnPathDown(congestion.PathDown)        {}
func (uncontrolled) OnAck(congestion.Ack)                  {}
func (uncontrolled) OnLoss(congestion.Loss)                {}
func (uncontrolled) OnResize(congestion.Resize)            {}

func (uncontrolled) Limits(congestion.PathID) congestion.Limits {
	return congestion.Limits{Window: fixedWindow * chunkSize}
}
