package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/spec"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

const (
	secretVariable = "MPSCTP_SECRET"

	leastBuffer, defaultBuffer, mostBuffer = 64 << 10, 32 << 20, 512 << 20
	leastTimeout, mostTimeout              = 100 * time.Millisecond, 30 * 24 * time.Hour
	longestHandshake, longestSilence       = 10 * time.Second, 25 * time.Second
)

// networkFlags are those of every command that makes connections.
type networkFlags struct {
	listen                    string
	secret                    string
	plain, noTCP, retry       bool
	sctpPort                  uint16
	links                     linkFlags
	preset                    string
	cc, scheduler, retransmit string
	serverID                  int
	timeout, drain            time.Duration
	buffer                    units.Size
	trace, metrics            string
	style                     display.Style
}

// add registers the flags, after the command's own.
func (n *networkFlags) add(cmd *cobra.Command, dials bool) {
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&n.secret, "secret", "", "the `SECRET` that both sides share (default $"+secretVariable+"; a listener makes one)")
	f.BoolVar(&n.plain, "plain", false, "neither encrypt nor authenticate; standard SCTP peers need this")
	cmd.MarkFlagsMutuallyExclusive("secret", "plain")
	if dials {
		n.links.add(cmd)
		f.BoolVar(&n.retry, "retry", false, "never give up on reaching the other side, not even at the start")
	}
	f.BoolVar(&n.noTCP, "no-tcp", false, "do not fall back to TCP where UDP is blocked")
	nameFlag(cmd, &n.preset, "preset", "a thesis's choice of the next three, by `NAME`", spec.Presets.Names())
	nameFlag(cmd, &n.cc, "cc", "congestion controller, by `NAME`", congestion.Names())
	nameFlag(cmd, &n.scheduler, "scheduler", "path scheduler, by `NAME`", pathmgr.Names())
	nameFlag(cmd, &n.retransmit, "retransmit", "retransmission policy, by `NAME`", retransmit.Names())
	f.Uint16Var(&n.sctpPort, "sctp-port", 0, "the listener's SCTP `PORT` inside UDP (default: dial 5000, accept any)")
	f.DurationVar(&n.timeout, "timeout", 30*time.Second, "give up after this `TIME` without a working path")
	quantityFlag(cmd, &n.buffer, "buffer", "32MiB", "the `SIZE` up to which each of a connection's two buffers grows")
	f.StringVar(&n.trace, "trace", "", "write path events and samples to `FILE`, as JSON lines")
	f.StringVar(&n.metrics, "metrics", "", "serve Prometheus metrics at http://`ADDR`/metrics, and a health check at /health")
	f.BoolVar(&n.style.JSON, "json", false, "print JSON lines")
	f.BoolVarP(&n.style.Quiet, "quiet", "q", false, "show no progress")
}

// addServer is for the commands that take any number of connections.
func (n *networkFlags) addServer(cmd *cobra.Command) {
	cmd.Flags().IntVar(&n.serverID, "server-id", 0, "this server's `NUMBER`, from 1 to 255, among several behind one balancer")
	cmd.Flags().DurationVar(&n.drain, "drain", 20*time.Second, "after SIGTERM, give the open connections this `TIME` to finish")
}

// checkServer needs the command, since a value may have been given that is also the default.
func (n *networkFlags) checkServer(cmd *cobra.Command) error {
	switch hasID := cmd.Flags().Changed("server-id"); {
	case n.listen == "" && (hasID || cmd.Flags().Changed("drain")):
		return errors.New("--server-id and --drain are for the side with --listen")
	case hasID && (n.serverID < 1 || n.serverID > math.MaxUint8):
		return errors.New("--server-id must be from 1 to 255")
	case n.drain < 0:
		return errors.New("--drain cannot be negative")
	}
	return nil
}

// addListen is for the commands that either listen or dial.
func (n *networkFlags) addListen(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&n.listen, "listen", "l", "", "wait for the other side on `ADDR`")
}

// addDefaultListen is for the commands that only listen.
func (n *networkFlags) addDefaultListen(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&n.listen, "listen", "l", ":"+strconv.Itoa(address.DefaultPort), "wait for the other side on `ADDR`")
	n.addServer(cmd)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if n.listen == "" {
			return errors.New("--listen is empty")
		}
		return nil
	}
}

// config returns the library's settings, but for the secret.
func (n *networkFlags) config() (cfg *mpsctp.Config, err error) {
	preset, err := mpsctp.Preset(n.preset)
	if err != nil {
		return nil, err
	}
	cfg = &mpsctp.Config{
		Congestion: preset.Congestion, Scheduler: preset.Scheduler, Retransmit: preset.Retransmit,
		ServerID: n.serverID, SCTPPort: n.sctpPort, TCP: !n.noTCP,
		SendBuffer: int(n.buffer), ReceiveBuffer: int(n.buffer),
		DownTimeout: n.timeout, Linger: n.timeout,
		HandshakeTimeout: min(n.timeout, longestHandshake), KeepAlive: min(n.timeout/2, longestSilence),
	}
	switch {
	case n.buffer < leastBuffer || n.buffer > mostBuffer:
		return nil, errors.New("--buffer must be from 64KiB to 512MiB")
	case n.timeout < leastTimeout || n.timeout > mostTimeout:
		return nil, fmt.Errorf("--timeout must be from %v to %v", leastTimeout, mostTimeout)
	case n.listen != "" && (n.links.given() || n.retry):
		return nil, errors.New("--retry and the flags that name links are for the side that dials")
	}
	return cfg, cmp.Or(
		n.links.apply(cfg),
		choose(&cfg.Congestion, n.cc, congestion.ByName),
		choose(&cfg.Scheduler, n.scheduler, pathmgr.ByName),
		choose(&cfg.Retransmit, n.retransmit, retransmit.ByName),
	)
}

// givenSecret is read here and not as the flag's default, which help would show.
func (n *networkFlags) givenSecret() string { return cmp.Or(n.secret, os.Getenv(secretVariable)) }

func choose[T any](algorithm *T, name string, byName func(string) (T, error)) (err error) {
	if name != "" {
		*algorithm, err = byName(name)
	}
	return err
}
