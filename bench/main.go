// Bench compares mpsctp with quic-go, pion/sctp and kernel TCP on loopback, with
// both ends in one process. From the repository's root:
//
//	go run -C bench .
//
// It needs Linux or another Unix. Command ./links compares over emulated links.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

type options struct {
	duration     time.Duration
	runs         int
	socketBuffer int
	only         string
}

func main() {
	var opts options
	flag.DurationVar(&opts.duration, "t", 2*time.Second, "length of each run")
	flag.IntVar(&opts.runs, "runs", 5, "runs to take the median of")
	flag.IntVar(&opts.socketBuffer, "socket-buffer", 4<<20, "`bytes` for each UDP socket buffer; Linux's usual cap is 212992")
	flag.StringVar(&opts.only, "only", "", "run just this `workload`: bulk, messages or ping-pong; with -crowds, bulk leaves out the idle ones")
	crowds := flag.Bool("crowds", false, "measure one listener with thousands of connections instead")
	sockets := flag.Int("sockets", 0, "with -crowds: the listener's `number` of sockets on each address; 0 is the default")
	flag.Parse()
	var err error
	switch order := os.Getenv(crowdVariable); {
	case order != "":
		err = beCrowd(order)
	case *crowds:
		err = measureCrowds(os.Stdout, *sockets, opts.only != "bulk")
	default:
		err = compare(os.Stdout, opts)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func compare(out io.Writer, opts options) error {
	chosen := slices.DeleteFunc(slices.Clone(workloads), func(w workload) bool { return opts.only != "" && w.name != opts.only })
	if len(chosen) == 0 || opts.runs < 1 || opts.duration <= 0 {
		return fmt.Errorf("nothing to run with -only %q, -runs %d and -t %v", opts.only, opts.runs, opts.duration)
	}
	fmt.Fprintf(out, "%s, %s/%s, %d cores; medians of %d runs of %v\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), opts.runs, opts.duration)
	for _, w := range chosen {
		medians, err := measure(w, opts)
		if err != nil {
			return err
		}
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
		peers := []string{quicName, pionName, tcpName}
		fmt.Fprintf(table, "\n%s\t%s\t× %s\t\n", w.name, w.unit, strings.Join(peers, "\t× "))
		for _, t := range transports {
			fmt.Fprintf(table, "%s\t%.1f\t", t.name, medians[t.name])
			for _, peer := range peers {
				fmt.Fprintf(table, "%.2f\t", medians[t.name]/medians[peer])
			}
			fmt.Fprintln(table)
		}
		if err := table.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// measure has the transports take turns, so that a slow spell hits all alike.
func measure(w workload, opts options) (medians map[string]float64, err error) {
	results := map[string][]float64{}
	for range opts.runs {
		for _, t := range transports {
			runtime.GC()
			p, err := t.connect(opts.socketBuffer)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", t.name, err)
			}
			result, err := w.run(p, opts.duration)
			if err != nil {
				return nil, fmt.Errorf("%s over %s: %w", w.name, t.name, err)
			}
			results[t.name] = append(results[t.name], result)
		}
	}
	medians = map[string]float64{}
	for name, all := range results {
		slices.Sort(all)
		medians[name] = all[len(all)/2]
	}
	return medians, nil
}
