package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// An Endpoint that has room admits a dialer at its INIT, so that TLS runs beside the
// four-way handshake, and the dialer need not wait for the COOKIE ACK. The association
// is unproven until its cookie returns. docs/security.md has the reasons.

const (
	// maxUnproven bounds the admissions that no cookie has followed, within
	// Config.HandshakeTimeout.
	maxUnproven = 256
	// They are also at most one part in unprovenShare of the room that is left, so that
	// a dialer is seldom refused after it has opened.
	unprovenShare = 4
)

// dial tells apart the INITs of one dialer, whatever paths they take.
type dial struct {
	outgoing wire.Header
	key      wire.KeyShare
}

func dialOf(peer hello, incoming wire.Header) dial {
	d := dial{outgoing: incoming.Reply(peer.tag)}
	if peer.Multipath != nil {
		d.key = peer.Multipath.Key
	}
	return d
}

// admitEarly makes an unproven association for a cookie that is about to be issued. It
// returns nil if the cookie must do alone.
func (e *Endpoint[T]) admitEarly(now time.Duration, c cookie, header wire.Header, room int) *entry[T] {
	if e.admissions.count(now) >= min(maxUnproven, room/unprovenShare) {
		return nil
	}
	a := acceptEarly(now, e.cfg, c, header, e.cookies)
	if a == nil {
		return nil
	}
	e.admissions.add(c.seed.tag, now+e.cfg.HandshakeTimeout)
	c.early = true
	return e.adopt(now, a, c, header)
}

// answerEarly returns the INIT ACK for one of an admitted dialer's paths. Its token lets
// that path join without a CHALLENGE.
func (e *Endpoint[T]) answerEarly(t *entry[T], c cookie, header wire.Header, size int) []byte {
	c.seed, c.early = t.seed, true
	return e.cookies.initAck(listenerHello(e.cfg, c, header), c, nil, header, min(amplification*size, earlyAckSize))
}

// checkProof is Dispatch for a packet to an unproven association. It looks for the cookie.
func (e *Endpoint[T]) checkProof(t *entry[T], on Route, packet []byte) (owner *T, reply []byte) {
	header, chunks, err := wire.ParsePacket(packet)
	if err != nil {
		e.dropped.Malformed++
		return nil, nil
	}
	first, _ := chunks.Next()
	if first.Type != wire.TypeCookieEcho {
		return t.owner, nil
	}
	// An older cookie with this seed is a replay, from before the dial's tag was spent.
	c, ok := e.cookies.verify(first.Value, header, on)
	if !ok || c.seed != t.seed || t.madeAt-c.issued > tokenLife || e.outdated(c, header) {
		e.dropped.Stray++
		return nil, nil
	}
	if e.room(c.route) <= 0 {
		e.dropped.Refused++
		return nil, packetOf(t.dial.outgoing, wire.NewAbort(wire.CauseOutOfResource, nil))
	}
	e.admissions.remove(c.seed.tag)
	e.register(t, c, header)
	return t.owner, nil
}
