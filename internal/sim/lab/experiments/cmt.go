package experiments

import (
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

var cmtRules = lab.Experiment{
	Name:   "cmt-rules",
	Title:  "CMT: what its three rules do",
	Method: "Two links have delays of 45 and 90 ms. They lose nothing and their queues never overflow, so one seed is enough.",
	Run: func(b *lab.Bench) {
		long := lab.Table{Title: "10 MB over 10 + 10 Mbit/s", Keys: []string{"Rules"}, Measures: []lab.Measure{exactTransferTime, duplicates, sacks}}
		short := lab.Table{Title: "2 MB over 100 + 100 Mbit/s, all in slow start", Keys: long.Keys, Measures: long.Measures}
		for _, s := range []sender{
			cmt.named("none").with(without(allRules)),
			cmt.named("all but split fast retransmit").with(without(assoc.SplitFastRetransmit)),
			cmt.named("all but cwnd update").with(without(assoc.CwndUpdate)),
			cmt.named("all but delayed acknowledgement").with(without(assoc.DelayedAck)),
			cmt.named("all"),
		} {
			long.Add(lab.Case{Keys: keys(s), Scenario: unequalLinks(s, 10*mbit, 10*units.MB), Plot: true})
			short.Add(lab.Case{Keys: keys(s), Scenario: unequalLinks(s, 100*mbit, 2*units.MB)})
		}
		b.Tabulate(long)
		b.Tabulate(short)
	},
}

var (
	exactTransferTime = measure(transferTime.Name, 2, transferTime.Of)
	duplicates        = measure("Spurious retransmissions", 0, func(r *lab.Result) float64 { return float64(r.Flows[0].Duplicates) })
	sacks             = measure("SACKs", 0, func(r *lab.Result) float64 { return float64(r.Flows[0].Replies) })
)

func unequalLinks(s sender, rate units.Rate, size units.Size) lab.Scenario {
	scenario := direct(s, lab.Link{Rate: rate, Queue: 10_000}, lab.Link{Rate: rate, Queue: 10_000})
	scenario.Links[0].Delay, scenario.Links[1].Delay = 45*ms, 90*ms
	scenario.Seeds, scenario.Flows[0].Size = 1, size
	return scenario
}
