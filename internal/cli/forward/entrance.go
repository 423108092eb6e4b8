package forward

import (
	"context"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// acceptPause is the rest after a socket has failed, as when files run out.
const acceptPause = time.Second

// entrance is a port whose connections or datagrams go into tunnels.
type entrance struct {
	// One of these is set.
	tcp *net.TCPListener
	udp *udpPort

	// first opens each tunnel, which leads to target. Without it, each connection names
	// its own target, by SOCKS.
	first      []byte
	target     string
	preference mpsctp.Preference
	route      route
	// patience bounds the wait for a tunnel, and lifetime that of a datagram.
	patience, lifetime time.Duration
	report             func(error)
}

// listen takes 0.0.0.0 for IPv6 too, as package net does, unless the family is "4".
func listen(at Endpoint, family string) (*entrance, error) {
	if at.UDP {
		udp, err := listenUDP(at.network()+family, at.address())
		return &entrance{udp: udp}, err
	}
	socket, err := net.Listen(at.network()+family, at.address())
	tcp, _ := socket.(*net.TCPListener)
	return &entrance{tcp: tcp}, err
}

func (e *entrance) address() string {
	if e.udp != nil {
		return e.udp.LocalAddr().String()
	}
	return e.tcp.Addr().String()
}

func (e *entrance) socket() io.Closer {
	if e.udp != nil {
		return e.udp
	}
	return e.tcp
}

// serve closes the port when the context ends, and returns after the last tunnel.
func (e *entrance) serve(ctx context.Context) {
	defer context.AfterFunc(ctx, func() { e.socket().Close() })()
	defer e.socket().Close()
	var tunnels sync.WaitGroup
	defer tunnels.Wait()
	next := e.acceptTCP
	if e.udp != nil {
		next = newFlows(e).receive
	}
	for ctx.Err() == nil {
		if err := next(ctx, &tunnels); err != nil && ctx.Err() == nil {
			e.report(err)
			redial.Sleep(ctx, acceptPause)
		}
	}
}

func (e *entrance) acceptTCP(ctx context.Context, tunnels *sync.WaitGroup) error {
	tcp, err := e.tcp.AcceptTCP()
	if err != nil {
		return err
	}
	tunnels.Go(func() {
		carry := e.carryFixed
		if e.first == nil {
			carry = e.carrySOCKS
		}
		if err := carry(ctx, tcp); err != nil && ctx.Err() == nil {
			e.report(err)
		}
	})
	return nil
}

func (e *entrance) carryFixed(ctx context.Context, tcp *net.TCPConn) error {
	err := e.carry(ctx, tcp, e.first, func() {})
	if err != nil {
		reset(tcp)
	}
	return cannotForward(e.target, err)
}

func (e *entrance) carrySOCKS(ctx context.Context, tcp *net.TCPConn) error {
	defer tcp.Close()
	spare := context.AfterFunc(ctx, func() { tcp.Close() })
	_ = tcp.SetDeadline(time.Now().Add(socksTime)) // these fail only if the connection has
	target, err := readSOCKS(tcp)
	_ = tcp.SetDeadline(time.Time{})
	spare()
	if err != nil {
		return fmt.Errorf("SOCKS from %v: %w", tcp.RemoteAddr(), err)
	}
	if err = e.carry(ctx, tcp, request{Endpoint: target}.frame(), func() { replySOCKS(tcp, socksSucceeded) }); err != nil {
		replySOCKS(tcp, socksReplyTo(err))
	}
	return cannotForward(target.String(), err)
}

// carry reads nothing from tcp until the other side has accepted, and so can ask again on
// the next link if this one turns out to be dead. After an error, tcp is still open.
func (e *entrance) carry(ctx context.Context, tcp *net.TCPConn, first []byte, accepted func()) error {
	deadline := time.Now().Add(e.patience)
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return e.route(ctx, func(l *link) error {
		t, err := l.open(first, e.preference, deadline)
		if err == nil {
			accepted()
			t.join(l.alive, tcp)
		}
		return err
	})
}

func cannotForward(target string, err error) error {
	if err != nil {
		return fmt.Errorf("cannot forward to %s: %w", target, err)
	}
	return nil
}
