package assoc

import "github.com/mpsctp/go-mpsctp/internal/wire"

// An INIT reaches an association only on a dialer's own socket, from a peer that
// dials too (RFC 9260, 5.2.1). On a listener's socket the Endpoint takes it.

func (h *handshake) onInit(in *arrival, c wire.Chunk) error {
	var init wire.Init
	if err := init.Parse(c); err != nil || in.path == nil || init.Tag == 0 {
		return err // RFC 9260, 3.3.2
	}
	peer, extras := readHello(init)
	reply := func(packet []byte) { h.outbox.post(controlPacket{route: in.route, path: in.path, whole: packet}) }
	if h.state == handshakeDone {
		if peer.tag != h.peer.tag && !h.cfg.Protected { // nobody is here to accept a new association
			reply(packetOf(in.header.Reply(peer.tag), wire.NewAbort(wire.CauseOutOfResource, nil)))
		}
		return nil
	}
	if abort, err := peer.check(h.cfg, extras); err != nil {
		reply(packetOf(in.header.Reply(peer.tag), abort))
		return nil
	}
	switch {
	case h.local.Multipath == nil || peer.Multipath == nil:
		peer.Multipath = nil
	case h.local.tag > peer.tag:
		// Only the higher tag's handshake goes on. Two could end on different paths.
		h.retry(in.now, in.path)
		return nil
	case peer.Multipath.Path != in.path.id:
		return nil // the two sides have numbered their paths differently
	}
	if h.cookies == nil {
		h.cookies = newCookieSigner(h.cfg)
	}
	state := cookie{issued: in.now, seed: seed{tag: h.local.tag}, peer: peer, route: in.route}
	// This side chose the address, so the size of the INIT does not limit the answer.
	if ack := h.cookies.initAck(h.local.on(in.path), state, extras.Unrecognized, in.header, h.cfg.basePacketSize()); ack != nil {
		reply(ack)
	}
	return nil
}

// onCookieEcho returns the path on which the handshake has just ended, or nil. It
// covers cases B and D of RFC 9260, 5.2.4: the packet's tag has shown that the
// cookie's local tag is this association's.
func (h *handshake) onCookieEcho(in *arrival, c wire.Chunk) (ended *path) {
	if h.state != handshakeDone {
		if ended = h.takeCookie(in, c.Value); ended == nil {
			return nil
		}
	}
	h.outbox.sendBack(in, controlPacket{whole: packetOf(h.framer.header, wire.Chunk{Type: wire.TypeCookieAck})})
	return ended
}

func (h *handshake) takeCookie(in *arrival, encoded []byte) *path {
	if h.early {
		return h.takeEarlyCookie(in, encoded)
	}
	if h.cookies == nil || in.path == nil {
		return nil
	}
	c, ok := h.cookies.verify(encoded, in.header, in.route)
	if !ok {
		return nil
	}
	p := h.paths.onRoute(c.route)
	if p == nil {
		return nil
	}
	h.local, h.peer = h.local.on(p), c.peer
	p.ledger.RTT.Guess(min(in.now-c.issued, maxInitWait))
	h.complete()
	return p
}
