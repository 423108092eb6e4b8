package forward

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// leasePause is the rest before a lease is asked for again.
const leasePause = time.Second

// keepLease has the server listen for a rule, on every link. Until that has worked once, it
// gives up if it is not allowed, and without Retry at any refusal.
func (c *Client) keepLease(ctx context.Context, rule Rule, name string) error {
	r := request{Endpoint: rule.Listen, listen: true, client: name, lifetime: c.Lifetime, preference: rule.Preference}
	worked, told := false, ""
	for {
		err := explainAge(c.onEachLink(ctx, func(l *clientLink) error {
			return l.holdLease(r, rule, func(address string) {
				worked, told = true, ""
				c.OnListen(rule, address)
			})
		}), "reverse rules")
		if refused, ok := errors.AsType[*refusal](err); ok {
			err = fmt.Errorf("the server does not listen on %v: %w", rule.Listen, err)
			if !worked && (refused.cause == notAllowed || !c.Dialer.Retry) {
				return err
			} else if err.Error() != told {
				told = err.Error()
				c.OnError(err)
			}
		}
		if !redial.Sleep(ctx, leasePause) {
			return ctx.Err()
		}
	}
}

// holdLease returns when the lease has ended, or its link is retired.
func (l *clientLink) holdLease(r request, rule Rule, granted func(address string)) error {
	stream, err := l.newStream(mpsctp.NoPreference)
	if err != nil {
		return err
	}
	defer stream.Close()
	// The server's first tunnel may overtake its answer.
	l.mu.Lock()
	l.rules[stream.ID()] = rule
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.rules, stream.ID())
	}()
	_, address, err := l.ask(stream, r.frame(), time.Time{})
	if err != nil {
		return err
	}
	granted(address)
	defer context.AfterFunc(l.active, func() { stream.Close() })()
	_, err = io.Copy(io.Discard, stream)
	return err
}

// answer leads one of the server's tunnels to the target of its rule. The server has no
// say in where that is.
func (c *Client) answer(l *clientLink, stream *mpsctp.Stream, first *frame.Frame) error {
	lease, err := parseReturn(first)
	if err != nil {
		return err
	}
	l.mu.Lock()
	rule, ok := l.rules[lease]
	l.mu.Unlock()
	if !ok {
		return refuse(notAllowed, "a connection has arrived for a reverse rule that has ended")
	}
	if err := stream.SetPreference(rule.Preference); err != nil {
		return err
	}
	target := rule.Target
	socket, err := (&net.Dialer{Timeout: connectTime}).DialContext(l.alive, target.network(), target.address())
	if err == nil {
		l.accept(stream, socket, c.Lifetime)
	}
	return cannotForward(target.String(), err)
}
