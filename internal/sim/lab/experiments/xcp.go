package experiments

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
)

func relay(feedback string) router.Config {
	cfg, err := router.ParseConfig(feedback)
	if err != nil {
		panic(err) // the names are this package's own
	}
	return cfg
}

// behindRelay returns the link with a router ahead of its queue.
func behindRelay(cfg router.Config, l lab.Link) lab.Link {
	l.Stages = func(s *netsim.Sim, wire netsim.Duplex) (forward, back netsim.Stage) {
		return s.NewRouter(cfg, wire.Up), nil
	}
	return l
}

// staggered is the XCP thesis's network. Each controller has a flow, which starts
// 5 s after the one before. The averages begin when the last does.
func staggered(law string, controllers ...string) lab.Scenario {
	const roundTrip = 82 // packets
	link := func(name string) lab.Link {
		return behindRelay(relay("xcp:"+law), lab.Link{Name: name, Rate: 20 * mbit, Delay: 10 * ms, Queue: roundTrip})
	}
	s := lab.Scenario{Duration: 30 * second, MTU: lab.MinMTU, Seeds: 3, Links: []lab.Link{link("bottleneck")}}
	for i, cc := range controllers {
		feed := link(fmt.Sprint("feed ", i+1))
		f := controller(cc).via(fmt.Sprint(i+1, ": ", cc), feed.Name, "bottleneck")
		f.Start = units.Duration(5*i) * second
		s.Links, s.Flows, s.Warmup = append(s.Links, feed), append(s.Flows, f), f.Start
	}
	return s
}

var xcpLaws = lab.Experiment{
	Name:  "xcp-4",
	Title: "XCP chapter IV: six laws in the fairness controller",
	Method: "Each flow has a feeding link, and all share a bottleneck. Every link has 20 Mbit/s, 10 ms, a queue of one round trip and " +
		"an XCP router. Flows start 5 s apart (assumed), and the figures are from the last start until 30 s, over three seeds. " +
		"Packets are 1,228 bytes, where the thesis has 1,000.",
	Run: func(b *lab.Bench) {
		three := lab.Table{Title: "Three XCP flows", Keys: []string{"Law"}, Measures: []lab.Measure{linkUse, meanQueue, queueDrops, fairness}}
		mixed := lab.Table{Title: "Three XCP flows, then one of Reno", Keys: []string{"Law"}, Measures: []lab.Measure{
			linkUse, goodput("First", 0), goodput("Second", 1), goodput("Third", 2), goodput("Reno", 3),
		}}
		for _, law := range router.Laws {
			three.Add(lab.Case{Keys: keys(law), Scenario: staggered(law, "xcp", "xcp", "xcp"), Plot: true})
			c := lab.Case{Keys: keys(law), Scenario: staggered(law, "xcp", "xcp", "xcp", "reno")}
			if figure, ok := (figures{"aimd": 80, "simd4": 100})[law]; ok {
				c.Thesis, c.Plot = figures{linkUse.Name: figure}, true
			}
			mixed.Add(c)
		}
		b.Tabulate(three)
		b.Tabulate(mixed)
	},
}
