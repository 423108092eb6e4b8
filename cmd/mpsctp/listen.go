package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// bind does without TCP, if nothing else is in the way.
func (s *session) bind() (*mpsctp.Listener, error) {
	l, err := mpsctp.Listen(s.address, s.config)
	if err == nil || !s.config.TCP {
		return l, err
	}
	udpOnly := *s.config
	udpOnly.TCP = false
	l, udpErr := mpsctp.Listen(s.address, &udpOnly)
	if udpErr == nil {
		s.Notef("Going on with UDP alone, since the TCP port cannot be had: %v", errors.Unwrap(err))
	}
	return l, udpErr
}

// listen prints the command for the other side, which ends with tail.
func (s *session) listen(command string, tail ...string) (*mpsctp.Listener, error) {
	if err := s.noMoreArgs(); err != nil {
		return nil, err
	}
	l, err := s.bind()
	if err != nil {
		return nil, err
	}
	s.listener.Store(l)
	reach := address.Advertise(l.Addrs())
	words, fields, advice := []string{"mpsctp", command}, display.Fields{"address": reach}, "On the other side, run:"
	switch {
	case s.flags.plain:
		words, advice = append(words, "--plain"), "Anyone can connect, and nothing is encrypted. "+advice
	case s.madeSecret != "":
		words, fields["secret"] = append(words, "--secret", s.madeSecret), s.madeSecret
	default:
		advice = "On the other side, with the same secret in " + secretVariable + ", run:"
	}
	if s.flags.sctpPort != 0 {
		words = append(words, "--sctp-port", fmt.Sprint(s.flags.sctpPort))
	}
	for _, word := range append([]string{reach}, tail...) {
		if strings.Contains(word, "[") { // a pattern, to a shell
			word = `"` + word + `"`
		}
		words = append(words, word)
	}
	line := strings.Join(words, " ")
	fields["command"] = line
	s.Result("listening", fields, "Listening. "+advice, "  "+line)
	return l, nil
}

// serve handles each connection until the context ends, which is no error: a
// signal is how a server is meant to stop. After SIGTERM it drains first. It closes l.
func (s *session) serve(ctx context.Context, l *mpsctp.Listener, handle func(context.Context, *mpsctp.Conn) error) error {
	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	var handlers sync.WaitGroup
	defer handlers.Wait()
	defer l.Close()
	stopsAtOnce := func() bool { return ctx.Err() != nil && !errors.Is(context.Cause(ctx), errTerminated) }
	defer context.AfterFunc(ctx, func() {
		if stopsAtOnce() {
			stop()
			return
		}
		// What a handler still does after its connection, such as storing, counts too.
		context.AfterFunc(s.drain(l), stop)
	})()
	for {
		conn, err := l.AcceptConn(working)
		if err != nil && ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		s.monitor.Watch(conn)
		handlers.Go(func() {
			if err := handle(working, conn); err != nil && working.Err() == nil && !stopsAtOnce() && !errors.Is(err, errReported) {
				s.Error(fmt.Sprintf("%v: %s", conn.RemoteAddr(), explain(err)))
			}
		})
	}
}

// drain returns a context that ends when the time has run out, or another signal has come.
func (s *session) drain(l *mpsctp.Listener) (deadline context.Context) {
	deadline, expire := context.WithCancel(untilSignal())
	time.AfterFunc(s.flags.drain, expire)
	if open := l.Stats().Conns; open > 0 && s.flags.drain > 0 {
		s.Notef("Taking no new connections. The open ones (%d) have %v to finish; another signal stops them now", open, s.flags.drain)
	}
	close(s.draining)
	go l.Drain(deadline) //nolint:errcheck // the peers are told of what is cut off
	return deadline
}

var errStarting, errDraining = errors.New("starting"), errors.New("draining")

// health says why a server takes no connections. A client is well while it runs.
func (s *session) health() error {
	switch l := s.listener.Load(); {
	case !s.listens():
	case l == nil:
		return errStarting
	case l.Stats().Draining:
		return errDraining
	}
	return nil
}
