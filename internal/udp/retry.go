package udp

import (
	"errors"
	"net"
	"time"
)

// The pauses between reads that keep failing.
const (
	firstPause   = time.Millisecond
	longestPause = 100 * time.Millisecond
)

// passes reports whether an error says nothing about the next call.
func passes(err error) bool {
	if errors.Is(err, net.ErrClosed) { // which calls itself temporary
		return false
	}
	var temporary interface{ Temporary() bool }
	var timeout interface{ Timeout() bool }
	return isAny(err, dropErrors) ||
		errors.As(err, &temporary) && temporary.Temporary() ||
		errors.As(err, &timeout) && timeout.Timeout()
}

// backoff keeps a reader from spinning on errors. The zero value follows a success.
type backoff struct {
	pause     time.Duration
	retriedAt time.Time
}

// wait follows a failed read, and ends early if stop is closed. There is no pause
// after the first failure, nor after a read that took its time to fail.
func (b *backoff) wait(stop <-chan struct{}) {
	if time.Since(b.retriedAt) >= firstPause {
		b.pause = 0
	} else {
		b.pause = min(max(2*b.pause, firstPause), longestPause)
		select {
		case <-time.After(b.pause):
		case <-stop:
		}
	}
	b.retriedAt = time.Now()
}

// serveSingly is Serve for a connection that is read one datagram at a time.
// Such a read may return both data and an error.
func serveSingly(read func(buf []byte) (Run, error), handle func([]Run), closing <-chan struct{}) error {
	buf, runs := make([]byte, largeSize), make([]Run, 1)
	var retries backoff
	for {
		run, err := read(buf)
		if len(run.Data) > 0 {
			runs[0], retries = run, backoff{}
			handle(runs)
		}
		switch {
		case err == nil:
		case !passes(err) && !isAny(err, echoErrors):
			return err
		case isClosed(closing):
			return net.ErrClosed
		default:
			retries.wait(closing)
		}
	}
}
