package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/metrics"
	"github.com/mpsctp/go-mpsctp/internal/cli/monitor"
	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// gcPercent keeps the process near the size of its buffers, and not twice that.
// They hold no pointers, so collecting more often costs little.
const gcPercent = 50

// session is one run of a command that makes connections.
type session struct {
	*display.Console
	flags   *networkFlags
	config  *mpsctp.Config
	monitor monitor.Monitor
	// address is the one to dial or to listen on. args are those after it.
	address string
	args    []string
	// madeSecret is set if this side had to make one up.
	madeSecret string
	listener   atomic.Pointer[mpsctp.Listener]
	// draining is closed when a server has begun to.
	draining chan struct{}
}

// run sets a session up around job. Results go to the given writer.
func (n *networkFlags) run(cmd *cobra.Command, args []string, results io.Writer, job func(context.Context, *session) error) (err error) {
	s := &session{Console: display.New(results, cmd.ErrOrStderr(), n.style), flags: n, draining: make(chan struct{})}
	if s.config, err = n.config(); err != nil {
		return usageError{err}
	}
	if err := cmp.Or(n.checkServer(cmd), s.takeAddress(args), s.takeSecret(), s.checkLinks()); err != nil {
		return usageError{err}
	}
	signal.Ignore(syscall.SIGPIPE) // dying of it would leave the peer to time out
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	s.config.Logger, s.monitor.OnHealth = s.Logger(), s.noteHealth
	if n.metrics != "" {
		server, err := s.serveMetrics()
		if err != nil {
			return fmt.Errorf("--metrics: %w", err)
		}
		defer server.Close()
	}
	finishTrace, err := s.startTrace()
	if err != nil {
		return err
	}
	err = job(cmd.Context(), s)
	s.monitor.Close()
	return cmp.Or(err, finishTrace())
}

func (s *session) listens() bool { return s.flags.listen != "" }

func (s *session) takeAddress(args []string) (err error) {
	normalise := address.ToDial
	if s.listens() {
		args, normalise = append([]string{s.flags.listen}, args...), address.ToListen
	} else if len(args) == 0 {
		return errors.New("missing the other side's address")
	}
	s.address, s.args = address.Rejoin(args)
	s.address, err = normalise(s.address)
	return err
}

func (s *session) noMoreArgs() error {
	if len(s.args) > 0 {
		return usageError{fmt.Errorf("unexpected argument %q", s.args[0])}
	}
	return nil
}

func (s *session) takeSecret() (err error) {
	secret := s.flags.givenSecret()
	switch {
	case s.flags.plain:
		return nil
	case secret != "":
	case s.listens():
		secret = mpsctp.NewSecret()
		s.madeSecret = secret
	default:
		return errors.New("missing the secret that the other side printed: give --secret or " + secretVariable + ", or --plain on both sides")
	}
	s.config.TLS, err = mpsctp.SecretTLS(secret)
	return err
}

func (s *session) serveMetrics() (io.Closer, error) {
	local, err := address.Local(s.flags.metrics)
	if err != nil {
		return nil, usageError{err}
	}
	l, err := net.Listen("tcp", local)
	if err != nil {
		return nil, err
	}
	s.Notef("Metrics are at http://%v/metrics", l.Addr())
	return metrics.Serve(l, &s.monitor, s.health), nil
}

func (s *session) startTrace() (finish func() error, err error) {
	if s.flags.trace == "" {
		return func() error { return nil }, nil
	}
	file, err := os.Create(s.flags.trace)
	if err != nil {
		return nil, fmt.Errorf("--trace: %w", err)
	}
	s.monitor.Trace = trace.NewWriter(file, time.Now())
	return func() error {
		if err := cmp.Or(s.monitor.Trace.Err(), file.Close()); err != nil {
			return fmt.Errorf("--trace: %w", err)
		}
		return nil
	}, nil
}

func (s *session) noteHealth(p mpsctp.Path) {
	switch {
	case errors.Is(p.Err, mpsctp.ErrQuotaSpent):
		s.Notef("Path %s has stopped: %v", display.Route(p), p.Err)
	case s.flags.style.Quiet:
	case p.State == pathmgr.Active:
		s.Notef("Path %s works again", display.Route(p))
	default:
		s.Notef("Path %s is down: %v\n%s", display.Route(p), p.Err, p.Hint)
	}
}
