package mpsctp

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Conn is a connection over one or more paths: an SCTP association. As a
// [net.Conn] it is stream 0, which both sides have from the start. Give
// [Conn.Net] to code that was written for TCP.
type Conn struct {
	engine
	settings *settings

	// These are set by the handshake, and do not change.
	zero          *Stream
	local, remote net.Addr
	tlsState      *tls.ConnectionState

	// closed is set by Close and Abort, whatever the association's state.
	closed bool
	// unawaited is set by a view's Close, and lets Close still wait for the outcome.
	unawaited bool
	// shuttingDown is set once this side has begun a shutdown.
	shuttingDown bool
	// droppedWrite is set once a view has taken a write that came too late to send.
	droppedWrite bool
	// timeoutReported is set once a call has learnt that the connection timed out.
	timeoutReported atomic.Bool

	warned        []unenforced
	deadlines     deadlines
	events        ring.Queue[Event]
	read, written int64
}

var _ net.Conn = (*Conn)(nil)

func newConn(s *settings, core *assoc.Association, h host) *Conn {
	c := &Conn{settings: s, deadlines: deadlines{}}
	c.init(core, h, func() { h.tend(c.collectEvents()) })
	return c
}

// handshake waits for the association to open, and runs TLS on the way.
func (c *Conn) handshake(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	core := c.core
	c.flush()
	if core.Securing() {
		c.secure(ctx)
	}
	err := c.await(ctx, func() bool { return core.Opened() || core.Closed() })
	switch {
	case core.Opened():
		c.finishOpening()
		return nil
	case err != nil:
		core.Abort(err)
		c.flush()
	}
	return classify(core.Err())
}

func (c *Conn) finishOpening() {
	first := c.core.HandshakeRoute()
	c.local, c.remote = net.UDPAddrFromAddrPort(first.Local), net.UDPAddrFromAddrPort(first.Remote)
	c.zero = c.newStream(c.core.Streams().Zero())
}

// Read reads from stream 0. See [Stream.Read].
func (c *Conn) Read(p []byte) (int, error) { return c.zero.Read(p) }

// Write writes to stream 0. See [Stream.Write].
func (c *Conn) Write(p []byte) (int, error) { return c.zero.Write(p) }

// ReadFrom writes to stream 0. See [Stream.ReadFrom].
func (c *Conn) ReadFrom(r io.Reader) (int64, error) { return c.zero.ReadFrom(r) }

// WriteTo reads from stream 0. See [Stream.WriteTo].
func (c *Conn) WriteTo(w io.Writer) (int64, error) { return c.zero.WriteTo(w) }

// ReadMessage reads from stream 0. See [Stream.ReadMessage].
func (c *Conn) ReadMessage(p []byte) (MessageInfo, error) { return c.zero.ReadMessage(p) }

// WriteMessage writes to stream 0. See [Stream.WriteMessage].
func (c *Conn) WriteMessage(p []byte, opts MessageOptions) error { return c.zero.WriteMessage(p, opts) }

// CloseWrite ends what this side sends on stream 0. See [Stream.CloseWrite].
func (c *Conn) CloseWrite() error { return c.zero.CloseWrite() }

// SetPriority applies to stream 0. See [Stream.SetPriority].
func (c *Conn) SetPriority(priority int) { c.zero.SetPriority(priority) }

// SetDeadline implements [net.Conn], for stream 0.
func (c *Conn) SetDeadline(t time.Time) error { return c.zero.SetDeadline(t) }

// SetReadDeadline implements [net.Conn], for stream 0.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.zero.SetReadDeadline(t) }

// SetWriteDeadline implements [net.Conn], for stream 0.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.zero.SetWriteDeadline(t) }

// LocalAddr returns this side's address on the path that the handshake took.
func (c *Conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the peer's address on the path that the handshake took.
func (c *Conn) RemoteAddr() net.Addr { return c.remote }

// OpenStream opens a stream with a free id: an even one if this side dialled.
// It does not block. The peer learns of the stream when it is written or closed.
func (c *Conn) OpenStream() (*Stream, error) { return c.open((*stream.Set).Open) }

// OpenStreamContext is like OpenStream, but waits while no id is free. An id is
// free again once both sides have closed its stream.
func (c *Conn) OpenStreamContext(ctx context.Context) (*Stream, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var st *stream.Stream
	streams := c.core.Streams()
	ended := func() error { return cmp.Or(c.ended(), streams.WriteErr()) }
	err := c.await(ctx, func() bool {
		if st == nil && ended() == nil && ctx.Err() == nil {
			st, _ = streams.Open()
		}
		return st != nil || ended() != nil
	})
	if st == nil {
		return nil, c.fail("open stream", cmp.Or(err, ended()))
	}
	return c.newStream(st), nil
}

// OpenStreamID opens the stream with an id that the two sides have agreed on.
// If the peer has opened it already, AcceptStream will not return it.
func (c *Conn) OpenStreamID(id StreamID) (*Stream, error) {
	return c.open(func(s *stream.Set) (*stream.Stream, error) { return s.OpenID(wire.StreamID(id)) })
}

func (c *Conn) open(open func(*stream.Set) (*stream.Stream, error)) (*Stream, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.ended(); err != nil {
		return nil, c.fail("open stream", err)
	}
	st, err := open(c.core.Streams())
	if err != nil {
		return nil, c.fail("open stream", err)
	}
	return c.newStream(st), nil
}

// AcceptStream waits for a stream that the peer has opened. It returns [io.EOF]
// once the peer has shut down, and all its streams have been accepted.
func (c *Conn) AcceptStream(ctx context.Context) (*Stream, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	streams := c.core.Streams()
	err := c.await(ctx, func() bool { return c.closed || streams.Acceptable() || streams.ReadErr() != nil })
	switch {
	case err != nil:
	case c.closed:
		err = net.ErrClosed
	case streams.Acceptable():
		return c.newStream(streams.Accept()), nil
	default:
		err = streams.ReadErr()
	}
	return nil, c.fail("accept stream", err)
}
