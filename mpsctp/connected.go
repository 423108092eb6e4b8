package mpsctp

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// ownEnd and peerEnd stand in for the addresses of a connected conn. Their port
// is the SCTP port that WebRTC expects.
var (
	ownEnd  = netip.AddrPortFrom(netip.IPv4Unspecified(), uint16(assoc.DefaultPort))
	peerEnd = ownEnd
)

// Client starts a connection over conn, which must keep the boundaries of what
// is written to it, as DTLS or a connected UDP socket does. The peer may be a
// server, or another client. There is one path, and packets stay at 1,200 bytes
// unless [Config.MaxPacketSize] is set.
//
// The connection takes over conn, and closes it when it ends or fails to start.
func Client(ctx context.Context, conn net.Conn, cfg *Config) (*Conn, error) {
	return over(conn, "dial", cfg, newSettings, func(s *settings, socket udp.Socket) (*Conn, error) {
		d := newDialer(s, []netip.AddrPort{peerEnd})
		d.sockets = []*boundSocket{{Socket: socket}}
		return d.connect(ctx)
	})
}

// Server waits for a connection over conn. It is otherwise like [Client].
func Server(ctx context.Context, conn net.Conn, cfg *Config) (*Conn, error) {
	return over(conn, "accept", cfg, listenerSettings, func(s *settings, socket udp.Socket) (*Conn, error) {
		l := newListener(s, []udp.Socket{socket}, nil)
		defer l.Close()
		c, err := l.AcceptConn(ctx)
		return c, errors.Unwrap(err)
	})
}

func over(conn net.Conn, op string, cfg *Config, settle func(*Config) (*settings, error), start func(*settings, udp.Socket) (*Conn, error)) (c *Conn, err error) {
	s, err := settle(cfg)
	if err == nil {
		s.core.MaxPacketSize, s.core.MaxPaths = cmp.Or(s.MaxPacketSize, assoc.BasePacketSize), 1
		s.core.TCP = false
		// The hook keeps both sides from looking for interfaces.
		s.ListenPacket = func(string, string) (net.PacketConn, error) { return nil, errors.ErrUnsupported }
		c, err = start(s, udp.WrapConnected(conn, ownEnd, peerEnd))
	} else {
		conn.Close()
	}
	if err != nil {
		return nil, &net.OpError{Op: op, Net: network, Source: conn.LocalAddr(), Addr: conn.RemoteAddr(), Err: err}
	}
	c.local, c.remote = conn.LocalAddr(), conn.RemoteAddr()
	return c, nil
}
