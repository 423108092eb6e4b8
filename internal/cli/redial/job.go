package redial

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// restartTime is the wait for a peer that has reset the connection. It is back
	// already, or is being restarted, or has been stopped for good.
	restartTime = 5 * time.Second
	// maxFruitless bounds the connections in a row on which a job gets no further.
	maxFruitless = 10

	// A job that only receives sends nothing that a restarted peer could reset, so a
	// connection that has been silent for nudgeTime gets a byte on a stream that
	// nobody reads. Frequent keep-alives would also cost the backup links.
	nudgeTime                   = time.Second
	nudgeStream mpsctp.StreamID = 2
)

var errCutOff = fmt.Errorf("%w: the connection stays silent, though the other side takes a new one", mpsctp.ErrUnreachable)

// Job goes on with its work on a connection, and ends that. It reports whether it got
// any further.
type Job func(context.Context, *mpsctp.Conn) (advanced bool, err error)

// Run connects and runs a job, and does so again each time that the connection is lost.
func (d Dialer) Run(ctx context.Context, job Job) error {
	conn, err := d.First(ctx)
	for fruitless := 0; err == nil; {
		w := d.watch(ctx, conn)
		advanced, failure := job(ctx, conn)
		fruitless++
		if advanced || d.Retry {
			fruitless = 0
		}
		if failure != nil && w.replaced.Err() != nil {
			failure = errCutOff
		}
		if !IsLoss(failure) || ctx.Err() != nil || fruitless == maxFruitless {
			w.dismiss()
			return failure
		}
		d.OnTrouble(fmt.Errorf("lost the connection, and will resume on a new one: %w", failure))
		if conn, err = w.await(d.patienceAfter(failure)); err != nil {
			err = giveUp(failure, err)
		}
	}
	return err
}

func giveUp(loss, latest error) error {
	if errors.Is(latest, mpsctp.ErrAuthentication) {
		return latest
	}
	return fmt.Errorf("%w; the other side has not come back (--retry waits for it)", loss)
}

// IsLoss reports whether an error means that a connection has gone, or could not be made.
func IsLoss(err error) bool {
	return errors.Is(err, mpsctp.ErrUnreachable) || errors.Is(err, mpsctp.ErrRefused) ||
		errors.Is(err, mpsctp.ErrReset) || errors.Is(err, mpsctp.ErrUndelivered)
}

// patienceAfter returns when to give up, or nil for never.
func (d Dialer) patienceAfter(loss error) <-chan time.Time {
	switch {
	case d.Retry:
		return nil
	case errors.Is(loss, mpsctp.ErrUnreachable):
		return time.After(d.Patience)
	}
	return time.After(restartTime)
}

// watcher looks for a connection's successor while a job runs.
type watcher struct {
	stop  context.CancelFunc
	ended chan struct{}
	// replaced ends when the search has, and then conn or err is set.
	replaced context.Context
	conn     *mpsctp.Conn
	err      error
}

func (d Dialer) watch(ctx context.Context, old *mpsctp.Conn) *watcher {
	ctx, stop := context.WithCancel(ctx)
	replaced, found := context.WithCancel(context.Background())
	w := &watcher{stop: stop, ended: make(chan struct{}), replaced: replaced}
	go nudge(ctx, old)
	go func() {
		w.conn, w.err = d.Successor(ctx, old, w.ended)
		found()
		old.Abort()
	}()
	return w
}

// await is for after the connection has ended.
func (w *watcher) await(patience <-chan time.Time) (*mpsctp.Conn, error) {
	close(w.ended)
	select {
	case <-w.replaced.Done():
	case <-patience:
	}
	w.stop()
	<-w.replaced.Done()
	return w.conn, w.err
}

func (w *watcher) dismiss() {
	w.stop()
	<-w.replaced.Done()
	if w.conn != nil {
		w.conn.Abort()
	}
}

func nudge(ctx context.Context, conn *mpsctp.Conn) {
	stream, err := conn.OpenStreamID(nudgeStream)
	for seen := int64(0); err == nil && Sleep(ctx, nudgeTime); {
		stats := conn.Stats()
		moved := stats.BytesRead + stats.BytesWritten
		if moved == seen {
			_, err = stream.Write([]byte{0})
			moved++
		}
		seen = moved
	}
}
