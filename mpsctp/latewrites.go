package mpsctp

import (
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// maxLateBytes stands for the send buffer that a TCP writer would fill.
const maxLateBytes = 64 << 10

// lateWrites takes a view's writes after the peer has closed. TCP cannot tell
// that from a half-close, so writes succeed until the first of them has drawn a
// reset, a round trip later. TLS's closing alert depends on that.
//
// It is guarded by the connection's lock.
type lateWrites struct {
	bytes int
	// until is when the reset would arrive. It is zero before the first write.
	until time.Time
}

// closedByPeer reports whether a write's error may be due to the peer's orderly
// close.
func closedByPeer(err error) bool {
	return errors.Is(err, ErrShutdown) && !errors.Is(err, stream.ErrWriteClosed)
}

// drop reports whether a write of a size may still seem to succeed.
func (w *lateWrites) drop(c *Conn, size int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	at := time.Now()
	if w.until.IsZero() {
		w.until = at.Add(c.longestRTT())
	}
	if c.shuttingDown || at.After(w.until) || size > maxLateBytes-w.bytes {
		w.bytes = maxLateBytes // no write succeeds after one has failed
		return false
	}
	w.bytes += size
	c.droppedWrite = c.droppedWrite || size > 0
	return true
}

func (c *Conn) longestRTT() (rtt time.Duration) {
	for _, p := range c.core.Paths() {
		rtt = max(rtt, p.RTT)
	}
	return rtt
}
