// Package forward carries TCP connections over one multipath connection, each
// on a stream of its own.
//
// The client opens a stream and names a target, and the server accepts or
// refuses. Data goes in frames, so that an end in order, which has a frame, can
// be told from a reset, which has none.
package forward

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

var protocol = frame.Protocol{Name: "forward", Version: 1}

const (
	kindOpen frame.Kind = iota + 1 // the target
	kindAccepted
	kindRefused // the reason
	kindData    // bytes
	kindEnd     // of one direction
)

const bufferSize = 32 << 10

// tunnel is a stream, with the reader that has read its opening.
type tunnel struct {
	stream net.Conn
	frames *frame.Reader
}

func newTunnel(stream net.Conn) tunnel { return tunnel{stream, frame.NewReader(stream)} }

// join copies both ways until both have ended, and closes both ends.
func (t tunnel) join(ctx context.Context, tcp *net.TCPConn) {
	defer tcp.Close()
	defer context.AfterFunc(ctx, func() { reset(tcp) })()
	var halves sync.WaitGroup
	defer halves.Wait()
	// The stream is closed by whichever half is the last to end in order.
	ended := make(chan struct{}, 2)
	end := func() {
		ended <- struct{}{}
		if len(ended) == cap(ended) {
			t.stream.Close()
		}
	}
	halves.Go(func() {
		if t.fromTCP(tcp) != nil {
			t.stream.Close()
		}
		end()
	})
	switch err := t.toTCP(tcp); {
	case err == nil:
		end()
		_, _ = t.frames.Next() // returns when either side has closed the stream
	case errors.Is(err, errTCPGone):
		end()
		return // what it sent before it went is still to be read
	default:
		reset(tcp)
	}
	t.stream.Close()
	_ = tcp.SetReadDeadline(time.Now())
}

// reset tells the application that what it has got may not be all.
func reset(tcp *net.TCPConn) {
	_ = tcp.SetLinger(0)
	tcp.Close()
}

var errTCPGone = errors.New("the TCP connection takes no more")

// fromTCP returns the TCP connection's error alone. If the stream takes no more,
// what it has brought is still to be passed on, and the other half finds out why.
func (t tunnel) fromTCP(tcp *net.TCPConn) error {
	for buffer := frame.NewBuffer(bufferSize); ; {
		n, err := tcp.Read(buffer.Room())
		switch {
		case errors.Is(err, io.EOF):
			_ = frame.Write(t.stream, kindEnd, nil)
			return nil
		case err != nil:
			return err
		case buffer.Send(t.stream, kindData, n) != nil:
			return nil
		}
	}
}

func (t tunnel) toTCP(tcp *net.TCPConn) error {
	for {
		f, err := t.frames.Next()
		switch {
		case err != nil:
			return err
		case f.Kind == kindEnd:
			_ = tcp.CloseWrite() // if it is gone, reading it says so
			return nil
		case f.Kind != kindData:
			return f.Unexpected()
		}
		if _, err := tcp.Write(f.Rest()); err != nil {
			return errTCPGone
		}
	}
}
