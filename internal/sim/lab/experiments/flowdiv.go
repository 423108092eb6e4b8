package experiments

import (
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/plan"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

var flowDivision = lab.Experiment{
	Name:  "shailendra-3.5",
	Title: "Shailendra 3.5: dividing a flow among three paths",
	Method: "Calculated from the model, not simulated. Each path has seven links of 5, 10 or 15 Mbit/s, which lose 10% and carry 50, 100 or 200 " +
		"other packets a second. Packets are 1,000 bytes. The load is 1,430 packets/s, or the most within a target of 30 ms.",
	Run: func(b *lab.Bench) {
		t := &report.Table{Keys: []string{"Recovery", "Objective"}}
		for _, unit := range []string{"packets/s", "ms"} {
			for path := 1; path <= 3; path++ {
				t.Columns = append(t.Columns, report.Column{Name: fmt.Sprintf("Path %d, %s", path, unit), Decimals: 1})
			}
		}
		t.Columns = append(t.Columns, report.Column{Name: "Mean, ms", Decimals: 2})
		for recovery, name := range []string{flowdiv.EndToEnd: "end to end", flowdiv.LinkByLink: "link by link"} {
			for _, o := range objectives(threePaths(flowdiv.Recovery(recovery))) {
				shares, err := o.divide(o.tabulated)
				b.Fail(err)
				t.Add(keys(name, o.name), divisionValues(shares)...)
				b.AddChart(o.chart(name))
			}
		}
		b.AddTable(t)
	},
}

func threePaths(recovery flowdiv.Recovery) flowdiv.Network {
	path := func(capacity, background flowdiv.Load) flowdiv.Path {
		return slices.Repeat(flowdiv.Path{{Capacity: capacity, Background: background, Loss: 0.1}}, 7)
	}
	return flowdiv.Network{Recovery: recovery, Paths: []flowdiv.Path{path(625, 50), path(1250, 100), path(1875, 200)}}
}

// objective is a way to divide, as a function of a load or a target.
type objective struct {
	name, axis      string
	tabulated, last float64
	divide          func(x float64) ([]flowdiv.Share, error)
}

func objectives(n flowdiv.Network) []objective {
	const load = "Load, packets/s"
	return []objective{
		{"min-max", load, 1430, 1600, func(x float64) ([]flowdiv.Share, error) { return n.MinMax(flowdiv.Load(x)) }},
		{"weighted average", load, 1430, 1600, func(x float64) ([]flowdiv.Share, error) { return n.WeightedAverage(flowdiv.Load(x)) }},
		{"target delay", "Target, ms", 30, 60, func(x float64) ([]flowdiv.Share, error) { return n.TargetDelay(time.Duration(x * float64(ms))) }},
	}
}

func divisionValues(shares []flowdiv.Share) []*report.Value {
	var loads, delays []*report.Value
	for _, s := range shares {
		loads, delays = append(loads, report.Exactly(float64(s.Load))), append(delays, report.Exactly(1000*s.Delay.Seconds()))
	}
	_, mean := plan.Totals(shares)
	return append(slices.Concat(loads, delays), report.Exactly(mean))
}

func (o objective) chart(recovery string) report.Chart {
	const points = 80
	c := report.Chart{Group: "Recovery " + recovery, Title: "Division for " + o.name, X: o.axis, Y: "Share, %"}
	for i := range points {
		x := o.last * float64(i+1) / points
		shares, _ := o.divide(x) // A load that cannot be carried has no point.
		total, _ := plan.Totals(shares)
		for path, s := range shares {
			c.Add(fmt.Sprint("path ", path+1), x, report.Exactly(float64(100*s.Load/total)))
		}
	}
	return c
}
