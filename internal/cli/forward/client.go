package forward

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// acceptPause is the rest after a failure to accept, as when files run out.
const acceptPause = time.Second

// Entrance is where TCP connections for a target arrive.
type Entrance struct {
	Listener *net.TCPListener
	Target   Target
}

// Client carries TCP connections to a server, and keeps a connection to it.
type Client struct {
	Dial func(context.Context) (*mpsctp.Conn, error)
	// ConnectTimeout is how long a TCP connection waits for the server to be reached.
	ConnectTimeout time.Duration
	// OnConnect is told of each connection to the server. What it returns is
	// called when that has ended.
	OnConnect func(*mpsctp.Conn) (ended func())
	// OnError is told of the failures that the client outlives.
	OnError func(error)

	work sync.WaitGroup
	mu   sync.Mutex
	link *link
}

// Run serves the entrances until the context ends. Only the first connection to
// the server must succeed: a mistake is likelier then than an outage.
func (c *Client) Run(ctx context.Context, entrances []Entrance) error {
	defer c.work.Wait()
	first, err := c.connect(ctx)
	if err != nil {
		return err
	}
	c.adopt(ctx, first)
	for _, e := range entrances {
		context.AfterFunc(ctx, func() { e.Listener.Close() })
		c.work.Go(func() { c.accept(ctx, e) })
	}
	c.stayConnected(ctx)
	return ctx.Err()
}

func (c *Client) accept(ctx context.Context, e Entrance) {
	for ctx.Err() == nil {
		tcp, err := e.Listener.AcceptTCP()
		if err != nil {
			c.report(ctx, err)
			sleep(ctx, acceptPause)
			continue
		}
		c.work.Go(func() {
			if err := c.carry(ctx, tcp, e.Target); err != nil {
				c.report(ctx, fmt.Errorf("cannot forward to %s: %w", e.Target, err))
				reset(tcp)
			}
		})
	}
}

func (c *Client) report(ctx context.Context, err error) {
	if ctx.Err() == nil {
		c.OnError(err)
	}
}

// carry reads nothing from tcp until the server has accepted, and so can ask
// again on the next link if this one turns out to be dead.
func (c *Client) carry(ctx context.Context, tcp *net.TCPConn, target Target) error {
	deadline := time.Now().Add(c.ConnectTimeout + connectTime)
	waiting, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	for {
		l := c.current()
		t, err := l.open(target, deadline)
		if err == nil {
			t.join(ctx, tcp)
		}
		l.users.Done()
		if err == nil || errors.As(err, new(refusal)) || errors.Is(err, mpsctp.ErrLimit) {
			return err
		}
		select {
		case <-l.retired.Done():
		case <-waiting.Done():
			return fmt.Errorf("the server cannot be reached: %w", err)
		}
	}
}

// refusal is the server's reason.
type refusal string

func (r refusal) Error() string { return string(r) }

func (l *link) open(target Target, deadline time.Time) (tunnel, error) {
	stream, err := l.conn.OpenStream()
	if err != nil {
		return tunnel{}, err
	}
	t := newTunnel(stream)
	spare := context.AfterFunc(l.retired, func() { stream.Close() })
	_ = stream.SetDeadline(deadline) // these fail only if the stream has
	if err = frame.Write(stream, kindOpen, frame.Body{}.Text(string(target))); err == nil {
		err = readAnswer(t.frames)
	}
	_ = stream.SetDeadline(time.Time{})
	if !spare() && err == nil {
		err = net.ErrClosed
	}
	if err != nil {
		stream.Close()
	}
	return t, err
}

func readAnswer(frames *frame.Reader) error {
	switch f, err := frames.Next(); {
	case err != nil:
		return err
	case f.Kind == kindRefused:
		return refusal(f.Text())
	case f.Kind != kindAccepted:
		return refusal(f.Unexpected().Error())
	}
	return nil
}
