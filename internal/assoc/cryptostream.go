package assoc

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// maxHandshakeSize bounds each direction of the TLS handshake.
	maxHandshakeSize  = 128 << 10
	handshakeOverhead = wire.HeaderSize + wire.HandshakeHeaderSize
	handshakePiece    = BasePacketSize - handshakeOverhead
	handshakeWindow   = 10 * handshakePiece
	// After so many timeouts in a row the route is in doubt. The pieces become small,
	// and a dialer tries its other routes too.
	timeoutsToDoubt = 2
)

var errHandshakeTooLong = errors.New("the handshake is too long")

// cryptoStream carries a TLS handshake, which the association's caller runs. It
// is a byte stream in the clear. When its timer runs out, it repeats from the first
// missing byte.
type cryptoStream struct {
	outbox *outbox
	paths  *pathTable
	dialer bool

	// first is the path of the four-way handshake, once that has ended.
	first *path
	// route is the one by which the peer was last heard. No JOIN can validate it yet,
	// so unless it is the first path's, a listener sends no more than its credit.
	route  Route
	credit int

	outgoing    []byte
	sent, acked int
	incoming    []byte
	// ahead holds the pieces that have come before their turn.
	ahead      []wire.Handshake
	handedOver int
	resend     retry
	timeouts   int
	// doubted is set once there have been timeoutsToDoubt.
	doubted bool
	// keyed is set once this side has keys, which it shows until the peer does.
	keyed bool
}

// answerOn gives an unproven listener the route of the first INIT.
func (s *cryptoStream) answerOn(route Route) { s.route = route }

// start follows the four-way handshake, whose INITs have carried so many bytes.
func (s *cryptoStream) start(now time.Duration, first *path, dialer bool, sentEarly int) {
	if dialer != s.dialer { // both have dialled, and this side is the TLS server after all
		*s = cryptoStream{outbox: s.outbox, paths: s.paths}
	}
	s.first, s.route, s.sent = first, first.route, max(s.sent, sentEarly)
	s.flush(now)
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
	s.resend.sent(now, s.first.answerTime(), maxControlWait)
}

func (s *cryptoStream) proveKeys(now time.Duration) {
	s.sendSealed(heartbeatFor(now, s.first, plainProbe, 0))
}

// abort reaches a peer that the ABORT on the first path may not: one on another route,
// or whose keys are not as far as this side's.
func (s *cryptoStream) abort(c chunk) {
	if s.route.Remote.IsValid() && (!s.onFirstPath() || !s.outbox.unsealed) && s.spend(wire.HeaderSize+len(c.Append(nil))) {
		s.outbox.sendClear(s.first, s.route, c)
	}
	if s.keyed && s.outbox.unsealed {
		s.sendSealed(c)
	}
}

func (s *cryptoStream) onFirstPath() bool { return s.first != nil && s.route == s.first.route }

func (s *cryptoStream) sendSealed(c chunk) {
	if s.spend(s.outbox.framer.overhead + len(c.Append(nil))) {
		s.outbox.sendSealed(s.first, s.route, c)
	}
}

// allowance returns how many bytes may be sent.
func (s *cryptoStream) allowance() int {
	if s.dialer || s.onFirstPath() {
		return math.MaxInt
	}
	return s.credit
}

// spend reports whether a packet of a size may be sent.
func (s *cryptoStream) spend(size int) bool {
	if size > s.allowance() {
		return false
	}
	s.credit = max(s.credit-size, 0)
	return true
}

// follow takes a packet's route, and reports whether that is a new one.
func (s *cryptoStream) follow(in *arrival) (moved bool) {
	if s.dialer && (in.path == nil || !s.doubted) { // a first flight comes by the quickest INIT's route
		return false
	}
	if moved = in.route != s.route; moved {
		s.route, s.credit, s.sent = in.route, 0, s.acked
	}
	if !in.answered { // a packet counts once, however many chunks it has
		s.credit, in.answered = min(s.credit+amplification*in.size, handshakeWindow), true
	}
	return moved
}

func (s *cryptoStream) onChunk(in *arrival, h wire.Handshake) error {
	moved := s.follow(in)
	if acked := clampSize(h.Received); acked > s.acked && acked <= len(s.outgoing) {
		s.acked, s.sent, s.timeouts = acked, max(s.sent, acked), 0
		if !s.keyed {
			s.resend = retry{}
		}
	}
	if err := s.take(h); err != nil {
		return err
	}
	if len(h.Data) > 0 || moved && !s.dialer {
		s.send(s.route, nil)
	}
	s.flush(in.now)
	return nil
}

// onEarlyHello takes the piece in an INIT. The INIT ACK has used some of its allowance.
func (s *cryptoStream) onEarlyHello(in *arrival, piece wire.Handshake) error {
	if in.route == s.route {
		s.credit = min(s.credit+max(amplification*in.size-earlyAckSize, 0), handshakeWindow)
	}
	err := s.take(piece)
	s.flush(in.now)
	return err
}

func (s *cryptoStream) take(h wire.Handshake) error {
	const maxAhead = handshakeWindow / handshakePiece
	if clampSize(h.Offset) > len(s.incoming) {
		if len(h.Data) > 0 && len(h.Data) <= handshakePiece && len(s.ahead) < maxAhead {
			s.ahead = append(s.ahead, wire.Handshake{Offset: h.Offset, Data: slices.Clone(h.Data)})
		}
		return nil
	}
	s.extend(h)
	slices.SortFunc(s.ahead, func(a, b wire.Handshake) int { return cmp.Compare(a.Offset, b.Offset) })
	for len(s.ahead) > 0 && clampSize(s.ahead[0].Offset) <= len(s.incoming) {
		s.extend(s.ahead[0])
		s.ahead = s.ahead[1:]
	}
	if len(s.incoming) > maxHandshakeSize {
		return authenticationFailure(errHandshakeTooLong, errHandshakeTooLong.Error())
	}
	return nil
}

func (s *cryptoStream) extend(h wire.Handshake) {
	if known := len(s.incoming) - clampSize(h.Offset); known < len(h.Data) {
		s.incoming, s.timeouts = append(s.incoming, h.Data[known:]...), 0
	}
}

func (s *cryptoStream) flush(now time.Duration) {
	if s.dialer && s.first == nil {
		return
	}
	piece := handshakePiece
	if s.doubted {
		piece = TinyPacketSize - handshakeOverhead
	}
	for end := min(len(s.outgoing), s.acked+handshakeWindow); s.sent < end; {
		size := min(end-s.sent, piece)
		if handshakeOverhead+wire.Padded(size) > s.allowance() {
			break
		}
		s.send(s.route, s.outgoing[s.sent:][:size])
	}
	// An unproven listener repeats nothing.
	if s.first != nil && !s.resend.armed && (s.acked < len(s.outgoing) || s.keyed || s.dialer) {
		s.resend.sent(now, min(s.first.answerTime(), maxControlWait), maxControlWait/2)
	}
}

// send acknowledges what has come, along with the next piece, which may be empty.
func (s *cryptoStream) send(route Route, piece []byte) {
	chunks := wire.Handshake{Offset: uint32(s.sent), Received: uint32(len(s.incoming)), Data: piece}.Append(nil)
	// The listener may not know the route. Padding earns it the credit for a full piece.
	if missing := TinyPacketSize - wire.HeaderSize - len(chunks); s.dialer && s.doubted && missing > 0 {
		chunks = wire.AppendPad(chunks, missing)
	}
	if s.spend(wire.HeaderSize + len(chunks)) {
		s.outbox.sendClear(s.first, route, encodedChunks(chunks))
		s.sent += len(piece)
	}
}

func (s *cryptoStream) due() time.Duration { return s.resend.at() }

func (s *cryptoStream) timeout(now time.Duration) {
	if !s.resend.rings(now) {
		return
	}
	s.sent = s.acked
	s.timeouts++
	s.doubted = s.doubted || s.timeouts >= timeoutsToDoubt
	if s.sent == len(s.outgoing) {
		// A listener whose ABORT was lost answers only a packet in the clear.
		s.send(s.route, nil)
	}
	s.flush(now)
	if s.keyed {
		s.proveKeys(now)
	}
	if s.dialer && s.timeouts >= timeoutsToDoubt {
		s.searchRoutes(now)
	}
}

// searchRoutes has a listener answer by any other route that works. One that has
// opened already answers only what is sealed.
func (s *cryptoStream) searchRoutes(now time.Duration) {
	for p, route := range s.paths.otherRoutes(s.route) {
		if !p.ordinary() && s.timeouts == timeoutsToDoubt { // the others have a head start
			continue
		}
		s.send(route, nil)
		if s.keyed {
			s.outbox.sendSealed(p, route, heartbeatFor(now, p, plainProbe, 0))
		}
	}
}
