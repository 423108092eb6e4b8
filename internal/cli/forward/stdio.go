package forward

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/pipe"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
)

// farewellTime is how long a stopped tunnel has to end in order. ssh stops its proxy at the
// end of each session, which the server should not log as a failure.
const farewellTime = 500 * time.Millisecond

// Stdio joins two ends to one TCP connection from the server to a rule's target. It returns when
// both directions have ended. A read of the input may be left waiting.
func Stdio(ctx context.Context, dialer redial.Dialer, rule Rule, ends pipe.Ends) error {
	conn, err := greeted(dialer).First(ctx)
	if err != nil {
		return err
	}
	l := newLink(context.WithoutCancel(ctx), conn)
	defer l.retire()
	defer l.fail()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewellTime, l.fail) })()
	t, err := l.open(request{Endpoint: rule.Target}.frame(), rule.Preference, time.Time{})
	if err != nil {
		conn.Close()
		return cannotForward(rule.Target.String(), err)
	}
	if err = t.joinEnds(ctx, ends); err != nil && ctx.Err() == nil {
		conn.Abort()
		return err
	}
	return cmp.Or(err, conn.Close())
}

func (t tunnel) joinEnds(ctx context.Context, ends pipe.Ends) error {
	sent, received, gone := make(chan error, 1), make(chan error, 1), make(chan struct{})
	go func(sent chan<- error) { sent <- t.send(ends.In) }(sent)
	go func(received chan<- error) {
		err := t.receive(ends.Out)
		if err == nil {
			err = ends.Out.Close()
		}
		received <- err
		if err == nil {
			_, _ = t.frames.Next() // returns when the server has closed the stream
			close(gone)
		}
	}(received)
	var (
		unsent    error
		abandoned <-chan struct{}
	)
	for sent != nil || received != nil {
		select {
		case unsent = <-sent:
			sent = nil
			if unsent == nil {
				t.sendEnd()
			} else if !errors.Is(unsent, errStreamGone) { // after which the output is still owed the rest
				return unsent
			}
		case err := <-received:
			if err != nil || ends.Interactive {
				return err
			}
			received, abandoned = nil, gone
		case <-abandoned:
			return errStreamGone
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return unsent
}
