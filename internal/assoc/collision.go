package assoc

import "github.com/mpsctp/go-mpsctp/internal/wire"

// An INIT reaches an association only on a dialer's own socket, from a peer
// that dials too (RFC 9260, 5.2.1). On a listener's socket the Endpoint takes it.

func (a *Association) onInit(in *arrival, c wire.Chunk) error {
	var init wire.Init
	if err := init.Parse(c); err != nil || in.path == nil {
		return err
	}
	peer, extras := readHello(init)
	reply := func(packet []byte) { a.post(letter{route: in.route, path: in.path, packet: packet}) }
	if a.state > cookieEchoed {
		if peer.tag != a.peer.tag && !a.cfg.Protected { // nobody is here to accept a new association
			reply(packetOf(in.header.Reply(peer.tag), wire.NewAbort(wire.CauseOutOfResource, nil)))
		}
		return nil
	}
	if abort, err := a.cfg.objection(peer, extras); err != nil {
		reply(packetOf(in.header.Reply(peer.tag), abort))
		return nil
	}
	switch {
	case a.local.Multipath == nil || peer.Multipath == nil:
		peer.Multipath = nil
	case a.local.tag > peer.tag:
		// Only the higher tag's handshake goes on. Two could end on different paths.
		if a.state == cookieWait {
			a.sendInit(in.now, in.path)
		}
		return nil
	case peer.Multipath.Path != in.path.id:
		return nil // the two sides have numbered their paths differently
	}
	if a.connecting.jar == nil {
		a.connecting.jar = new(secret)
		a.cfg.fill(a.connecting.jar[:])
	}
	baked := cookie{issued: in.now, seed: seed{tag: a.local.tag}, peer: peer, route: in.route}
	if ack := a.connecting.jar.initAck(a.helloOn(in.path), baked, extras, in.header, in.size); ack != nil {
		reply(ack)
	}
	return nil
}

// onCookieEcho covers cases B and D of RFC 9260, 5.2.4: the packet's tag has
// shown that the cookie's local tag is this association's.
func (a *Association) onCookieEcho(in *arrival, c wire.Chunk) {
	if a.state <= cookieEchoed {
		if a.connecting.jar == nil || in.path == nil {
			return
		}
		baked, ok := a.connecting.jar.taste(c.Value, in.header, in.route)
		if !ok {
			return
		}
		first := a.paths.onRoute(baked.route)
		if first == nil {
			return
		}
		a.local, a.peer = a.helloOn(first), baked.peer
		first.ledger.RTT.Guess(min(in.now-baked.issued, maxInitWait))
		a.header.Tag = a.peer.tag
		defer a.establish(in.now, first) // its packets must follow the COOKIE ACK
	}
	a.sendBack(in, letter{packet: packetOf(a.header, wire.Chunk{Type: wire.TypeCookieAck})})
}
