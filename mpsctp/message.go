package mpsctp

import (
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// PPID is a payload protocol identifier: a number of the application's own
// that travels with a message.
type PPID uint32

// MessageOptions say how a message is delivered. The zero value is reliably and
// in order. A peer without partial reliability (RFC 3758) gets every message.
type MessageOptions struct {
	PPID PPID
	// Unordered lets the message be read as soon as it has arrived.
	Unordered bool
	// Lifetime, unless zero, is how long the message is worth sending, from when
	// it is queued.
	Lifetime time.Duration
	// MaxSends, unless zero, is how often any part of the message may be sent:
	// one more than its retransmissions.
	MaxSends int
}

// MessageInfo describes a received message.
type MessageInfo struct {
	Size      int
	PPID      PPID
	Unordered bool
}

var errNegativeOption = errors.New("MessageOptions.Lifetime and MaxSends cannot be negative")

// WriteMessage queues p as one message, all or nothing. It must not be empty, or
// over either side's [Config.MaxMessageSize].
func (s *Stream) WriteMessage(p []byte, opts MessageOptions) error {
	if opts.Lifetime < 0 || opts.MaxSends < 0 {
		return s.conn.fail("write", errNegativeOption)
	}
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	return s.send(func() (int, error) {
		core := stream.Options{PPID: wire.PPID(opts.PPID), Unordered: opts.Unordered, MaxSends: opts.MaxSends}
		if opts.Lifetime > 0 {
			core.Expires = max(now()+opts.Lifetime, opts.Lifetime) // the sum may overflow
		}
		if err := s.core.WriteMessage(p, core); err != nil {
			return 0, err
		}
		return len(p), nil
	})
}

// ReadMessage reads the next message into p, or what Read has left of it.
//
// If p is too short, ReadMessage consumes nothing and returns
// [io.ErrShortBuffer]. The result's Size is then how much of the message has
// arrived so far: call again with a buffer of at least that size.
func (s *Stream) ReadMessage(p []byte) (MessageInfo, error) {
	var info stream.Info
	err := s.receive(func() (err error) {
		if info, err = s.core.ReadMessage(p); err == nil {
			s.conn.read += int64(info.Size)
		}
		return err
	})
	return MessageInfo{Size: info.Size, PPID: PPID(info.PPID), Unordered: info.Unordered}, err
}
