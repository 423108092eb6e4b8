package forward

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// connectTime bounds the server's wait for a target.
const connectTime = 15 * time.Second

// Server connects its clients to the targets that are allowed, and to no other.
type Server struct {
	Allowed []Target
	// OnError is told of each TCP connection that could not be made.
	OnError func(error)
}

// Serve serves one client, and closes conn.
func (s *Server) Serve(ctx context.Context, conn *mpsctp.Conn) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, conn.Abort)
	var tunnels sync.WaitGroup
	defer tunnels.Wait()
	if err := protocol.Greet(conn); err != nil {
		conn.Close()
		return err
	}
	for {
		stream, err := conn.AcceptStream(ctx)
		if errors.Is(err, io.EOF) {
			return nil // the tunnels still pass on what has arrived
		} else if err != nil {
			cancel()
			return err
		}
		tunnels.Go(func() {
			if err := s.serveStream(ctx, newTunnel(stream)); err != nil && ctx.Err() == nil {
				s.OnError(fmt.Errorf("%v: %w", conn.RemoteAddr(), err))
			}
		})
	}
}

func (s *Server) serveStream(ctx context.Context, t tunnel) error {
	defer t.stream.Close()
	target, err := s.readRequest(t.frames)
	var tcp net.Conn
	if err == nil {
		tcp, err = (&net.Dialer{Timeout: connectTime}).DialContext(ctx, "tcp", string(target))
	}
	if err != nil {
		_ = frame.Write(t.stream, kindRefused, frame.Body{}.Text(err.Error())) // the error below is the one to tell
		return err
	}
	_ = frame.Write(t.stream, kindAccepted, nil) // join meets the same failure
	t.join(ctx, tcp.(*net.TCPConn))
	return nil
}

// readRequest returns only a target that is allowed.
func (s *Server) readRequest(frames *frame.Reader) (Target, error) {
	f, err := frames.Expect(kindOpen)
	if err != nil {
		return "", err
	}
	target := Target(f.Text())
	if !slices.Contains(s.Allowed, target) {
		return "", fmt.Errorf("%.300q is not allowed: the server has no --allow for it", target)
	}
	return target, nil
}
