package experiments

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// sixtyMB sends Shailendra's file over some paths.
func sixtyMB(a lab.Algorithms, links []lab.Link, paths ...[]string) lab.Scenario {
	return lab.Scenario{Duration: 3600 * second, Links: links, Flows: []lab.Flow{{Name: "file", Paths: paths, Size: 60 * units.MB, Algorithms: a}}}
}

// direct sends the file over paths of one link each, with a delay of 50 ms.
func direct(a lab.Algorithms, links ...lab.Link) lab.Scenario {
	var paths [][]string
	for i := range links {
		links[i].Name, links[i].Delay = fmt.Sprint("path ", i+1), 50*ms
		paths = append(paths, []string{links[i].Name})
	}
	return sixtyMB(a, links, paths...)
}

// twoLinks divides 4 Mbit/s between a link that loses 1% and another.
func twoLinks(a lab.Algorithms, first units.Rate, secondLoss float64) lab.Scenario {
	return direct(a, lab.Link{Rate: first, Loss: percent(1)}, lab.Link{Rate: 4*mbit - first, Loss: percent(secondLoss)})
}

// thesisSender fills each path's window in turn, and resends on the largest.
func thesisSender(cc string) lab.Algorithms {
	return lab.Algorithms{CC: cc, Scheduler: "roundrobin", Retransmit: "cwnd"}
}

// standIn labels the controllers that take the place of other protocols.
func standIn(cc string) string {
	if protocol, ok := map[string]string{"reno": "CMT", "lia": "MPTCP"}[cc]; ok {
		return fmt.Sprintf("%s (for %s)", cc, protocol)
	}
	return cc
}

var pathSelection = lab.Experiment{
	Name:  "shailendra-table-6.1",
	Title: "Shailendra Table 6.1: RTX-CWND and Tx-CWND",
	Method: "60 MB over two links of 2 Mbit/s and 50 ms. The first loses 1%. RTX-CWND is reno + roundrobin + cwnd, and Tx-CWND is " +
		"reno + txcwnd + same. The other rows use the default scheduler and policy. Assumed: queues of 50 packets, and no loss of SACKs.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Sender", "Loss on path 2"}, Measures: []lab.Measure{transferTime}, Sweep: "Loss on path 2, %"}
		for _, sender := range []struct {
			name       string
			algorithms lab.Algorithms
			thesis     []float64
		}{
			{"RTX-CWND", thesisSender("reno"), []float64{131, 160, 203, 254}},
			{"Tx-CWND", lab.Algorithms{CC: "reno", Scheduler: "txcwnd", Retransmit: "same"}, []float64{145, 170, 214, 256}},
			{"reno", lab.Algorithms{CC: "reno"}, nil},
			{"berp", lab.Algorithms{CC: "berp"}, nil},
			{"bbr", lab.Algorithms{CC: "bbr"}, nil},
		} {
			for i, loss := range []float64{0, 1, 5, 10} {
				c := lab.Case{Keys: keys(sender.name, percent(loss)), X: loss, Scenario: twoLinks(sender.algorithms, 2*mbit, loss), Plot: loss == 5}
				if sender.thesis != nil {
					c.Thesis = figures{transferTime.Name: sender.thesis[i]}
				}
				t.Add(c)
			}
		}
		b.Tabulate(t)
	},
}

var retransmission = lab.Experiment{
	Name:  "shailendra-4.4",
	Title: "Shailendra 4.4: unequal paths, the number of paths, and retransmission policies",
	Method: "Links of 50 ms that add up to 4 Mbit/s carry 60 MB, with reno + roundrobin + cwnd. Of two links, the first loses 1%. " +
		"In place of the thesis's video and its PSNR, the last table sends ordered messages of 1,000 bytes at an assumed 500 kbit/s " +
		"for 200 s, and counts the late ones.",
	Run: func(b *lab.Bench) {
		b.Tabulate(unequalPaths())
		b.Tabulate(numberOfPaths())
		b.Tabulate(policies())
	},
}

func unequalPaths() lab.Table {
	timeouts := measure("Timeouts", 1, func(r *lab.Result) float64 { return float64(r.Flows[0].Timeouts) })
	t := lab.Table{
		Title: "Equal and unequal paths", Keys: []string{"Mbit/s", "Loss on path 2"},
		Measures: []lab.Measure{transferTime, timeouts}, Sweep: "Loss on path 2, %",
	}
	for _, first := range []float64{2, 1} {
		for _, loss := range []float64{1, 5, 10} {
			t.Add(lab.Case{
				Keys: keys(fmt.Sprint(first, " + ", 4-first), percent(loss)), X: loss,
				Scenario: twoLinks(thesisSender("reno"), units.Rate(first)*mbit, loss), Plot: loss == 5,
			})
		}
	}
	return t
}

func numberOfPaths() lab.Table {
	t := lab.Table{Title: "The number of paths", Keys: []string{"Loss on each", "Paths"}, Measures: []lab.Measure{transferTime}, Sweep: "Paths"}
	for _, loss := range []float64{1, 5} {
		for _, n := range []int{2, 4, 8} {
			links := make([]lab.Link, n)
			for i := range links {
				links[i] = lab.Link{Rate: 4 * mbit / units.Rate(n), Loss: percent(loss)}
			}
			t.Add(lab.Case{Keys: keys(percent(loss), n), X: float64(n), Scenario: direct(thesisSender("reno"), links...)})
		}
	}
	return t
}

func policies() lab.Table {
	t := lab.Table{Title: "Policies, on 1 Mbit/s with 1% loss and 3 Mbit/s with 10%", Keys: []string{"Deadline", "Policy"}, Measures: []lab.Measure{
		measure("Late, %", 1, func(r *lab.Result) float64 { return 100 * r.Flows[0].Messages.Late() }),
		messageDelay,
	}}
	for _, deadline := range []units.Duration{100 * ms, 300 * ms} {
		for _, policy := range []string{"asap", "same", "ssthresh", "cwnd", "lossrate"} {
			s := twoLinks(thesisSender("reno"), mbit, 10)
			s.Duration, s.Warmup = 200*second, 5*second
			f := &s.Flows[0]
			f.Size, f.Rate, f.Deadline, f.Retransmit = 0, 500*kbit, deadline, policy
			t.Add(lab.Case{Keys: keys(deadline, policy), Scenario: s})
		}
	}
	return t
}
