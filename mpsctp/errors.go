package mpsctp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// Errors to test for with [errors.Is]. Others are [net.ErrClosed] after a local
// Close, [os.ErrDeadlineExceeded], and [errors.ErrUnsupported] for what this
// connection cannot do. [io.EOF] means a clean end, and nothing else.
//
// An error is a [net.Error] whose Timeout is true if time ran out: a deadline,
// or the Config's HandshakeTimeout, DownTimeout or Linger. As with TCP, a
// connection that has timed out says so by Timeout only to the first call, and to
// Close.
var (
	// ErrRefused means that the peer turned the handshake down, or that its port is closed.
	ErrRefused = assoc.ErrRefused
	// ErrReset means that the peer has aborted the connection, has restarted, or has
	// closed without reading all the data.
	ErrReset = assoc.ErrReset
	// ErrUnreachable means that no path has worked for too long, or that the
	// system has no way to send to the peer.
	ErrUnreachable = assoc.ErrUnreachable
	// ErrAuthentication means that the TLS handshake failed, or that only one
	// side uses TLS.
	ErrAuthentication = assoc.ErrAuthentication
	// ErrProtocol means that the peer has broken the protocol.
	ErrProtocol = assoc.ErrProtocol
	// ErrShutdown means that a write came after either side had ended that
	// direction.
	ErrShutdown = assoc.ErrShutdown
	// ErrMessageTooLarge means that a message is over either side's limit.
	ErrMessageTooLarge = stream.ErrMessageTooLarge
	// ErrLimit means that there would be too many streams or paths, or that a
	// listener has run out of memory.
	ErrLimit = errors.New("limit reached")
	// ErrQuotaSpent means that a link has stopped for its [Quota]. The error names it.
	ErrQuotaSpent = assoc.ErrQuotaSpent
	// ErrUndelivered means that the connection ended before the peer had
	// acknowledged all that was written, or that the peer threw some away.
	ErrUndelivered = errors.New("not all data was delivered")
)

const network = "mpsctp"

// classified is an error that also matches more general ones, which its text
// leaves out.
type classified struct {
	error
	classes []error
}

func classifyAs(err error, classes ...error) error { return &classified{err, classes} }

func (e *classified) Unwrap() []error { return append([]error{e.error}, e.classes...) }

// Timeout is for [net.OpError], which asks only the outermost error within it.
func (e *classified) Timeout() bool {
	return errors.Is(e, syscall.ETIMEDOUT) || errors.Is(e, context.DeadlineExceeded)
}

// classify puts the core's finer errors under the exported ones.
func classify(err error) error {
	switch cancelled, isCancelled := errors.AsType[*stream.CancelError](err); {
	case isCancelled:
		return &StreamError{Code: CancelCode(cancelled.Code), Remote: cancelled.ByPeer}
	case errors.Is(err, stream.ErrWriteClosed), errors.Is(err, stream.ErrPeerStopped):
		return fmt.Errorf("%w: %w", ErrShutdown, err)
	case errors.Is(err, stream.ErrTooManyStreams), errors.Is(err, assoc.ErrTooManyPaths):
		return fmt.Errorf("%w: %w", ErrLimit, err)
	case errors.Is(err, assoc.ErrNotDialer), errors.Is(err, assoc.ErrNotMultipath), errors.Is(err, stream.ErrCannotCancel):
		return fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
	case errors.Is(err, assoc.ErrTimedOut):
		return classifyAs(err, syscall.ETIMEDOUT)
	}
	return err
}

func undelivered(cause error) error {
	return classifyAs(fmt.Errorf("%w: %w", ErrUndelivered, classify(cause)))
}

// fail describes an operation's error as package net does.
func (c *Conn) fail(op string, err error) error {
	if err == nil || err == io.EOF || err == io.ErrShortBuffer { //nolint:errorlint // callers compare these with ==
		return err
	}
	err = classify(err)
	if errors.Is(err, assoc.ErrTimedOut) && !errors.Is(err, ErrUndelivered) && c.timeoutReported.Swap(true) {
		err = fmt.Errorf("%w", err) // which hides its Timeout, or a loop that retries timeouts would spin
	}
	return &net.OpError{Op: op, Net: network, Source: c.local, Addr: c.remote, Err: err}
}
