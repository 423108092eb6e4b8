package assoc

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// maxHandshakeSize bounds each direction of the TLS handshake.
	maxHandshakeSize = 128 << 10
	handshakePiece   = BasePacketSize - wire.HeaderSize - wire.HandshakeHeaderSize
	handshakeWindow  = 10 * handshakePiece
)

var (
	errHandshakeTooLong = errors.New("the handshake is too long")
	errKeysDiffer       = errors.New("the two sides have different keys: the negotiation was altered on the way")
)

var handshakeChunks = []wire.ChunkType{wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeHandshake}

// protection carries a TLS handshake, which the caller runs, and then seals
// packets with the keys from it. The handshake is a byte stream in the clear,
// repeated from the first missing byte when its timer runs out.
type protection struct {
	session *seal.Session

	outgoing    []byte
	sent, acked int
	incoming    []byte
	handedOver  int
	resend      retry
}

// Securing reports whether the association is waiting for the TLS handshake.
func (a *Association) Securing() bool { return a.state == securing }

// WriteHandshake sends bytes of the TLS handshake.
func (a *Association) WriteHandshake(now time.Duration, b []byte) error {
	t := &a.protection
	switch {
	case a.state == closed:
		return a.err
	case len(t.outgoing)+len(b) > maxHandshakeSize:
		return errHandshakeTooLong
	case a.state == securing:
		t.outgoing = append(t.outgoing, b...)
		a.sendHandshake(now)
	}
	return nil
}

// ReadHandshake takes bytes of the TLS handshake, or returns stream.ErrWouldBlock.
func (a *Association) ReadHandshake(b []byte) (int, error) {
	t := &a.protection
	n := copy(b, t.incoming[t.handedOver:])
	switch t.handedOver += n; {
	case n > 0:
		return n, nil
	case a.state == closed:
		return 0, a.err
	}
	return 0, stream.ErrWouldBlock
}

// Binding returns the context to export the keys with. It covers both hellos,
// so keys agree only if nothing in them was altered on the way.
func (a *Association) Binding() []byte {
	first, second := a.local, a.peer
	if !a.dialer {
		first, second = second, first
	}
	// In multipath mode the standard parameters have no effect.
	first.Offer, second.Offer = wire.Offer{Multipath: first.Multipath}, wire.Offer{Multipath: second.Multipath}
	sum := sha256.Sum256(second.init(true).Append(first.init(false).Append(nil)))
	return sum[:]
}

// SetKeys takes the secret of a finished TLS handshake. The association opens
// when a packet shows that the peer has the same.
func (a *Association) SetKeys(now time.Duration, secret [seal.SecretSize]byte) {
	if a.state == securing {
		a.protection.session = seal.NewSession(secret, a.dialer, a.cfg.KeyLife)
		a.proveKeys(now)
		a.protection.resend.sent(now, a.answerTime(a.paths.all[0]), maxControlWait)
	}
}

// FailHandshake ends the association over a TLS error. The peer is told the
// reason, in the clear.
func (a *Association) FailHandshake(err error, reason string) {
	report := wire.NewAbort(wire.CauseProtection, []byte(reason[:min(len(reason), BasePacketSize/2)]))
	a.abort(report, fmt.Errorf("%w: %w", ErrAuthentication, err))
}

func (a *Association) abandonSecuring() {
	if a.protection.session != nil && a.journal.Forged > 0 {
		a.FailHandshake(errKeysDiffer, errKeysDiffer.Error())
	} else {
		a.Abort(fmt.Errorf("%w: the TLS handshake did not finish within %v", ErrUnreachable, a.cfg.HandshakeTimeout))
	}
}

func (a *Association) proveKeys(now time.Duration) {
	a.sendSealed(a.paths.all[0].probe(now, plainProbe, 0))
}

// sendSealed uses the keys before the association has opened.
func (a *Association) sendSealed(c chunk) {
	p := a.paths.all[0]
	a.post(letter{route: p.route, path: p, lane: p.id, chunks: c.Append(nil)})
}

func (a *Association) acknowledgeHandshake() {
	t := &a.protection
	a.send(a.paths.all[0], wire.Handshake{Offset: uint32(t.sent), Received: uint32(len(t.incoming))})
}

func (a *Association) sendHandshake(now time.Duration) {
	t, p := &a.protection, a.paths.all[0]
	for end := min(len(t.outgoing), t.acked+handshakeWindow); t.sent < end; {
		piece := t.outgoing[t.sent:min(end, t.sent+handshakePiece)]
		a.send(p, wire.Handshake{Offset: uint32(t.sent), Received: uint32(len(t.incoming)), Data: piece})
		t.sent += len(piece)
	}
	if !t.resend.armed && (t.acked < t.sent || t.session != nil || a.dialer) {
		t.resend.sent(now, min(a.answerTime(p), maxControlWait), maxControlWait/2)
	}
}

func (a *Association) resendHandshake(now time.Duration) {
	t := &a.protection
	if t.sent = t.acked; t.sent == len(t.outgoing) {
		// A listener whose ABORT was lost answers only a packet in the clear.
		a.acknowledgeHandshake()
	}
	if a.sendHandshake(now); t.session != nil {
		a.proveKeys(now)
	}
}

func (a *Association) onHandshake(in *arrival, c wire.Chunk) error {
	var h wire.Handshake
	if err := h.Parse(c); err != nil || a.state != securing {
		return err
	}
	t := &a.protection
	if acked := clampSize(h.Received); acked > t.acked && acked <= len(t.outgoing) {
		if t.acked, t.sent = acked, max(t.sent, acked); t.session == nil {
			t.resend = retry{}
		}
		a.sendHandshake(in.now)
	}
	if len(h.Data) == 0 {
		return nil
	}
	if known := len(t.incoming) - clampSize(h.Offset); known >= 0 && known < len(h.Data) {
		if t.incoming = append(t.incoming, h.Data[known:]...); len(t.incoming) > maxHandshakeSize {
			a.FailHandshake(errHandshakeTooLong, errHandshakeTooLong.Error())
			return nil
		}
	}
	a.acknowledgeHandshake()
	return nil
}

// unseal returns the chunks of a packet that may be acted on, or nil. Until the
// association opens, those in the clear are, but they can only be handshakes.
func (a *Association) unseal(in *arrival, packet []byte, chunks wire.Chunks) wire.Chunks {
	first, rest := chunks.Next()
	switch {
	case first.Type != wire.TypeSealed && !a.opened:
		return chunks
	case a.protection.session == nil: // the peer has its keys a little sooner
		return nil
	case slices.Contains(handshakeChunks, first.Type): // it may merely be late
		a.journal.Stray++
		return nil
	}
	var sealed wire.Sealed
	if first.Type != wire.TypeSealed || !mayFollowSealed(rest) || sealed.Parse(first) != nil {
		a.journal.Forged++
		return nil
	}
	plain, err := a.protection.session.Open(packet, sealed)
	if err != nil {
		a.journal.Forged++
		return nil
	}
	if in.lane = sealed.Path; a.state == securing {
		a.protection = protection{session: a.protection.session}
		a.open(in.now)
	}
	// A FEEDBACK moves up over the tag, to follow the chunks that were sealed.
	if chunks, err = wire.ParseChunks(append(plain, rest...)); err != nil {
		a.journal.Malformed++
	}
	return chunks
}
