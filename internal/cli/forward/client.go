package forward

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Client carries what its rules lead to a server and back, and keeps a connection to it.
type Client struct {
	Dialer redial.Dialer
	// ConnectTimeout is how long a TCP connection waits for the server to be reached.
	ConnectTimeout time.Duration
	// Lifetime is how long a datagram is worth sending.
	Lifetime time.Duration
	// OnListen is told the address that a rule has got: for a reverse rule, on each
	// connection to the server.
	OnListen func(rule Rule, address string)
	// OnConnect is told of each connection to the server. What it returns is
	// called when that has ended.
	OnConnect func(*mpsctp.Conn) (ended func())
	// OnError is told of the failures that the client outlives.
	OnError func(error)

	work sync.WaitGroup
	// connected is closed once there is a link.
	connected chan struct{}

	mu   sync.Mutex
	link *clientLink
}

// Run serves the rules until the context ends, unless the first connection fails, or
// shows that a rule cannot work.
func (c *Client) Run(ctx context.Context, rules []Rule) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer c.work.Wait()
	defer cancel(nil)
	c.connected = make(chan struct{})
	for _, rule := range rules {
		if rule.Reverse {
			c.work.Go(func() { cancel(c.keepLease(ctx, rule, rand.Text())) })
		} else if err := c.listen(ctx, rule); err != nil {
			return err
		} else if rule.Target.UDP {
			c.work.Go(func() {
				if err := c.checkUDP(ctx, rule.Target); err != nil {
					cancel(err)
				}
			})
		}
	}
	cancel(c.stayConnected(ctx))
	return context.Cause(ctx)
}

func (c *Client) listen(ctx context.Context, rule Rule) error {
	e, err := listen(rule.Listen, "")
	if err != nil {
		return err
	}
	if !rule.SOCKS {
		e.first, e.target = c.requestFor(rule.Target).frame(), rule.Target.String()
	}
	e.route, e.patience, e.lifetime, e.report = c.route, c.ConnectTimeout+connectTime, c.Lifetime, c.OnError
	e.preference = rule.Preference
	c.OnListen(rule, e.address())
	c.work.Go(func() { e.serve(ctx) })
	return nil
}

func (c *Client) requestFor(e Endpoint) request { return request{Endpoint: e, lifetime: c.Lifetime} }

// checkUDP opens a tunnel to no purpose but to be refused, which a program that sends
// datagrams would never notice.
func (c *Client) checkUDP(ctx context.Context, target Endpoint) error {
	err := explainAge(c.route(ctx, func(l *link) error {
		t, err := l.open(c.requestFor(target).frame(), mpsctp.NoPreference, time.Time{})
		if err == nil {
			t.stream.Close()
		}
		return err
	}), "UDP tunnels")
	if r, ok := errors.AsType[*refusal](err); ok && r.cause == notAllowed {
		return cannotForward(target.String(), err)
	}
	return nil
}

// route makes an attempt on each link in turn, until one is not lost with its link.
func (c *Client) route(ctx context.Context, attempt func(*link) error) error {
	return c.onEachLink(ctx, func(l *clientLink) error { return l.use(attempt) })
}

var errNeverConnected = errors.New("there has been no connection yet")

func (c *Client) onEachLink(ctx context.Context, attempt func(*clientLink) error) (err error) {
	for next := (<-chan struct{})(c.connected); ; {
		select {
		case <-next:
		case <-ctx.Done():
			return fmt.Errorf("the server cannot be reached: %w", cmp.Or(err, errNeverConnected))
		}
		c.mu.Lock()
		l := c.link
		c.mu.Unlock()
		if err = attempt(l); err == nil || errors.As(err, new(*refusal)) || ctx.Err() != nil {
			return err
		}
		next = l.active.Done()
	}
}
