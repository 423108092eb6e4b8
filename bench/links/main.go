// Links compares mpsctp with quic-go and the kernel's TCP and MPTCP over emulated
// links, and prints Markdown tables. From the repository's root:
//
//	sudo go run -C bench ./links -scenarios twin,failover
//
// It needs Linux, root and iproute2. Each run takes place in two network
// namespaces of its own, and changes nothing outside them.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "links:", err)
		os.Exit(1)
	}
}

func run() error {
	if order := os.Getenv(endVariable); order != "" {
		return beEnd(order)
	}
	opts, list := defaultOptions(), flag.Bool("list", false, "list the scenarios, and the recordings that they need")
	opts.register(flag.CommandLine)
	flag.Parse()
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q: choose scenarios with -scenarios", flag.Arg(0))
	case *list:
		listScenarios(os.Stdout)
		return nil
	}
	trials, err := opts.plan(os.Stderr)
	if err != nil {
		return err
	}
	if err := emulator.Available(); err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	err = measure(ctx, os.Stderr, trials, opts.seeds)
	fmt.Printf("%s, %d cores. Seeds: %d. Directions: %s.\n", runtime.Version(), runtime.NumCPU(), opts.seeds, strings.Join(opts.directions, " / "))
	writeTables(os.Stdout, trials)
	return err
}

// measure has the trials take turns, so that a slow spell hits all alike. It goes
// on after a run has failed.
func measure(ctx context.Context, progress io.Writer, trials []*trial, seeds int) error {
	var total time.Duration
	for _, t := range trials {
		total += time.Duration(seeds) * (headStart + t.load.Duration)
	}
	fmt.Fprintf(progress, "Runs: %d, which take at least %v.\n", seeds*len(trials), total.Round(time.Second))

	var failures int
	for seed := 1; seed <= seeds; seed++ {
		for _, t := range trials {
			o, err := t.run(ctx, uint64(seed))
			switch {
			case ctx.Err() != nil:
				return errors.New("interrupted: the tables have only the runs that had ended")
			case err != nil:
				t.failed, failures = true, failures+1
				fmt.Fprintf(progress, "%v, seed %d: failed: %v\n", t, seed, err)
			default:
				t.outcomes = append(t.outcomes, o)
				fmt.Fprintf(progress, "%v, seed %d: %v\n", t, seed, o)
			}
		}
	}
	if failures > 0 {
		return fmt.Errorf("%d of the runs failed", failures)
	}
	return nil
}
