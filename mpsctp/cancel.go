package mpsctp

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// CancelCode is an application's own reason for cancelling a stream.
type CancelCode uint32

// StreamError is what the calls on a cancelled direction of a stream fail with.
// Find it with [errors.As].
type StreamError struct {
	Code CancelCode
	// Remote is set if it was the peer that cancelled.
	Remote bool
}

func (e *StreamError) Error() string {
	if e.Remote {
		return fmt.Sprintf("the peer has cancelled the stream with code %d", e.Code)
	}
	return fmt.Sprintf("the stream has been cancelled with code %d", e.Code)
}

// CancelWrite ends what this side sends, and drops what is still queued. The peer
// drops what it has not read, and its reads fail with a [StreamError], not with
// [io.EOF]. After CloseWrite it has an effect only while data is queued.
//
// With a standard peer, or one of an earlier release, it does nothing and returns
// [errors.ErrUnsupported].
func (s *Stream) CancelWrite(code CancelCode) error { return s.cancel(s.core.CancelWrite, code) }

// CancelRead discards what is unread, and all that comes later. Once some of the
// peer's data has arrived, its writes fail with a [StreamError], and it drops what
// it has queued. It needs the same kind of peer as [Stream.CancelWrite].
func (s *Stream) CancelRead(code CancelCode) error { return s.cancel(s.core.CancelRead, code) }

func (s *Stream) cancel(direction func(wire.CancelCode) error, code CancelCode) error {
	return s.change("cancel", func() error {
		s.conn.kick()
		return direction(wire.CancelCode(code))
	})
}
