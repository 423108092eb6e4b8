package mpsctp

import (
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// StreamID names a stream within its connection. An id is used again once both
// sides have closed its stream.
type StreamID uint16

// Stream is one of a connection's flows of data, in both directions. A loss or
// a slow reader on one stream does not hold up another.
type Stream struct {
	conn *Conn
	core *stream.Stream
	// writeMu keeps each Write in one piece. It comes before the connection's lock.
	writeMu          longMutex
	reading, writing direction
	closed           bool
}

var _ net.Conn = (*Stream)(nil)

func (c *Conn) newStream(core *stream.Stream) *Stream {
	s := &Stream{conn: c, core: core}
	s.reading.L, s.writing.L = &c.mu, &c.mu
	core.OnReadable, core.OnWritable = s.reading.Broadcast, s.writing.Broadcast
	return s
}

// ID returns the stream's id.
func (s *Stream) ID() StreamID { return StreamID(s.core.ID) }

// LocalAddr returns that of the connection.
func (s *Stream) LocalAddr() net.Addr { return s.conn.local }

// RemoteAddr returns that of the connection.
func (s *Stream) RemoteAddr() net.Addr { return s.conn.remote }

// usable returns why a call in a direction must fail, or nil.
func (s *Stream) usable(d *direction) error {
	switch {
	case s.closed || s.conn.closed:
		return net.ErrClosed
	case d.expired:
		return os.ErrDeadlineExceeded
	}
	return nil
}

// Read reads bytes, whatever messages they came in. It returns [io.EOF] once the
// peer has closed the stream or the connection, and all has been read. After any
// other end it returns what had arrived in order, and then the error.
func (s *Stream) Read(p []byte) (n int, err error) {
	err = s.receive(func() (err error) {
		n, err = s.core.Read(p)
		s.conn.read += int64(n)
		return err
	})
	return n, err
}

// receive repeats a read until it does not block.
func (s *Stream) receive(read func() error) error {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		err := s.usable(&s.reading)
		if err == nil {
			err = read()
			if c.core.WindowOpened() {
				c.kick()
			}
		}
		if err != stream.ErrWouldBlock { //nolint:errorlint // never wrapped
			return c.fail("read", err)
		}
		s.reading.Wait()
	}
}

// Write queues bytes, without a message boundary, and blocks while the send
// buffer is full. When it returns, the peer may not have them yet.
func (s *Stream) Write(p []byte) (n int, err error) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	err = s.send(func() (int, error) {
		queued, err := s.core.Write(p[n:])
		n += queued
		return queued, err
	})
	return n, err
}

// send repeats a write until it does not block.
func (s *Stream) send(write func() (int, error)) error {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	for {
		if err := s.usable(&s.writing); err != nil {
			return c.fail("write", err)
		}
		idle := c.core.Delivered()
		queued, err := write()
		c.written += int64(queued)
		switch {
		case queued == 0:
		case idle:
			c.flush()
		default: // until the goroutine runs, further writes share its packets
			c.kick()
		}
		if err != stream.ErrWouldBlock { //nolint:errorlint // never wrapped
			return c.fail("write", err)
		}
		if queued == 0 {
			s.writing.Wait()
		}
	}
}

// SetPriority lets the stream's data go before that of streams with a lower
// number. Streams of equal priority take turns. The default is zero.
func (s *Stream) SetPriority(priority int) {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	s.core.SetPriority(priority)
}

// CloseWrite ends what this side sends. The peer reads [io.EOF] after the rest,
// and can still write. A standard peer must have stream reset (RFC 6525).
func (s *Stream) CloseWrite() error {
	return s.change("close", func() error {
		if s.conn.core.Features()&wire.StreamReset == 0 {
			return fmt.Errorf("%w: the peer cannot reset streams", errors.ErrUnsupported)
		}
		s.core.CloseWrite()
		s.conn.kick()
		return nil
	})
}

// Close ends both directions, and discards what is unread. It does not wait:
// what was written is delivered while the connection lasts.
func (s *Stream) Close() error {
	return s.change("close", func() error {
		s.closed = true
		s.core.CloseRead()
		s.core.CloseWrite()
		s.conn.deadlines.stop(&s.reading)
		s.conn.deadlines.stop(&s.writing)
		s.conn.kick()
		return nil
	})
}

// SetDeadline implements [net.Conn].
func (s *Stream) SetDeadline(t time.Time) error { return s.setDeadline(t, &s.reading, &s.writing) }

// SetReadDeadline implements [net.Conn].
func (s *Stream) SetReadDeadline(t time.Time) error { return s.setDeadline(t, &s.reading) }

// SetWriteDeadline implements [net.Conn].
func (s *Stream) SetWriteDeadline(t time.Time) error { return s.setDeadline(t, &s.writing) }

func (s *Stream) setDeadline(t time.Time, directions ...*direction) error {
	return s.change("set deadline", func() error {
		for _, d := range directions {
			s.conn.deadlines.set(d, t)
		}
		return nil
	})
}

// change runs f with the lock, unless the stream is closed.
func (s *Stream) change(op string, f func() error) error {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.closed || c.closed {
		return c.fail(op, net.ErrClosed)
	}
	defer c.wake()
	return c.fail(op, f())
}
