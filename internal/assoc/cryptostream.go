package assoc

import (
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// maxHandshakeSize bounds each direction of the TLS handshake.
	maxHandshakeSize = 128 << 10
	handshakePiece   = BasePacketSize - wire.HeaderSize - wire.HandshakeHeaderSize
	handshakeWindow  = 10 * handshakePiece
)

var errHandshakeTooLong = errors.New("the handshake is too long")

// cryptoStream carries a TLS handshake, which the association's caller runs. It
// is a byte stream in the clear on one path. When its timer runs out, it repeats
// from the first missing byte.
type cryptoStream struct {
	outbox *outbox
	path   *path
	dialer bool

	outgoing    []byte
	sent, acked int
	incoming    []byte
	handedOver  int
	resend      retry
	// keyed is set once this side has keys, which it shows until the peer does.
	keyed bool
}

func (s *cryptoStream) write(now time.Duration, b []byte) error {
	if len(s.outgoing)+len(b) > maxHandshakeSize {
		return errHandshakeTooLong
	}
	s.outgoing = append(s.outgoing, b...)
	s.flush(now)
	return nil
}

func (s *cryptoStream) read(b []byte) int {
	n := copy(b, s.incoming[s.handedOver:])
	s.handedOver += n
	return n
}

func (s *cryptoStream) onKeys(now time.Duration) {
	s.keyed = true
	s.proveKeys(now)
	s.resend.sent(now, s.path.answerTime(), maxControlWait)
}

func (s *cryptoStream) proveKeys(now time.Duration) {
	s.outbox.sendSealed(s.path, heartbeatFor(now, s.path, plainProbe, 0))
}

func (s *cryptoStream) onChunk(now time.Duration, h wire.Handshake) error {
	if acked := clampSize(h.Received); acked > s.acked && acked <= len(s.outgoing) {
		s.acked, s.sent = acked, max(s.sent, acked)
		if !s.keyed {
			s.resend = retry{}
		}
		s.flush(now)
	}
	if len(h.Data) == 0 {
		return nil
	}
	if known := len(s.incoming) - clampSize(h.Offset); known >= 0 && known < len(h.Data) {
		s.incoming = append(s.incoming, h.Data[known:]...)
	}
	if len(s.incoming) > maxHandshakeSize {
		return authenticationFailure(errHandshakeTooLong, errHandshakeTooLong.Error())
	}
	s.send(nil)
	return nil
}

func (s *cryptoStream) flush(now time.Duration) {
	for end := min(len(s.outgoing), s.acked+handshakeWindow); s.sent < end; {
		s.send(s.outgoing[s.sent:min(end, s.sent+handshakePiece)])
	}
	if !s.resend.armed && (s.acked < s.sent || s.keyed || s.dialer) {
		s.resend.sent(now, min(s.path.answerTime(), maxControlWait), maxControlWait/2)
	}
}

// send acknowledges what has come, along with the next piece, which may be empty.
func (s *cryptoStream) send(piece []byte) {
	s.outbox.send(s.path, wire.Handshake{Offset: uint32(s.sent), Received: uint32(len(s.incoming)), Data: piece})
	s.sent += len(piece)
}

func (s *cryptoStream) due() time.Duration { return s.resend.at() }

func (s *cryptoStream) timeout(now time.Duration) {
	if !s.resend.rings(now) {
		return
	}
	s.sent = s.acked
	if s.sent == len(s.outgoing) {
		// A listener whose ABORT was lost answers only a packet in the clear.
		s.send(nil)
	}
	s.flush(now)
	if s.keyed {
		s.proveKeys(now)
	}
}
