package forward

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Server reaches and listens on what is allowed for its clients, and nothing else.
type Server struct {
	Allow, AllowReverse Allowlist
	// Draining is closed when the server is to finish its tunnels and go.
	Draining <-chan struct{}
	// OnError is told of each tunnel that could not be made.
	OnError func(error)

	leases leaseTable
}

// serverLink is a server's connection to one client.
type serverLink struct {
	*Server
	*link
	leased atomic.Int32
}

// Serve serves one client, and closes conn.
func (s *Server) Serve(ctx context.Context, conn *mpsctp.Conn) error {
	l := &serverLink{Server: s, link: newLink(ctx, conn)}
	defer l.retire()
	defer l.fail()
	if err := frame.Forward.Greet(conn); err != nil {
		return err
	}
	go l.leaveWhenIdle()
	var tunnels sync.WaitGroup
	defer tunnels.Wait()
	return l.serveStreams(&tunnels, l.answer, l.report)
}

// leaveWhenIdle keeps a draining server from waiting for a client that has no tunnel.
func (l *serverLink) leaveWhenIdle() {
	const checkPeriod = 100 * time.Millisecond
	select {
	case <-l.Draining:
	case <-l.alive.Done():
		return
	}
	_ = frame.Write(l.conn, kindLeaving, nil) // if this fails, the connection has
	for redial.Sleep(l.alive, checkPeriod) {
		if l.users.Load() <= l.leased.Load() {
			l.retire()
			l.conn.Close()
			return
		}
	}
}

func (l *serverLink) report(err error) { l.OnError(fmt.Errorf("%v: %w", l.conn.RemoteAddr(), err)) }

func (l *serverLink) answer(stream *mpsctp.Stream, first *frame.Frame) error {
	r, err := parseRequest(first)
	if err != nil {
		return err
	} else if r.listen {
		return l.lease(stream, r)
	}
	socket, err := l.Allow.dial(l.alive, r.Endpoint)
	if err == nil {
		l.accept(stream, socket, r.lifetime)
	}
	return err
}
