package speedtest

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Result is what the receiving side has got in one test.
type Result struct {
	Direction Direction
	Bytes     int64
	Elapsed   time.Duration
	Paths     []PathResult
	// Interrupted is set if the test did not run to its end. A receiving side then does
	// not know the paths' losses.
	Interrupted bool
}

// Rate returns the rate of the application's bytes.
func (r Result) Rate() units.Rate { return units.RateOf(r.Bytes, r.Elapsed) }

// PathResult is one path's part in a test.
type PathResult struct {
	// Path is as this side saw it afterwards.
	Path mpsctp.Path
	// Rate is the total's share that this path delivered.
	Rate units.Rate
	// RTT, the mean under load, and Loss are as the sending side saw them.
	RTT  time.Duration
	Loss float64
}

// connection is what a test needs beside stream 0.
type connection interface {
	Paths() []mpsctp.Path
	OpenStream() (*mpsctp.Stream, error)
	OpenStreamID(mpsctp.StreamID) (*mpsctp.Stream, error)
}

// peer is either side of the connection.
type peer struct {
	out    io.Writer
	frames *frame.Reader
	conn   connection
	Observer
}

// count is what has arrived, and by when.
type count struct {
	bytes   int64
	elapsed time.Duration
}

func (c count) body() frame.Body { return frame.Body{}.Int(c.bytes).Int(int64(c.elapsed)) }

func parseCount(f *frame.Frame) (count, error) {
	c := count{f.Count(), time.Duration(f.Count())}
	return c, f.Err()
}

// measurement is one test on one side.
type measurement struct {
	*peer
	Test
	uses usage

	mu      sync.Mutex
	arrived count
}

func (m *measurement) note(c count) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.arrived = c
}

func (m *measurement) latest() count {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.arrived
}

func (p *peer) run(ctx context.Context, t Test, sending bool) (err error) {
	m := &measurement{peer: p, Test: t}
	ended := p.OnStart(t, func() int64 { return m.latest().bytes })
	if sending {
		err = m.send(ctx)
	} else {
		err = m.receive()
	}
	ended()
	arrived := m.latest()
	if err == nil || ctx.Err() != nil && arrived.bytes > 0 {
		result := Result{Direction: t.Direction, Bytes: arrived.bytes, Elapsed: arrived.elapsed, Interrupted: err != nil}
		result.Paths = m.uses.divide(result.Rate(), p.conn.Paths())
		p.OnResult(result)
	}
	return err
}
