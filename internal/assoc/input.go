package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// arrival is the packet that is being handled.
type arrival struct {
	now    time.Duration
	route  Route
	header wire.Header
	size   int
	// path is nil if the route is not one of the association's.
	path *path
	// lane is the nonce space for an answer to such a route.
	lane wire.PathID
	// acker is the path that owes a SACK for the packet's data.
	acker *path
	// explained is set if the route needs no challenge, whatever it is.
	explained bool
	// answered is set once sendBack has sent something.
	answered bool
}

// Receive takes a datagram. It may change the bytes, and keeps none of them.
func (a *Association) Receive(now time.Duration, on Route, packet []byte) {
	if a.state == closed {
		return
	}
	header, chunks, err := wire.ParsePacket(packet)
	if err != nil {
		a.journal.Malformed++
		return
	}
	in := arrival{now: now, route: on, header: header, size: len(packet), path: a.paths.onRoute(on)}
	if !a.addressed(&in, chunks) {
		a.onStray(&in, chunks)
		return
	}
	if a.cfg.Protected {
		if chunks = a.unseal(&in, packet, chunks); chunks == nil {
			return
		}
	}
	if in.path == nil && a.state.open() && !a.multipath {
		in.path = a.followPort(&in)
	}
	for proceed := true; proceed && len(chunks) > 0 && a.state != closed; {
		var c wire.Chunk
		c, chunks = chunks.Next()
		if proceed, err = a.handle(&in, c); err != nil {
			a.journal.Malformed++
			break
		}
	}
	a.afterPacket(&in)
}

// addressed applies the rules for verification tags (RFC 9260, 8.5).
func (a *Association) addressed(in *arrival, chunks wire.Chunks) bool {
	if in.header.Source != a.header.Destination || in.header.Destination != a.header.Source {
		return false
	}
	switch first, rest := chunks.Next(); {
	case first.Type == wire.TypeInit:
		in.explained = true
		return in.header.Tag == 0 && len(rest) == 0
	case first.Reflected():
		// An address that has not joined may belong to some other listener.
		known := in.path != nil && (in.path.validated || in.path == a.connecting.first)
		return known && len(rest) == 0 && a.state != cookieWait && in.header.Tag == a.peer.tag
	}
	return in.header.Tag == a.local.tag
}

// handle reports whether the chunks after this one are to be read.
func (a *Association) handle(in *arrival, c wire.Chunk) (proceed bool, err error) {
	if a.state.open() {
		if known, err := a.handleOpen(in, c); known {
			return true, err
		}
	}
	switch c.Type {
	case wire.TypeInit:
		return false, a.onInit(in, c)
	case wire.TypeInitAck:
		in.explained = true
		return false, a.onInitAck(in, c)
	case wire.TypeCookieEcho:
		in.explained = true
		a.onCookieEcho(in, c)
	case wire.TypeCookieAck:
		a.onCookieAck(in)
	case wire.TypeAbort, wire.TypeError:
		return true, a.onReport(in, c)
	case wire.TypeHandshake:
		return a.cfg.Protected, a.onHandshake(in, c)
	case wire.TypePad:
	default:
		if c.Type.Reportable() && a.state.open() && in.path != nil {
			a.complain(in.path, wire.CauseUnrecognizedChunk, c.Append(nil))
		}
		return c.Type.Skippable(), nil
	}
	return true, nil
}

// handleOpen takes the chunks that mean nothing during a handshake.
func (a *Association) handleOpen(in *arrival, c wire.Chunk) (known bool, err error) {
	switch c.Type {
	case wire.TypeData, wire.TypeIData:
		return true, a.onData(in, c)
	case wire.TypeSack:
		return true, a.onSack(in, c)
	case wire.TypeHeartbeat, wire.TypeHeartbeatAck:
		return true, a.onHeartbeat(in, c)
	case wire.TypeForwardTSN, wire.TypeIForwardTSN:
		return a.features&wire.PartialReliability != 0, a.onForward(in, c)
	case wire.TypeReconfig:
		return true, a.onReconfig(in, c)
	case wire.TypeShutdown:
		return true, a.onShutdown(in, c)
	case wire.TypeShutdownAck:
		a.onShutdownAck(in)
		return true, nil
	case wire.TypeShutdownComplete:
		a.onShutdownComplete()
		return true, nil
	}
	if !a.multipath {
		return false, nil
	}
	switch c.Type {
	case wire.TypePathData, wire.TypePathDataPart:
		return true, a.onData(in, c)
	case wire.TypePathSack:
		return true, a.onPathSack(in, c)
	case wire.TypeJoin:
		return true, a.onJoin(in, c)
	case wire.TypeChallenge:
		return true, a.onChallenge(in, c)
	case wire.TypeFeedback:
		return true, a.onFeedback(in, c)
	case wire.TypeEcho:
		return true, a.onEcho(in, c)
	}
	return false, nil
}

func (a *Association) afterPacket(in *arrival) {
	a.heardAt = in.now
	if in.acker != nil {
		in.acker.sackTimer.OnPacket(in.now)
	}
	p := in.path
	if p == nil {
		if a.multipath && !a.dialer && a.state.open() && !in.explained {
			a.challengeStranger(in)
		}
		return
	}
	p.heardAt = in.now
	p.PacketsReceived++
	p.BytesReceived += int64(in.size)
	if p.state != pathmgr.Active && a.state.open() {
		a.onSignOfLife(in, p)
	}
}

func (a *Association) onReport(in *arrival, c wire.Chunk) error {
	var r wire.Report
	switch err := r.Parse(c); {
	case r.Abort && r.Reflected == (in.header.Tag == a.peer.tag) || r.Abort && a.local.tag == a.peer.tag:
		a.onPeerGone(a.abortError(r))
	case err != nil:
		return err
	case a.state == cookieEchoed && r.Has(wire.CauseStaleCookie):
		a.onStaleCookie(in.now)
	}
	return nil
}
