package speedtest

import (
	"context"
	"crypto/rand"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/throttle"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// A frame is cut to what a limited test sends in this time, so that the test
	// does not run long past its end.
	frameTime = 20 * time.Millisecond
	// rttPeriod is the least time between two readings of the paths' RTTs.
	rttPeriod = 50 * time.Millisecond
)

// Result is what the receiving side has got in one test.
type Result struct {
	Direction Direction
	Bytes     int64
	Elapsed   time.Duration
	Paths     []PathResult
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

// peer is either side of the connection.
type peer struct {
	out    io.Writer
	frames *frame.Reader
	paths  func() []mpsctp.Path
	Observer
}

func (p *peer) run(ctx context.Context, t Test, sending bool) (err error) {
	var (
		moved atomic.Int64
		uses  usage
	)
	result, ended := Result{Direction: t.Direction}, p.OnStart(t, moved.Load)
	if sending {
		uses, err = p.send(ctx, t, &result, &moved)
	} else {
		uses, err = p.receive(&result, &moved)
	}
	ended()
	if err == nil {
		result.Paths = uses.divide(result.Rate(), p.paths())
		p.OnResult(result)
	}
	return err
}

func (p *peer) send(ctx context.Context, t Test, result *Result, moved *atomic.Int64) (usage, error) {
	if _, err := p.frames.Expect(kindReady); err != nil {
		return nil, err
	}
	uses := startUsage(p.paths())
	if err := p.flood(ctx, t, uses, moved); err != nil {
		return nil, err
	}
	count, err := p.frames.Expect(kindCount)
	if err != nil {
		return nil, err
	}
	result.Bytes, result.Elapsed = count.Count(), time.Duration(count.Count())
	if count.Err() != nil {
		return nil, count.Err()
	}
	uses.finish(p.paths())
	return uses, frame.Write(p.out, kindPaths, uses.body())
}

func (p *peer) flood(ctx context.Context, t Test, uses usage, moved *atomic.Int64) error {
	size, left := int64(frame.MaxBody), int64(t.Size)
	if t.Limit > 0 {
		size = int64(min(max(float64(t.Limit)/8*frameTime.Seconds(), 1), frame.MaxBody))
	}
	if left == 0 {
		left = math.MaxInt64
	}
	buffer, out := frame.NewBuffer(int(size)), throttle.Writer(ctx, p.out, t.Limit)
	rand.Read(buffer.Room()) // lest a link compress it
	start := time.Now()
	for read := start; left > 0 && time.Since(start) < t.Duration; left -= size {
		size = min(size, left)
		if err := buffer.Send(out, kindData, int(size)); err != nil {
			return err
		}
		moved.Add(size)
		if time.Since(read) >= rttPeriod {
			read = time.Now()
			uses.readRTTs(p.paths())
		}
	}
	return frame.Write(p.out, kindEnd, nil)
}

func (p *peer) receive(result *Result, moved *atomic.Int64) (usage, error) {
	start := time.Now()
	if err := frame.Write(p.out, kindReady, nil); err != nil {
		return nil, err
	}
	for {
		f, err := p.frames.Next()
		if err != nil {
			return nil, err
		} else if f.Kind == kindEnd {
			break
		} else if f.Kind != kindData {
			return nil, f.Unexpected()
		}
		moved.Add(int64(len(f.Rest())))
	}
	result.Bytes, result.Elapsed = moved.Load(), time.Since(start)
	if err := frame.Write(p.out, kindCount, frame.Body{}.Int(result.Bytes).Int(int64(result.Elapsed))); err != nil {
		return nil, err
	}
	f, err := p.frames.Expect(kindPaths)
	if err != nil {
		return nil, err
	}
	return parseUsage(f)
}
