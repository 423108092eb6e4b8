// Package redial gets a command back to its peer after an outage or a restart.
package redial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// checkPeriod is how often a connection's paths are looked at, and the first
	// pause between dials.
	checkPeriod  = 250 * time.Millisecond
	longestPause = 2 * time.Second
	// recoveryTime is how long a connection gets to recover once a new one has shown
	// that the outage is over. Without a working path it probes twice a second.
	recoveryTime = time.Second
)

// Dialer makes connections to one peer.
type Dialer struct {
	Dial func(context.Context) (*mpsctp.Conn, error)
	// Retry is set if the command never gives up, not even on its first connection.
	Retry bool
	// Patience is how long a job without Retry waits out an outage, once its
	// connection has timed out.
	Patience time.Duration
	// OnTrouble is told of the failures that are outlived, but not of repeats.
	OnTrouble func(error)
}

// First makes the first connection. Without Retry it dials once, since a mistake is
// likelier then than an outage.
func (d Dialer) First(ctx context.Context) (*mpsctp.Conn, error) {
	if !d.Retry {
		return d.Dial(ctx)
	}
	return d.persist(ctx, func() bool { return true })
}

// persist dials while it is needed, until it connects or meets another secret or
// command.
func (d Dialer) persist(ctx context.Context, needed func() bool) (_ *mpsctp.Conn, latest error) {
	for rest := checkPeriod; ; rest = min(2*rest, longestPause) {
		conn, err := d.Dial(ctx)
		switch {
		case err == nil || errors.Is(err, mpsctp.ErrAuthentication) || errors.As(err, new(frame.MismatchError)):
			return conn, err
		case ctx.Err() != nil:
			return nil, err
		case needed() && (latest == nil || latest.Error() != err.Error()):
			d.OnTrouble(fmt.Errorf("cannot connect yet: %w", err))
		}
		latest = err
		if !Sleep(ctx, rest) || !needed() {
			return nil, latest
		}
	}
}

// Successor returns a new connection once the old one has no working path, and the peer
// answers all the same. It does not wait for the old one to time out: a peer that has
// restarted cannot always reset it. ended is closed when the old one has ended, or is
// of no more use.
func (d Dialer) Successor(ctx context.Context, old *mpsctp.Conn, ended <-chan struct{}) (*mpsctp.Conn, error) {
	down := func() bool {
		select {
		case <-ended:
			return true
		default:
			return CutOff(old)
		}
	}
	for ctx.Err() == nil {
		if !down() {
			pause(ctx, checkPeriod, ended)
			continue
		}
		conn, err := d.persist(ctx, down)
		if err != nil && down() {
			return nil, err
		} else if err != nil {
			continue
		}
		if pause(ctx, recoveryTime, ended); down() {
			return conn, nil
		}
		conn.Abort()
	}
	return nil, ctx.Err()
}

// CutOff reports whether a connection has paths, and none that works. One that is ending
// in order has closed them all.
func CutOff(conn *mpsctp.Conn) bool {
	paths := slices.DeleteFunc(conn.Paths(), func(p mpsctp.Path) bool { return p.State == pathmgr.Closed })
	return len(paths) > 0 && !slices.ContainsFunc(paths, func(p mpsctp.Path) bool { return p.State == pathmgr.Active })
}

// Sleep reports whether the context has lasted.
func Sleep(ctx context.Context, d time.Duration) bool {
	pause(ctx, d, nil)
	return ctx.Err() == nil
}

func pause(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	select {
	case <-time.After(d):
	case <-wake:
	case <-ctx.Done():
	}
}
