package assoc

import (
	"cmp"
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Receive takes a datagram, and the ECN field that it came with. It may change the
// bytes, and keeps none of them.
func (a *Association) Receive(now time.Duration, on Route, ecn wire.ECN, packet []byte) {
	if a.state == closed {
		return
	}
	header, chunks, err := wire.ParsePacket(packet)
	if err != nil {
		a.dropped.Malformed++
		return
	}
	in := &a.in
	*in = arrival{} // a full literal would be built aside and copied
	in.now, in.route, in.header, in.size, in.path = now, on, header, len(packet), a.paths.onRoute(on)
	if a.negotiated.ecn {
		in.ecn = ecn
	}
	if !a.addressed(in, chunks) {
		a.onStray(in, chunks)
		return
	}
	first, _ := chunks.Next()
	if a.tooEarly(first.Type) {
		a.held.add(on, ecn, packet)
		return
	}
	if a.cfg.Protected {
		if chunks, err = a.unseal(in, packet, chunks); err != nil {
			a.onError(err)
			return
		}
	}
	wasConnecting := a.state == connecting
	a.handleChunks(in, first.Type, chunks)
	if wasConnecting && a.state != connecting {
		a.receiveHeld(now)
	}
}

func (a *Association) handleChunks(in *arrival, first wire.ChunkType, chunks wire.Chunks) {
	if in.path == nil {
		in.path = a.migrator.onAnswer(in.now, in.route)
	}
	if in.sealed && a.state == securing { // the peer has shown its keys
		a.open(in.now)
	}
	if !a.confirmed && a.state == open && a.confirms(in, first) {
		a.confirm(in.now)
	}
	if in.path == nil && a.state == open {
		in.path = a.dialect.pathFor(in)
	}
	for len(chunks) > 0 && a.state != closed {
		var c wire.Chunk
		c, chunks = chunks.Next()
		if err := a.handle(in, c); err != nil && !a.onError(err) {
			break
		}
	}
	a.afterPacket(in)
}

// onError takes what a part has found wrong, and reports whether the packet's
// other chunks are still to be read.
func (a *Association) onError(err error) (proceed bool) {
	switch fatal, isFatal := err.(*fatalError); { //nolint:errorlint // never wrapped, and errors.As would allocate
	case isFatal:
		a.abort(fatal)
	case errors.Is(err, errStop):
	case errors.Is(err, errStray):
		a.dropped.Stray++
	case errors.Is(err, errForged):
		a.dropped.Forged++
		return true
	default:
		a.dropped.Malformed++
	}
	return false
}

// addressed applies the rules for verification tags (RFC 9260, 8.5).
func (a *Association) addressed(in *arrival, chunks wire.Chunks) bool {
	if !a.framer.mirrors(in.header) {
		return false
	}
	switch first, rest := chunks.Next(); {
	case first.Type == wire.TypeInit:
		in.noChallenge = true
		return in.header.Tag == 0 && len(rest) == 0
	case first.Type == wire.TypeShutdownAck && a.state == connecting: // RFC 9260, 8.5.1, E
		return false
	case first.Reflected():
		return len(rest) == 0 && a.handshake.reflectedBy(in)
	}
	return in.header.Tag == a.Tag()
}

// onStray takes a packet with a wrong tag or port. At a dialer that has restarted,
// it may be for the association that the peer still holds.
func (a *Association) onStray(in *arrival, chunks wire.Chunks) {
	a.dropped.Stray++
	if p := in.path; p != nil && !p.live.validated && p.prospect == Routed && a.opened && in.header.Tag == a.handshake.peer.tag {
		p.setProspect(Unrouted) // it has reflected a JOIN, so it is another server
	}
	answer, ok := strayAnswer(chunks)
	if !ok || in.path == nil || in.header.Tag == 0 || !a.framer.mirrors(in.header) {
		return
	}
	wanted := answer.Type == wire.TypeShutdownComplete // RFC 9260, 8.5.1, E
	if a.state != connecting {
		wanted = a.dialect.abortsStrays()
	}
	if wanted && a.strays.spend(in.now) {
		a.outbox.post(controlPacket{route: in.route, whole: packetOf(in.header.Reply(in.header.Tag), answer)})
	}
}

// handle passes a chunk to the part that it is for.
func (a *Association) handle(in *arrival, c wire.Chunk) error {
	if a.state == open {
		if a.cfg.Protected && !in.sealed {
			return a.handleClear(in, c)
		}
		if known, err := a.dialect.handle(in, c); known {
			return err
		}
		if known, err := a.handleOpen(in, c); known {
			return err
		}
	}
	return a.handleAlways(in, c)
}

// handleAlways takes the chunks that mean something in every state.
func (a *Association) handleAlways(in *arrival, c wire.Chunk) (err error) {
	var ended *path
	switch c.Type {
	case wire.TypeInit:
		return cmp.Or(a.onInit(in, c), errStop)
	case wire.TypeInitAck:
		in.noChallenge = true
		ended, err = a.handshake.onInitAck(in, c)
		err = cmp.Or(err, errStop)
	case wire.TypeCookieEcho:
		in.noChallenge = true
		ended = a.handshake.onCookieEcho(in, c)
	case wire.TypeCookieAck:
		ended = a.handshake.onCookieAck(in.now)
	case wire.TypeHeartbeat:
		return a.handshake.onHeartbeat(in, c)
	case wire.TypeAbort, wire.TypeError:
		return a.onReport(in, c)
	case wire.TypeHandshake:
		return a.onHandshake(in, c)
	case wire.TypePad:
	default:
		return a.onUnknownChunk(in, c)
	}
	if ended != nil {
		a.establish(in.now, ended)
	}
	return err
}

func (a *Association) onInit(in *arrival, c wire.Chunk) error {
	if !a.handshake.unproven() {
		return a.handshake.onInit(in, c)
	}
	piece, err := a.handshake.earlyHello(c)
	if err != nil {
		return err
	}
	return a.crypto.onEarlyHello(in, piece)
}

// handleOpen takes the chunks that mean nothing during a handshake.
func (a *Association) handleOpen(in *arrival, c wire.Chunk) (known bool, err error) {
	switch c.Type {
	case wire.TypeData, wire.TypeIData:
		err = a.receiver.onData(in, c)
	case a.negotiated.sackType:
		err = a.sacks.onSack(in.now, c)
	case wire.TypeHeartbeat, wire.TypeHeartbeatAck:
		err = a.onHeartbeat(in, c)
	case wire.TypeForwardTSN, wire.TypeIForwardTSN:
		if !a.negotiated.has(wire.PartialReliability) {
			return false, nil
		}
		err = a.receiver.onForward(in, c)
	case wire.TypeReconfig:
		err = a.onReconfig(in, c)
	case wire.TypeShutdown:
		err = a.onShutdown(in, c)
	case wire.TypeShutdownAck:
		a.onShutdownAck(in)
	case wire.TypeShutdownComplete:
		a.onShutdownComplete()
	default:
		return false, nil
	}
	return true, err
}

// onUnknownChunk follows RFC 9260, 3.2.
func (a *Association) onUnknownChunk(in *arrival, c wire.Chunk) error {
	if c.Type.Reportable() && a.state == open {
		a.control.complain(in.path, wire.CauseUnrecognizedChunk, c.Append(nil))
	}
	if !c.Type.Skippable() {
		return errStop
	}
	return nil
}

func (a *Association) onHeartbeat(in *arrival, c wire.Chunk) error {
	var h wire.Heartbeat
	if err := h.Parse(c); err != nil {
		return err
	}
	if h.Ack {
		a.prober.onAnswer(in, h)
	} else if a.prober.answer(in, h) {
		a.trim(in.now)
	}
	return nil
}

func (a *Association) onReconfig(in *arrival, c wire.Chunk) error {
	var reconfig wire.Reconfig
	if err := reconfig.Parse(c); err != nil {
		return err
	}
	var requests []wire.Request
	for _, q := range reconfig.Requests {
		if q.Type == wire.ResetResponse {
			a.resetsOut.onResponse(q)
		} else {
			requests = append(requests, q)
		}
	}
	return a.resetsIn.onRequests(in, a.receiver.tsns.Cumulative(), requests...)
}

func (a *Association) afterPacket(in *arrival) {
	a.activity.onPacket(in.now)
	if in.acker != nil && a.state == open {
		a.acknowledger.onPacket(in.now, in.acker)
	}
	p := in.path
	if p == nil {
		if a.state == open && !in.noChallenge {
			a.dialect.onUnknownRoute(in)
		}
		return
	}
	p.live.onPacket(in.now)
	p.stats.onReceive(in.size)
	if !p.active() && a.state == open && !a.shutdown.nearlyComplete() {
		a.prober.onSignOfLife(in)
	}
}
