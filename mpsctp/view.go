package mpsctp

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"syscall"
	"time"
)

// Net returns a view of the connection that behaves as a TCP connection does,
// for code such as net/http, gRPC and crypto/tls.
//
//   - Close returns at once. Delivery goes on while the process lives, until the
//     peer has taken nothing for [Config.Linger]. [Conn.Close] waits for it.
//   - A write just after the peer's Close succeeds, and is dropped. Later ones fail.
//   - Errors also match [syscall.ECONNRESET] and [syscall.EPIPE] where TCP's do.
//   - It has CloseWrite, and it has ConnectionState only if it is encrypted.
func (c *Conn) Net() net.Conn { return newView(c.zero, c.closeInBackground) }

// Net is like [Conn.Net], for one stream. Its Close is [Stream.Close], which
// leaves the connection open.
func (s *Stream) Net() net.Conn { return newView(s, s.Close) }

// Net returns a view of the listener whose Accept returns the [Conn.Net] of each
// connection. Closing it closes the listener.
func (l *Listener) Net() net.Listener { return listenerView{l} }

// DialContext is [Dial] for the likes of net/http's Transport: it returns the
// [Conn.Net] of the connection. A refusal also matches [syscall.ECONNREFUSED].
//
// The network is ignored, since a connection uses both IPv4 and IPv6. The Config
// may be nil.
func (c *Config) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := Dial(ctx, address, c)
	if err != nil {
		return nil, withErrno(err)
	}
	return conn.Net(), nil
}

type listenerView struct{ listener *Listener }

func (v listenerView) Addr() net.Addr { return v.listener.Addr() }
func (v listenerView) Close() error   { return v.listener.Close() }

func (v listenerView) Accept() (net.Conn, error) {
	conn, err := v.listener.AcceptConn(context.Background())
	if err != nil {
		return nil, err
	}
	return conn.Net(), nil
}

// view is a stream with the manners of a TCP connection.
type view struct {
	stream *Stream
	close  func() error
	late   lateWrites
}

// encryptedView is a type of its own because net/http takes whatever has a
// ConnectionState method for a TLS connection.
type encryptedView struct{ *view }

func (v encryptedView) ConnectionState() tls.ConnectionState { return v.stream.conn.ConnectionState() }

func newView(s *Stream, close func() error) net.Conn {
	v := &view{stream: s, close: close}
	if s.conn.tlsState != nil {
		return encryptedView{v}
	}
	return v
}

func (v *view) Read(p []byte) (int, error) {
	n, err := v.stream.Read(p)
	return n, withErrno(err)
}

func (v *view) Write(p []byte) (int, error) {
	n, err := v.stream.Write(p)
	if closedByPeer(err) && v.late.drop(v.stream.conn, len(p)-n) {
		return len(p), nil
	}
	return n, withErrno(err)
}

func (v *view) ReadFrom(r io.Reader) (int64, error) { return copyPooled(v, r) }
func (v *view) WriteTo(w io.Writer) (int64, error)  { return copyPooled(w, v) }
func (v *view) Close() error                        { return v.close() }
func (v *view) CloseWrite() error                   { return v.stream.CloseWrite() }
func (v *view) LocalAddr() net.Addr                 { return v.stream.LocalAddr() }
func (v *view) RemoteAddr() net.Addr                { return v.stream.RemoteAddr() }
func (v *view) SetDeadline(t time.Time) error       { return v.stream.SetDeadline(t) }
func (v *view) SetReadDeadline(t time.Time) error   { return v.stream.SetReadDeadline(t) }
func (v *view) SetWriteDeadline(t time.Time) error  { return v.stream.SetWriteDeadline(t) }

// withErrno makes an error also match what the system would give over TCP.
func withErrno(err error) error {
	op, ok := errors.AsType[*net.OpError](err)
	switch {
	case !ok:
	case errors.Is(err, ErrRefused):
		op.Err = classifyAs(op.Err, syscall.ECONNREFUSED)
	case errors.Is(err, ErrShutdown):
		op.Err = classifyAs(op.Err, syscall.EPIPE)
	case errors.Is(err, ErrReset) && op.Op == "write": // TCP gives the first once, and then the second
		op.Err = classifyAs(op.Err, syscall.ECONNRESET, syscall.EPIPE)
	case errors.Is(err, ErrReset):
		op.Err = classifyAs(op.Err, syscall.ECONNRESET)
	}
	return err
}
