// Package speedtest measures what a connection carries, in total and per path.
//
// For each test the client sends a request. The side that is to receive says
// when it is ready, and times the data from then on. At the end it returns its
// count, and the side that sent returns what it knows of each path.
//
// The data has a stream of its own, so that what is still queued when the time is up
// can be dropped. With the first release it goes in frames, and has to drain.
package speedtest

import (
	"context"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	kindRequest frame.Kind = iota + 1 // a Test
	kindReady                         // whether the receiver takes a stream
	kindData
	kindEnd
	kindCount // bytes, nanoseconds
	kindPaths // a count, and that many of: id, bytes acknowledged, bytes lost, RTT
	kindGoodbye
	kindStream   // the id of the one that has the data
	kindProgress // a count so far
)

// MaxDuration is the longest test.
const MaxDuration = 24 * time.Hour

// Direction is the way that data goes, as the client sees it.
type Direction uint8

// The directions.
const (
	Upload Direction = iota
	Download
)

func (d Direction) String() string { return [...]string{"upload", "download"}[d] }

// Test ends after its Duration, or its Size if that is set and comes first.
type Test struct {
	Direction Direction
	Duration  time.Duration
	Size      units.Size
	// Limit, unless zero, is the most that is offered.
	Limit units.Rate
}

func (t Test) body() frame.Body {
	return frame.Body{}.Int(int64(t.Direction)).Int(int64(t.Duration)).Int(int64(t.Size)).Int(int64(min(math.Ceil(float64(t.Limit)), 1e18)))
}

func parseTest(f *frame.Frame) (Test, error) {
	if f.Kind != kindRequest {
		return Test{}, f.Unexpected()
	}
	t := Test{
		Direction: Direction(f.Between(0, int64(Download))), Duration: time.Duration(f.Between(1, int64(MaxDuration))),
		Size: units.Size(f.Count()), Limit: units.Rate(f.Count()),
	}
	return t, f.Err()
}

// Observer follows the tests on a connection.
type Observer struct {
	// OnStart is told of a test, and how to learn the bytes that have arrived so
	// far. What it returns is called when the test has ended.
	OnStart func(t Test, arrived func() int64) (ended func())
	// OnResult is also told of a test that is interrupted, if any of it has arrived.
	OnResult func(Result)
}

// Run runs tests as the client, and closes conn. It returns how many it has finished.
func Run(ctx context.Context, conn *mpsctp.Conn, tests []Test, o Observer) (finished int, err error) {
	err = converse(ctx, conn, o, func(p *peer) error {
		for _, t := range tests {
			if err := frame.Write(conn, kindRequest, t.body()); err != nil {
				return err
			}
			if err := p.run(ctx, t, t.Direction == Upload); err != nil {
				return err
			}
			finished++
		}
		return frame.Write(conn, kindGoodbye, nil)
	})
	return finished, err
}

// Serve runs the tests that a client asks for, and closes conn.
func Serve(ctx context.Context, conn *mpsctp.Conn, o Observer) error {
	return converse(ctx, conn, o, func(p *peer) error { return p.serve(ctx) })
}

func converse(ctx context.Context, conn *mpsctp.Conn, o Observer, talk func(*peer) error) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	if err := frame.Speedtest.Greet(conn); err != nil {
		return err
	}
	conn.SetPriority(1)
	err := talk(&peer{out: conn, frames: frame.NewReader(conn), conn: conn, Observer: o})
	if err != nil {
		conn.Abort()
	}
	return err
}

func (p *peer) serve(ctx context.Context) error {
	for {
		f, err := p.frames.Next()
		if err != nil || f.Kind == kindGoodbye {
			return err
		}
		t, err := parseTest(f)
		if err == nil {
			err = p.run(ctx, t, t.Direction == Download)
		}
		if err != nil {
			return err
		}
	}
}
