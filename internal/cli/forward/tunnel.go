package forward

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

const (
	bufferSize = 32 << 10
	// drainTime bounds the rest of one direction, once a write in the other has failed. TCP
	// itself would drop that rest, and an application that only writes would never take it.
	drainTime = 2 * time.Second
)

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
	switch err := t.receive(tcp); {
	case err == nil:
		_ = tcp.CloseWrite() // if it is gone, reading it says so
		end()
		_, _ = t.frames.Next() // returns when either side has closed the stream
	case errors.Is(err, errSocketGone) && !errors.Is(err, os.ErrDeadlineExceeded):
		_ = t.stream.SetWriteDeadline(time.Now().Add(drainTime))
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

var (
	errSocketGone = errors.New("the output takes no more")
	errStreamGone = errors.New("the other side has reset the connection")
)

// fromTCP returns the TCP connection's error alone. If the stream takes no more,
// what it has brought is still to be passed on, and the other half finds out why.
func (t tunnel) fromTCP(tcp *net.TCPConn) error {
	switch err := t.send(tcp); {
	case err == nil:
		t.sendEnd()
	case errors.Is(err, errStreamGone):
		_ = tcp.SetWriteDeadline(time.Now().Add(drainTime))
	default:
		return err
	}
	return nil
}

// send passes on what it reads, up to its end.
func (t tunnel) send(from io.Reader) error {
	for buffer := frame.NewBuffer(bufferSize); ; {
		n, err := from.Read(buffer.Room())
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case buffer.Send(t.stream, kindData, n) != nil:
			return errStreamGone
		}
	}
}

func (t tunnel) sendEnd() { _ = frame.Write(t.stream, kindEnd, nil) } // reading meets any failure

// receive passes on the tunnel's data, up to its end in order.
func (t tunnel) receive(to io.Writer) error {
	for {
		f, err := t.frames.Next()
		switch {
		case errors.Is(err, frame.ErrEnded):
			return errStreamGone
		case err != nil || f.Kind == kindEnd:
			return err
		case f.Kind != kindData:
			return f.Unexpected()
		}
		if _, err := to.Write(f.Rest()); err != nil {
			return fmt.Errorf("%w: %w", errSocketGone, err)
		}
	}
}
