// Package pipe joins a reader and a writer to a connection. It adds nothing to
// the bytes, so the peer can be any SCTP program.
package pipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Ends are this side's ends of the pipe.
type Ends struct {
	In io.Reader
	// Out is closed when the peer has no more to send.
	Out io.WriteCloser
	// Interactive means that nobody may think of ending In, so the end of the
	// peer's data ends the pipe.
	Interactive bool
}

// Run copies both ways until both have ended, and closes conn. A nil result
// means that the peer has all that was read. A read of In may be left waiting.
func Run(ctx context.Context, conn *mpsctp.Conn, ends Ends) error {
	defer conn.Abort()
	defer context.AfterFunc(ctx, conn.Abort)()
	sent, received, over := make(chan error, 1), make(chan error, 1), make(chan error, 1)
	go func() { sent <- send(ctx, conn, ends.In) }()
	go func() { received <- receive(conn, ends.Out) }()
	for sent != nil || received != nil {
		var err error
		select {
		case err = <-sent:
			sent = nil
			if fromPeer(err) && received != nil { // what has arrived is still owed to Out
				select {
				case failure := <-received:
					err = cmp.Or(failure, err)
				case <-ctx.Done():
				}
			}
		case err = <-received:
			received = nil
			if ends.Interactive {
				sent = nil
			}
			go func() { over <- awaitEnd(conn) }()
		case err = <-over:
			sent = nil
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
	}
	return conn.Close()
}

func fromPeer(err error) bool {
	return errors.Is(err, mpsctp.ErrShutdown) || errors.Is(err, mpsctp.ErrReset) || errors.Is(err, mpsctp.ErrUnreachable)
}

func send(ctx context.Context, conn *mpsctp.Conn, in io.Reader) error {
	if _, err := conn.ReadFrom(in); err != nil {
		return err
	}
	if err := conn.CloseWrite(); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	// Without stream reset, the only end that a peer can be told of is that of all.
	return conn.Shutdown(ctx)
}

func receive(conn *mpsctp.Conn, out io.WriteCloser) error {
	screened := &screen{out: out}
	if _, err := conn.WriteTo(screened); screened.mismatch != nil || err != nil {
		return cmp.Or(screened.mismatch, err)
	}
	if err := out.Close(); err != nil {
		return fmt.Errorf("closing the output: %w", err)
	}
	return nil
}

// awaitEnd returns nil if the peer shuts the connection down in order.
func awaitEnd(conn *mpsctp.Conn) error {
	for {
		stream, err := conn.AcceptStream(context.Background())
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		stream.Close()
	}
}
