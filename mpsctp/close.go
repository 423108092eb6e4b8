package mpsctp

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"slices"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// shutdownTimeout bounds the wait for the peer to finish a shutdown, once it has
// acknowledged everything from this side.
const shutdownTimeout = 5 * time.Second

// Close wakes all blocked calls, discards what is unread, and waits until the
// peer has acknowledged all that was written, for at most [Config.Linger].
// A nil result means delivered; otherwise it is [ErrUndelivered].
//
// Unlike with TCP, the kernel does not deliver the rest after the process exits.
// A program must wait for Close to return. That also works after the Close of
// [Conn.Net], which does not wait.
func (c *Conn) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), c.settings.Linger)
	defer cancel()
	c.mu.Lock()
	if c.closed && !c.unawaited {
		c.mu.Unlock()
		return c.fail("close", net.ErrClosed)
	}
	c.markClosed()
	cause := c.shutDown(ctx, shutdownTimeout)
	if cause != nil {
		cause = c.lingerError()
	}
	return c.finish("close", cause)
}

// closeInBackground is Close without the wait.
func (c *Conn) closeInBackground() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return c.fail("close", net.ErrClosed)
	}
	c.markClosed()
	c.unawaited = true
	c.core.Shutdown()
	c.kick()
	c.wake()
	go c.linger()
	return nil
}

// linger aborts a shutdown that makes no progress for [Config.Linger].
func (c *Conn) linger() {
	ctx, giveUp := context.WithCancel(context.Background())
	defer giveUp()
	stalled := time.AfterFunc(c.settings.Linger, giveUp)
	defer stalled.Stop()

	c.mu.Lock()
	defer c.mu.Unlock()
	// Nothing more is read or written, so memory is freed as the peer acknowledges.
	streams := c.core.Streams()
	left := streams.Memory()
	err := c.await(ctx, func() bool {
		if streams.Memory() < left {
			left = streams.Memory()
			stalled.Reset(c.settings.Linger)
		}
		return c.core.Closed()
	})
	if err != nil {
		c.core.Abort(c.lingerError())
		c.flush()
	}
}

// Shutdown ends the connection in order: writes fail from now on, and it waits
// until each side has all that the other wrote. Unlike Close it lets reads go on,
// up to [io.EOF]. A nil result means delivered. If the context ends first, the
// connection is aborted.
func (c *Conn) Shutdown(ctx context.Context) error {
	c.mu.Lock()
	if c.closed {
		c.mu.Unlock()
		return c.fail("shut down", net.ErrClosed)
	}
	return c.finish("shut down", c.shutDown(ctx, 0))
}

// Abort ends the connection at once. What has not been delivered is lost, and
// the peer's calls fail with [ErrReset]. Abort returns when it has told the peer
// three times, which takes a few round trips, and at most 100 ms.
func (c *Conn) Abort() {
	c.mu.Lock()
	c.markClosed()
	_ = c.finish("abort", nil)
}

// markClosed makes every later call fail.
func (c *Conn) markClosed() {
	c.unawaited = false
	if c.closed {
		return
	}
	c.closed = true
	if c.core.Streams() != nil {
		c.core.Streams().CloseReads()
	}
	for d := range c.deadlines {
		c.deadlines.stop(d)
	}
}

// shutDown waits until the peer has all the data, and then until the association
// has closed. A timeout other than zero bounds the second wait.
func (c *Conn) shutDown(ctx context.Context, timeout time.Duration) error {
	c.shuttingDown = true
	c.core.Shutdown()
	c.flush()
	if err := c.await(ctx, func() bool { return c.core.Closed() || c.core.Delivered() }); err != nil {
		return err
	}
	if timeout == 0 {
		return c.await(ctx, c.core.Closed)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	_ = c.await(ctx, c.core.Closed)
	return nil
}

// lingerError says why [Config.Linger] has run out.
func (c *Conn) lingerError() error {
	if slices.ContainsFunc(c.core.Paths(), func(p assoc.PathInfo) bool { return p.State == pathmgr.Active }) {
		return classifyAs(fmt.Errorf("the peer did not take it within %v", c.settings.Linger), syscall.ETIMEDOUT)
	}
	return classifyAs(fmt.Errorf("%w: no path works, after a wait of %v", ErrUnreachable, c.settings.Linger), syscall.ETIMEDOUT)
}

// finish aborts what is left, gives up the lock, and waits for the sockets.
func (c *Conn) finish(op string, cause error) error {
	c.core.Abort(net.ErrClosed)
	c.flush()
	if !c.core.Delivered() || c.droppedWrite {
		cause = undelivered(cmp.Or(cause, c.core.Err(), ErrShutdown))
	}
	c.mu.Unlock()
	<-c.gone
	return c.fail(op, cause)
}

// ended returns why nothing new can be started, or nil.
func (c *Conn) ended() error {
	switch {
	case c.closed:
		return net.ErrClosed
	case c.core.Closed():
		return cmp.Or(c.core.Err(), ErrShutdown)
	}
	return nil
}
