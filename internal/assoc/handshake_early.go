package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// These are the steps by which a handshake takes one round trip. admission.go has the
// Endpoint's side.

const (
	// earlyInits is how many INITs a ClientHello is spread over. Any rest follows the INIT ACK.
	earlyInits = 4
	// earlyAckSize is the most that an admitted dialer's INIT ACK takes.
	earlyAckSize = TinyPacketSize
)

// offerHello takes the first TLS flight, for which a protected dialer's INITs have waited.
func (h *handshake) offerHello(now time.Duration, flight []byte) {
	h.clientHello = flight[:min(len(flight), earlyInits*h.helloRoom())]
	for _, p := range h.paths.all {
		if p.joining() && p.join.due() == Never {
			h.retry(now, p)
		}
	}
}

func (h *handshake) awaitsHello() bool { return h.cfg.Protected && h.clientHello == nil }

func (h *handshake) helloRoom() int {
	return BasePacketSize - wire.HeaderSize - h.local.init(false).Size() - wire.EarlyHelloHeaderSize
}

// sendHello sends whole INITs, so that any one of them opens the handshake, with an
// older listener too. Their padding earns the listener's flight its allowance.
func (h *handshake) sendHello(p *path) {
	for offset, room := 0, h.helloRoom(); offset < len(h.clientHello); offset += room {
		init := h.local.on(p).init(false)
		init.AddEarlyHello(offset, h.clientHello[offset:min(offset+room, len(h.clientHello))])
		h.postInit(p, p.route, init, BasePacketSize-wire.HeaderSize)
	}
}

// helloSent returns how much of the ClientHello the listener should have.
func (h *handshake) helloSent() int {
	if !h.early || h.helloDropped {
		return 0
	}
	return len(h.clientHello)
}

// onLaterInitAck takes the answer to an INIT that lost the race. If it is from the same
// association, the listener's TLS flight may come by that path, which has its token.
func (h *handshake) onLaterInitAck(in *arrival, peer hello, extras wire.Extras) {
	switch p := h.answeredPath(in, peer); {
	case peer.tag != h.peer.tag:
		in.path = nil // it may be another server's, so it is no sign of the peer
	case h.early && p != nil && !p.live.validated && !p.join.sameListener && extras.Token != nil:
		p.join.onToken(in.now, *extras.Token)
	}
}

// acceptEarly leaves a listener's handshake waiting for its cookie.
func (h *handshake) acceptEarly(c cookie, cookies *cookieSigner) {
	h.early, h.peer, h.cookies = true, c.peer, cookies
}

// unproven reports whether this is a listener that waits for its cookie.
func (h *handshake) unproven() bool { return h.early && h.state != handshakeDone }

// takeEarlyCookie returns the path that the cookie names, or nil.
func (h *handshake) takeEarlyCookie(in *arrival, encoded []byte) *path {
	c, ok := h.cookies.verify(encoded, in.header, in.route)
	if !ok || c.seed.key != h.local.Multipath.Key {
		return nil
	}
	h.local = listenerHello(h.cfg, c, in.header)
	return h.accept(in.now, c, in.size)
}

// earlyHello returns the piece of the ClientHello in an admitted dialer's INIT.
func (h *handshake) earlyHello(c wire.Chunk) (wire.Handshake, error) {
	var init wire.Init
	err := init.Parse(c)
	_, extras := readHello(init)
	return extras.EarlyHello, err
}

// tokens returns the signer of a listener's tokens. After an early admission, the
// Endpoint has issued some already.
func (h *handshake) tokens() *tokenSigner {
	if h.early && !h.dialer {
		return h.cookies.tokensFor(h.local.Multipath.Key)
	}
	return &tokenSigner{newSecret(h.cfg)}
}
