package mpsctp

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// ConnectionState describes the TLS handshake. Without [Config.TLS] it is the
// zero value, whose HandshakeComplete is false.
func (c *Conn) ConnectionState() tls.ConnectionState {
	if c.tlsState == nil {
		return tls.ConnectionState{}
	}
	return *c.tlsState
}

// secure runs the TLS handshake, without the lock, and hands its outcome to the
// association.
func (c *Conn) secure(ctx context.Context) {
	role, binding, first := tls.Server, c.core.Binding(), c.core.Paths()[0].Route
	if c.core.Dialer() {
		role = tls.Client
	}
	c.mu.Unlock()
	// The Config's callbacks get this context, which ends with the association.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-c.gone:
			cancel()
		case <-ctx.Done():
		}
	}()
	carrier := &handshakeConn{ctx: ctx, engine: &c.engine, route: first}
	state, secret, err := exportSecret(ctx, role(carrier, c.settings.TLS), binding)
	if err == nil {
		err = carrier.sendFlight()
	}
	c.mu.Lock()
	switch {
	case err == nil:
		c.tlsState = &state
		c.core.SetKeys(now(), [seal.SecretSize]byte(secret))
	case ctx.Err() == nil:
		c.core.FailHandshake(err, publicReason(err))
	}
	c.flush()
}

// publicReason says why a handshake failed, in about as much detail as a TLS
// alert. The whole error may name certificates, which TLS 1.3 hides, or files.
func publicReason(err error) string {
	if errors.Is(err, errWrongSecret) {
		return errWrongSecret.Error()
	}
	if text, ok := strings.CutPrefix(err.Error(), "tls: "); ok {
		summary, _, _ := strings.Cut(text, ":")
		return summary
	}
	return "its configuration refused the handshake or the certificate"
}

func exportSecret(ctx context.Context, conn *tls.Conn, binding []byte) (state tls.ConnectionState, secret []byte, err error) {
	if err := conn.HandshakeContext(ctx); err != nil {
		return state, nil, err
	}
	state = conn.ConnectionState()
	// A Config from GetConfigForClient has its own MinVersion.
	if state.Version < tls.VersionTLS13 {
		return state, nil, errors.New("tls: version 1.3 is required")
	}
	secret, err = state.ExportKeyingMaterial(seal.Label, binding, seal.SecretSize)
	return state, secret, err
}

// handshakeConn is the byte stream that carries the TLS handshake. The
// association bounds its time.
type handshakeConn struct {
	ctx context.Context
	*engine
	route assoc.Route
	// flight holds what TLS has written, until TLS reads or succeeds. So an alert
	// is never sent, and cannot arrive ahead of the ABORT, which gives a better
	// reason.
	flight []byte
}

func (h *handshakeConn) sendFlight() (err error) {
	if len(h.flight) > 0 {
		h.do(func(core *assoc.Association) { err = core.WriteHandshake(now(), h.flight) })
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
		if !read {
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
