package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// baseStation is Nhan's network: flows that share a radio link, whose losses come
// after its queue. TCP gets a plain queue, as there. The relay aims at half of the
// buffer, or with window adaptation at its default (4.4.1, 5.4.4 and 6.4).
func baseStation(cc sender, flows int, rate units.Rate, buffer int, loss float64) lab.Scenario {
	radio := lab.Link{Name: "radio", Rate: rate, Delay: 50 * ms, Queue: buffer, Loss: percent(loss)}
	if strings.Contains(cc.CC, "ewa") {
		radio = behindRelay(relay("wficc"), radio)
	} else if strings.HasPrefix(cc.CC, "wficc") {
		radio = behindRelay(relay("wficc").AimingAt(0.5), radio)
	}
	s := lab.Scenario{Duration: 200 * second, Warmup: 50 * second, MTU: lab.MinMTU, Seeds: 3, Links: []lab.Link{radio}}
	for i := range flows {
		s.Flows = append(s.Flows, cc.via(fmt.Sprint("flow ", i+1), radio.Name))
	}
	return s
}

var (
	tahoe = tcp("TCP Tahoe", "tcp-reno:tahoe,window=50")
	wficc = tcp("wficc", "wficc")
	// With notification, a loss on the radio link only causes a retransmission.
	wficcELN    = tcp("wficc:eln", "wficc:eln")
	wficcEWA    = tcp("wficc:ewa", "wficc:ewa")
	wficcEWAELN = tcp("wficc:ewa,eln", "wficc:ewa,eln")
)

const baseStationMethod = "Packets are 1,228 bytes where the thesis has about 500, so buffers are scaled to hold as many packets, " +
	"and rates to carry about as many a second. The delay of 50 ms is inferred from the thesis's windows. All senders have TCP's loss recovery. Three seeds."

var (
	totalGoodput = measure("Goodput, kbit/s", 0, func(r *lab.Result) float64 { return float64(r.Goodput() / kbit) })
	// spread is how far the fastest flow is ahead of the slowest.
	spread = measure("Spread, %", 1, func(r *lab.Result) float64 {
		byGoodput := func(a, b lab.FlowResult) int { return cmp.Compare(a.Goodput, b.Goodput) }
		return 100 * float64(slices.MaxFunc(r.Flows, byGoodput).Goodput/slices.MinFunc(r.Flows, byGoodput).Goodput-1)
	})
	linkUse, meanQueue, queueDrops = lab.LinkMeasures(0)[0], lab.LinkMeasures(0)[1], lab.LinkMeasures(0)[3]
)

var wficcQueue = lab.Experiment{
	Name:  "wficc-4",
	Title: "WFICC chapter 4: queue and fairness",
	Method: "Flows share 2.5 Mbit/s and a buffer of 50 packets, so the target queue is 25. They run for 200 s, less the first 50. Spread is how far the fastest flow is ahead of the slowest. " +
		baseStationMethod,
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Flows", "Loss", "Controller"}, Measures: []lab.Measure{meanQueue, queueDrops, linkUse, totalGoodput, spread}}
		for _, c := range []struct {
			flows int
			loss  float64
		}{{5, 0}, {10, 0}, {10, 0.1}} {
			for _, cc := range []sender{tahoe, wficcELN} {
				row := lab.Case{Keys: keys(c.flows, percent(c.loss), cc), Scenario: baseStation(cc, c.flows, 2.5*mbit, 50, c.loss), Plot: c.flows == 5}
				if c.loss > 0 {
					row.Thesis = figures{spread.Name: figures{tahoe.name: 42.8, wficcELN.name: 0.7}[cc.name]}
				}
				t.Add(row)
			}
		}
		b.Tabulate(t)
	},
}

func congested(cc sender, loss float64) lab.Scenario { return baseStation(cc, 5, 1.25*mbit, 100, loss) }

// uncongested has feeding links that together just fill the radio link (5.2).
func uncongested(cc sender, loss float64) lab.Scenario {
	return fed(baseStation(cc, 5, 2.5*mbit, 100, loss), func(int) lab.Link { return lab.Link{Rate: 500 * kbit, Queue: 100} })
}

// fed gives each flow a link of its own, ahead of the radio link.
func fed(s lab.Scenario, feed func(flow int) lab.Link) lab.Scenario {
	for i := range s.Flows {
		l := feed(i)
		l.Name = fmt.Sprint("feed ", i+1)
		s.Links, s.Flows[i].Paths = append(s.Links, l), [][]string{{l.Name, "radio"}}
	}
	return s
}

var wficcNotification = lab.Experiment{
	Name:  "wficc-5",
	Title: "WFICC chapter 5: explicit loss notification",
	Method: "Flows share 1.25 Mbit/s and a buffer of 100 packets, so the target queue is 50. They run for 200 s, less the first 50. Without congestion the link has 2.5 Mbit/s, and each " +
		"flow a feeding link of 500 kbit/s. Packets are lost beyond the relay, independently of each other: the thesis does not " +
		"give the constants of its two-state model. " + baseStationMethod,
	Run: func(b *lab.Bench) {
		for _, network := range []struct {
			title string
			with  func(cc sender, loss float64) lab.Scenario
			plot  bool
		}{
			{"Five flows and congestion (5.4.4)", congested, true},
			{"Five flows and no congestion (5.4.3)", uncongested, false},
		} {
			t := lab.Table{Title: network.title, Keys: []string{"Controller", "Loss"}, Measures: []lab.Measure{totalGoodput, meanQueue}, Sweep: "Loss, %"}
			for _, cc := range []sender{renoTCP, wficc, wficcELN} {
				for _, loss := range []float64{1, 5, 20} {
					t.Add(lab.Case{Keys: keys(cc, percent(loss)), X: loss, Scenario: network.with(cc, loss), Plot: network.plot && loss == 5})
				}
			}
			b.Tabulate(t)
		}
	},
}

// shaped is the network of chapter 6.
func shaped(cc sender, loss float64) lab.Scenario {
	s := baseStation(cc, 5, 2*mbit, 20, loss)
	s.Duration, s.Warmup = 100*second, 10*second
	return s
}

// unequalDelays gives five flows round trips from 100 to 300 ms.
func unequalDelays(cc sender) lab.Scenario {
	return fed(shaped(cc, 0), func(i int) lab.Link { return lab.Link{Rate: 100 * mbit, Delay: units.Duration(25*i) * ms} })
}

var wficcAdaptation = lab.Experiment{
	Name:  "wficc-6",
	Title: "WFICC chapter 6: explicit window adaptation",
	Method: "Five flows share 2 Mbit/s and a buffer of 20 packets, so the target queue is 6. Each shaper holds 10. " +
		"They run for 100 s, less the first 10. " + baseStationMethod,
	Run: func(b *lab.Bench) {
		const packet = 540 // bytes, in Table 6.1
		queues := map[string][]float64{tahoe.name: {6376.6, 6956.0, 6991.1, 6716.1}, wficcEWAELN.name: {2723.0, 2585.9, 2479.6, 2894.2}}
		measures := []lab.Measure{meanQueue, queueDrops, totalGoodput, spread}
		t := lab.Table{Title: "Equal round trips", Keys: []string{"Controller", "Loss"}, Measures: measures, Sweep: "Loss, %"}
		for _, cc := range []sender{tahoe, wficcEWAELN} {
			for i, loss := range []float64{0, 0.5, 1, 5} {
				t.Add(lab.Case{
					Keys: keys(cc, percent(loss)), X: loss, Scenario: shaped(cc, loss),
					Thesis: figures{meanQueue.Name: queues[cc.name][i] / packet}, Plot: loss == 1,
				})
			}
		}
		t.Add(lab.Case{Keys: keys(wficcEWA, percent(5)), X: 5, Scenario: shaped(wficcEWA, 5)})
		b.Tabulate(t)
		t = lab.Table{Title: "Round trips from 100 to 300 ms (not in the thesis)", Keys: []string{"Controller"}, Measures: measures}
		for _, cc := range []sender{tahoe, wficc, wficcEWA} {
			t.Add(lab.Case{Keys: keys(cc), Scenario: unequalDelays(cc)})
		}
		b.Tabulate(t)
	},
}
