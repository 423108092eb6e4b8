package mpsctp

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// handshakeConn is the byte stream that carries the TLS handshake. The
// association bounds its time.
type handshakeConn struct {
	ctx context.Context
	*engine
	route  assoc.Route
	client bool
	// flight holds what TLS has written, until TLS reads or succeeds. So an alert
	// is never sent, and cannot arrive ahead of the ABORT, which gives a better
	// reason.
	flight []byte
}

func (h *handshakeConn) sendFlight() (err error) {
	if len(h.flight) > 0 {
		h.do(func(core *assoc.Association) {
			if h.client == core.Dialer() { // else it is a ClientHello too many, and Read says so
				err = core.WriteHandshake(now(), h.flight)
			}
		})
		h.flight = nil
	}
	return err
}

func (h *handshakeConn) Read(p []byte) (n int, err error) {
	if err := h.sendFlight(); err != nil {
		return 0, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	read := false
	if err := h.await(h.ctx, func() bool {
		if h.client != h.core.Dialer() {
			read, err = true, errRoleChanged
		} else if !read {
			n, err = h.core.ReadHandshake(p)
			read = !errors.Is(err, stream.ErrWouldBlock)
		}
		return read
	}); err != nil {
		return 0, err
	}
	return n, err
}

func (h *handshakeConn) Write(p []byte) (int, error) {
	h.flight = append(h.flight, p...)
	return len(p), nil
}

func (h *handshakeConn) LocalAddr() net.Addr            { return net.UDPAddrFromAddrPort(h.route.Local) }
func (h *handshakeConn) RemoteAddr() net.Addr           { return net.UDPAddrFromAddrPort(h.route.Remote) }
func (*handshakeConn) Close() error                     { return nil }
func (*handshakeConn) SetDeadline(time.Time) error      { return nil }
func (*handshakeConn) SetReadDeadline(time.Time) error  { return nil }
func (*handshakeConn) SetWriteDeadline(time.Time) error { return nil }
