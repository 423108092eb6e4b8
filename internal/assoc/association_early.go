package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A dialer may open before its listener has confirmed the handshake, and a listener may
// exist before its dialer is proven. This is what an association does meanwhile.

// acceptEarly makes an unproven association, or returns nil.
func acceptEarly(now time.Duration, cfg *Config, c cookie, incoming wire.Header, cookies *cookieSigner) *Association {
	a := newAccepted(now, cfg, c, incoming)
	if a != nil {
		a.handshake.acceptEarly(c, cookies)
		a.crypto.answerOn(c.route)
	}
	return a
}

// Proven reports whether the peer has shown that it receives at its address.
func (a *Association) Proven() bool { return a.streams != nil }

// HandshakeRoute returns the route of the handshake, or the likeliest one.
func (a *Association) HandshakeRoute() Route {
	if len(a.paths.all) == 0 {
		return a.crypto.route
	}
	return a.paths.first().route
}

// OpenEarly lets a dialer that has its keys send at once. If the listener then rejects
// the handshake, that ends an open association.
func (a *Association) OpenEarly(now time.Duration) {
	if a.state == securing && a.framer.hasKeys() && a.Dialer() && a.handshake.peer.speaks(wire.EarlyVersion) {
		a.open(now)
	}
}

// confirm follows the peer's first packet that shows it to have ended its handshakes.
func (a *Association) confirm(now time.Duration) {
	a.confirmed, a.crypto = true, cryptoStream{}
	a.handshake.release()
	a.paths.watch(now)
}

// confirms reports whether a packet does, for an association that is open.
func (a *Association) confirms(in *arrival, first wire.ChunkType) bool {
	if a.cfg.Protected {
		return in.sealed
	}
	return !slices.Contains([]wire.ChunkType{wire.TypeInit, wire.TypeInitAck, wire.TypeAbort}, first)
}

// tooEarly reports whether a packet depends on a step of the handshakes that is yet to come.
func (a *Association) tooEarly(first wire.ChunkType) bool {
	switch {
	case a.opened:
		return false
	case a.handshake.unproven():
		return !slices.Contains([]wire.ChunkType{wire.TypeInit, wire.TypeCookieEcho, wire.TypeAbort}, first)
	case !a.cfg.Protected:
		return false
	case a.state == connecting:
		return first == wire.TypeHandshake
	}
	return first == wire.TypeSealed && !a.framer.hasKeys()
}

// receiveHeld follows a step of the handshakes.
func (a *Association) receiveHeld(now time.Duration) {
	for _, p := range a.held.take() {
		a.Receive(now, p.route, p.ecn, p.data)
	}
}

// handleClear takes what a protected dialer that has opened early still needs in the
// clear. Anyone may have sent it, so it can fail the association and no more.
func (a *Association) handleClear(in *arrival, c wire.Chunk) error {
	switch c.Type {
	case wire.TypeInitAck, wire.TypeCookieAck, wire.TypeHandshake:
		return a.handleAlways(in, c)
	case wire.TypeAbort:
		var r wire.Report
		if r.Parse(c) == nil && a.handshake.tagFits(in.header.Tag, r.Reflected) && a.fromListener(in) {
			a.finish(a.abortError(r))
		}
	}
	return errStop
}

// fromListener reports whether a packet in the clear came by a path that is known to
// lead to the peer. The addresses of one name need not be one machine's.
func (a *Association) fromListener(in *arrival) bool {
	return in.path != nil && (in.path.live.validated || in.path.join.sameListener)
}
