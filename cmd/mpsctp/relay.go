package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/relay"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

type relayFlags struct {
	relay.Config
	listen, to, feedback string
	style                display.Style
}

func relayCommand() *cobra.Command {
	var flags relayFlags
	cmd := &cobra.Command{
		Use:   "relay --listen ADDR --to ADDR --rate RATE [--feedback xcp|wficc]",
		Short: "Stand in front of a narrow link, and tell senders how fast to go",
		Long: `Stand in front of a narrow link, and tell senders how fast to go.

The relay forwards UDP to the one target at a limited rate, so that the queue
forms here. Senders that use the matching --cc get feedback about it. The relay
needs no secret, and forwards for anyone who can reach it.`,
		Example: `  mpsctp relay --listen :9899 --to 192.0.2.1:9899 --rate 20mbit --feedback xcp
  mpsctp send --cc xcp --secret SECRET RELAY photos/`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, _ []string) error { return flags.run(cmd) },
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVarP(&flags.listen, "listen", "l", "", "take clients' packets on `ADDR`")
	f.StringVar(&flags.to, "to", "", "forward them to `ADDR`, and nowhere else")
	quantityFlag(cmd, &flags.Rate, "rate", "", "the `RATE` towards the target, IP headers included, such as 20mbit")
	quantityFlag(cmd, &flags.ReturnRate, "return-rate", "", "the `RATE` from the target (default --rate)")
	f.StringVar(&flags.feedback, "feedback", "none", "the `KIND` to give: none, wficc, xcp, or xcp:LAW with one of "+strings.Join(router.Laws, ", "))
	f.DurationVar(&flags.Queue, "queue", 200*time.Millisecond, "the `TIME` that a full queue takes to drain; for wficc, twice the round trip")
	f.IntVar(&flags.MaxFlows, "max-flows", 512, "serve at most `N` client addresses at once")
	f.DurationVar(&flags.Idle, "idle", 2*time.Minute, "forget a client that has been silent for this `TIME`")
	f.BoolVar(&flags.style.JSON, "json", false, "print JSON lines")
	for _, name := range []string{"listen", "to", "rate"} {
		_ = cmd.MarkFlagRequired(name) // it exists
	}
	return cmd
}

func (f *relayFlags) run(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("return-rate") {
		f.ReturnRate = f.Rate
	}
	if err := f.complete(); err != nil {
		return err
	}
	r, err := relay.Listen(f.Config)
	if err != nil {
		return err
	}
	console := display.New(cmd.OutOrStdout(), cmd.ErrOrStderr(), f.style)
	console.Result("listening", display.Fields{"address": r.Addr().String(), "target": f.Target.String()},
		fmt.Sprintf("Relaying %v to %v at %v, with feedback: %s", r.Addr(), f.Target, f.Rate, f.feedback))
	if longest := f.LongestDrain(); cmd.Flags().Changed("queue") && longest > f.Queue {
		console.Notef("A queue holds at least %v, so a full one takes up to %v to drain, and not %v.", relay.LeastBuffer, longest.Round(time.Microsecond), f.Queue)
	}
	err = r.Serve(cmd.Context())
	s := r.Stats()
	console.Result("relayed", display.Fields{"forward": s.Forward, "return": s.Return, "refused": s.Refused},
		describeTraffic("To the target", s.Forward), describeTraffic("From the target", s.Return),
		fmt.Sprintf("Refused for lack of room in the flow table: %d packets", s.Refused))
	return err
}

func describeTraffic(direction string, t relay.Traffic) string {
	return fmt.Sprintf("%s: %v in %d packets, %d dropped", direction, units.Size(t.Bytes), t.Packets, t.Dropped)
}

// complete fills in the Config from the flags that are text.
func (f *relayFlags) complete() error {
	if f.feedback == "" {
		return usageError{errors.New(`--feedback is empty: give a kind, or "none"`)}
	}
	var feedbackErr error
	f.Feedback, feedbackErr = router.ParseConfig(f.feedback)
	listen, listenErr := address.ToListen(f.listen)
	to, toErr := address.ToDial(f.to)
	if err := cmp.Or(feedbackErr, listenErr, toErr); err != nil {
		return usageError{err}
	}
	if strings.Contains(listen+to, ",") {
		return usageError{fmt.Errorf("--listen and --to take one address each, not %q and %q", f.listen, f.to)}
	}
	own, listenErr := net.ResolveUDPAddr("udp", listen)
	target, toErr := net.ResolveUDPAddr("udp", to)
	if err := cmp.Or(listenErr, toErr); err != nil {
		return err
	}
	f.Listen, f.Target = []netip.AddrPort{udp.AddrOf(own)}, udp.AddrOf(target)
	if own.IP == nil || own.IP.Equal(net.IPv6unspecified) {
		port := uint16(own.Port)
		f.Listen = []netip.AddrPort{netip.AddrPortFrom(netip.IPv4Unspecified(), port), netip.AddrPortFrom(netip.IPv6Unspecified(), port)}
	}
	if err := f.Check(); err != nil {
		return usageError{err}
	}
	return nil
}
