package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/speedtest"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func speedtestCommand() *cobra.Command {
	var (
		flags     networkFlags
		test      speedtest.Test
		direction string
	)
	cmd := &cobra.Command{
		Use:   "speedtest (--listen ADDR | ADDR)",
		Short: "Measure upload and download, per path and in total",
		Long: `Measure upload and then download, per path and in total.

Rates are of the data that reached the other program. Each side sends with its
own --preset, --cc, --scheduler and --retransmit.`,
		Example: `  mpsctp speedtest --listen :9899
  mpsctp speedtest --secret SECRET example.org
  mpsctp speedtest --direction up --size 100MB --local wlan0 example.org`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if test.Size > 0 && !cmd.Flags().Changed("time") {
				test.Duration = speedtest.MaxDuration
			}
			tests, err := planTests(test, direction)
			if err != nil {
				return usageError{err}
			}
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				return s.speedtest(ctx, tests)
			})
		},
	}
	flags.addListen(cmd)
	flags.addServer(cmd)
	cmd.Flags().StringVar(&direction, "direction", "both", "the `WAY` to test: up, down or both")
	_ = cmd.RegisterFlagCompletionFunc("direction", cobra.FixedCompletions([]string{"up", "down", "both"}, cobra.ShellCompDirectiveNoFileComp))
	cmd.Flags().DurationVarP(&test.Duration, "time", "t", 5*time.Second, "send for this `TIME` each way")
	quantityFlag(cmd, &test.Size, "size", "", "send this `SIZE` each way, such as 100MB")
	quantityFlag(cmd, &test.Limit, "rate", "", "send no faster than `RATE`, such as 20mbit")
	for _, clientFlag := range []string{"direction", "time", "size", "rate"} {
		cmd.MarkFlagsMutuallyExclusive("listen", clientFlag)
	}
	flags.add(cmd, true)
	return cmd
}

func planTests(test speedtest.Test, direction string) ([]speedtest.Test, error) {
	if test.Duration <= 0 || test.Duration > speedtest.MaxDuration {
		return nil, fmt.Errorf("--time must be above zero, and at most %v", speedtest.MaxDuration)
	}
	up, down := test, test
	up.Direction, down.Direction = speedtest.Upload, speedtest.Download
	tests := map[string][]speedtest.Test{"up": {up}, "down": {down}, "both": {up, down}}[direction]
	if tests == nil {
		return nil, fmt.Errorf("--direction is %q: want up, down or both", direction)
	}
	return tests, nil
}

func (s *session) speedtest(ctx context.Context, tests []speedtest.Test) error {
	if s.listens() {
		l, err := s.listen("speedtest")
		if err != nil {
			return err
		}
		return s.serve(ctx, l, func(ctx context.Context, conn *mpsctp.Conn) error {
			return speedtest.Serve(ctx, conn, s.observeTests(conn))
		})
	}
	if err := s.noMoreArgs(); err != nil {
		return err
	}
	job := func(ctx context.Context, conn *mpsctp.Conn) (advanced bool, err error) {
		finished, err := speedtest.Run(ctx, conn, tests, s.observeTests(conn))
		tests = tests[finished:]
		return finished > 0, err
	}
	if s.flags.retry {
		return s.dialer().Run(ctx, job)
	}
	conn, err := s.dial(ctx)
	if err == nil {
		_, err = job(ctx, conn)
	}
	return err
}

func (s *session) observeTests(conn *mpsctp.Conn) speedtest.Observer {
	label := func(d speedtest.Direction) string {
		if s.listens() {
			return fmt.Sprintf("%v of %v", d, conn.RemoteAddr())
		}
		return d.String()
	}
	return speedtest.Observer{
		OnStart: func(t speedtest.Test, arrived func() int64) func() {
			return s.Show(display.Job{Paths: conn.Paths, Period: time.Second, Progress: func() display.Progress {
				return display.Progress{Label: label(t.Direction), Moved: arrived(), Done: arrived(), Total: int64(t.Size), Duration: t.Duration}
			}})
		},
		OnResult: func(r speedtest.Result) { s.printSpeed(label(r.Direction), r) },
	}
}

func (s *session) printSpeed(label string, r speedtest.Result) {
	lines := []string{fmt.Sprintf("%s: %v (%v in %.1f s)", label, r.Rate(), units.Size(r.Bytes), r.Elapsed.Seconds())}
	if r.Interrupted {
		lines[0] += ", until it was interrupted"
	}
	var paths []display.Fields
	for _, p := range r.Paths {
		lines = append(lines, fmt.Sprintf("  %12v  rtt %8s  loss %4.1f%%  %s", p.Rate, display.Milliseconds(p.RTT), 100*p.Loss, display.Route(p.Path)))
		paths = append(paths, display.Fields{
			"path": p.Path.ID, "interface": p.Path.Interface, "local": p.Path.Local, "remote": p.Path.Remote,
			"rate_bps": math.Round(float64(p.Rate)), "rtt_ms": p.RTT.Seconds() * 1e3, "loss": p.Loss,
		})
	}
	s.Result("speed", display.Fields{
		"direction": r.Direction.String(), "bytes": r.Bytes, "seconds": r.Elapsed.Seconds(),
		"rate_bps": math.Round(float64(r.Rate())), "paths": paths, "interrupted": r.Interrupted,
	}, lines...)
}
