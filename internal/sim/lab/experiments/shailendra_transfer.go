package experiments

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// sixtyMB sends Shailendra's file over some paths.
func sixtyMB(s sender, links []lab.Link, paths ...[]string) lab.Scenario {
	f := s.over(paths...)
	f.Name, f.Size = "file", 60*units.MB
	return lab.Scenario{Duration: 3600 * second, Links: links, Flows: []lab.Flow{f}}
}

// direct sends the file over paths of one link each, with a delay of 50 ms.
func direct(s sender, links ...lab.Link) lab.Scenario {
	var paths [][]string
	for i := range links {
		links[i].Name, links[i].Delay = fmt.Sprint("path ", i+1), 50*ms
		paths = append(paths, []string{links[i].Name})
	}
	return sixtyMB(s, links, paths...)
}

// twoLinks divides 4 Mbit/s between a link that loses 1% and another.
func twoLinks(s sender, first units.Rate, secondLoss float64) lab.Scenario {
	return direct(s, lab.Link{Rate: first, Loss: percent(1)}, lab.Link{Rate: 4*mbit - first, Loss: percent(secondLoss)})
}

var timeouts = measure("Timeouts", 0, func(r *lab.Result) float64 { return float64(r.Flows[0].Timeouts) })

var againstCMT = lab.Experiment{
	Name:  "shailendra-4.4",
	Title: "Shailendra 4.4: MPSCTP against CMT",
	Method: "Links of 50 ms that add up to 4 Mbit/s carry 60 MB. Of two links, the first loses 1%. Assumed: queues of 50 packets, " +
		"and a receive buffer that grows as needed. The first two tables have ten seeds. " +
		"In place of the thesis's video and its PSNR, the last table sends ordered messages of 1,000 bytes at an assumed 500 kbit/s " +
		"for 200 s, and counts the late ones.",
	Run: func(b *lab.Bench) {
		b.Tabulate(twoPaths())
		b.Tabulate(causesOfTheLead())
		b.Tabulate(numberOfPaths())
		b.Tabulate(policies())
	},
}

func tenSeeds(s lab.Scenario) lab.Scenario {
	s.Seeds = 10
	return s
}

func twoPaths() lab.Table {
	t := lab.Table{
		Title: "Two paths", Keys: []string{"Mbit/s", "Sender", "Loss on path 2"},
		Measures: []lab.Measure{transferTime, timeouts}, Sweep: "Loss on path 2, %",
	}
	for _, first := range []float64{2, 1} {
		for _, loss := range []float64{1, 5, 10} {
			for _, s := range []sender{cmt, mpsctp} {
				t.Add(lab.Case{
					Keys: keys(fmt.Sprint(first, " + ", 4-first), s, percent(loss)), X: loss,
					Scenario: tenSeeds(twoLinks(s, units.Rate(first)*mbit, loss)), Plot: loss == 5,
				})
			}
		}
	}
	return t
}

func causesOfTheLead() lab.Table {
	t := lab.Table{Title: "One change at a time, on 2 + 2 Mbit/s with 10% loss on path 2", Keys: []string{"Change", "Sender"}, Measures: []lab.Measure{transferTime, timeouts}}
	for _, c := range []struct {
		change  string
		senders []sender
	}{
		{"a buffer of 64 KB", []sender{cmt.with(smallBuffer), mpsctp.with(smallBuffer)}},
		{"the same, and one fast retransmission only", []sender{mpsctp.with(smallBuffer).with(retransmitOnce)}},
		{"one fast retransmission only", []sender{mpsctp.with(retransmitOnce)}},
		{"pacing, in place of whole windows", []sender{cmt.paced(), mpsctp.paced()}},
		{"pacing, RACK and tail probes", []sender{library}},
	} {
		for _, s := range c.senders {
			t.Add(lab.Case{Keys: keys(c.change, s), Scenario: tenSeeds(twoLinks(s, 2*mbit, 10))})
		}
	}
	return t
}

func numberOfPaths() lab.Table {
	t := lab.Table{Title: "The number of paths, which all lose 5%", Keys: []string{"Buffer", "Sender", "Paths"}, Measures: []lab.Measure{transferTime}, Sweep: "Paths"}
	for i, buffer := range []string{"growing", "64 KB"} {
		for _, n := range []int{2, 4, 8} {
			for _, s := range []sender{cmt, mpsctp} {
				if i > 0 {
					s = s.with(smallBuffer)
				}
				links := make([]lab.Link, n)
				for i := range links {
					links[i] = lab.Link{Rate: 4 * mbit / units.Rate(n), Loss: percent(5)}
				}
				t.Add(lab.Case{Keys: keys(buffer, s, n), X: float64(n), Scenario: direct(s, links...)})
			}
		}
	}
	return t
}

func policies() lab.Table {
	t := lab.Table{Title: "Policies, on 1 Mbit/s with 1% loss and 3 Mbit/s with 10%", Keys: []string{"Policy", "Sender"}, Measures: []lab.Measure{
		measure("Later than 100 ms, %", 1, func(r *lab.Result) float64 { return 100 * r.Flows[0].Messages.Late() }),
		messageDelay,
	}}
	for _, policy := range []string{"asap", "same", "ssthresh", "cwnd"} {
		for _, s := range []sender{cmt, mpsctp} {
			scenario := twoLinks(s.resendingBy(policy), mbit, 10)
			scenario.Duration, scenario.Warmup = 200*second, 5*second
			f := &scenario.Flows[0]
			f.Size, f.Rate, f.Deadline = 0, 500*kbit, 100*ms
			t.Add(lab.Case{Keys: keys(policy, s), Scenario: scenario})
		}
	}
	return t
}

var lostSacks = lab.Experiment{
	Name:   "shailendra-4.7",
	Title:  "Shailendra 4.7: MPSCTP against CMT, when SACKs are lost too",
	Method: "As shailendra-4.4 on 2 + 2 Mbit/s, and both links lose 1% on the way back.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Policy", "Sender", "Loss on path 2"}, Measures: []lab.Measure{transferTime, timeouts}, Sweep: "Loss on path 2, %"}
		for _, policy := range []string{"cwnd", "same"} {
			for _, loss := range []float64{1, 10} {
				for _, s := range []sender{cmt, mpsctp} {
					scenario := twoLinks(s.resendingBy(policy), 2*mbit, loss)
					scenario.Links[0].ReturnLoss, scenario.Links[1].ReturnLoss = percent(1), percent(1)
					t.Add(lab.Case{Keys: keys(policy, s, percent(loss)), X: loss, Scenario: scenario})
				}
			}
		}
		b.Tabulate(t)
	},
}

var txCwnd = mpsctp.named("Tx-CWND").scheduledBy("txcwnd").resendingBy("same").paced()

var pathSelection = lab.Experiment{
	Name:  "shailendra-table-6.1",
	Title: "Shailendra Tables 6.1 and 6.2: RTX-CWND and Tx-CWND",
	Method: "60 MB over two links of 2 Mbit/s and 50 ms. The first loses 1%. RTX-CWND is MPSCTP as in shailendra-4.4. Tx-CWND is " +
		"txcwnd + same, and chooses a path for each packet. The row with a buffer of 64 KB is beside the thesis's test of a Linux kernel. " +
		"The last rows have this library's loss recovery.",
	Run: func(b *lab.Bench) {
		t := lab.Table{Keys: []string{"Sender", "Loss on path 2"}, Measures: []lab.Measure{transferTime}, Sweep: "Loss on path 2, %"}
		for _, row := range []struct {
			sender
			thesis []float64
		}{
			{mpsctp.named("RTX-CWND"), []float64{131, 160, 203, 254}},
			{txCwnd, []float64{145, 170, 214, 256}},
			{txCwnd.named("Tx-CWND, 64 KB").with(smallBuffer), []float64{160, 181, 232, 285}},
			{mpsctp.named("RTX-CWND, not in whole windows").paced(), nil},
			{mpsctp.named("RTX-CWND, a SACK for each packet").with(sackEach), nil},
			{mpsctpPreset, nil},
			{sender{name: "the defaults"}, nil},
		} {
			for i, loss := range []float64{0, 1, 5, 10} {
				c := lab.Case{Keys: keys(row.name, percent(loss)), X: loss, Scenario: twoLinks(row.sender, 2*mbit, loss), Plot: loss == 5}
				if row.thesis != nil {
					c.Thesis = figures{transferTime.Name: row.thesis[i]}
				}
				t.Add(c)
			}
		}
		b.Tabulate(t)
	},
}
