// Package speedtest measures what a connection carries, in total and per path.
//
// For each test the client sends a request. The side that is to receive says
// when it is ready, and times the data from then on. At the end it returns its
// count, and the side that sent returns what it knows of each path.
package speedtest

import (
	"context"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

var protocol = frame.Protocol{Name: "speedtest", Version: 1}

const (
	kindRequest frame.Kind = iota + 1 // a Test
	kindReady
	kindData
	kindEnd
	kindCount // bytes, nanoseconds
	kindPaths // a count, and that many of: id, bytes acknowledged, bytes lost, RTT
	kindGoodbye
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
	// OnStart is told of a test, and how to learn the bytes that it has moved so
	// far. What it returns is called when the test has ended.
	OnStart  func(t Test, moved func() int64) (ended func())
	OnResult func(Result)
}

// Run runs tests as the client, and closes conn.
func Run(ctx context.Context, conn *mpsctp.Conn, tests []Test, o Observer) error {
	return converse(ctx, conn, o, func(p *peer) error {
		for _, t := range tests {
			if err := frame.Write(conn, kindRequest, t.body()); err != nil {
				return err
			}
			if err := p.run(ctx, t, t.Direction == Upload); err != nil {
				return err
			}
		}
		return frame.Write(conn, kindGoodbye, nil)
	})
}

// Serve runs the tests that a client asks for, and closes conn.
func Serve(ctx context.Context, conn *mpsctp.Conn, o Observer) error {
	return converse(ctx, conn, o, func(p *peer) error { return p.serve(ctx) })
}

func converse(ctx context.Context, conn *mpsctp.Conn, o Observer, talk func(*peer) error) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	defer conn.Close()
	if err := protocol.Greet(conn); err != nil {
		return err
	}
	err := talk(&peer{out: conn, frames: frame.NewReader(conn), paths: conn.Paths, Observer: o})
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
