package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// steered is a controller that takes explicit feedback from relays.
type steered interface {
	// Ask returns the request for a packet whose chunks take so many bytes.
	Ask(path congestion.PathID, bytes int) wire.Feedback
	// OnEcho comes before the OnLoss and OnAck of the SACK that it came with.
	// granted is the sum of the grants since the last call.
	OnEcho(now time.Duration, path congestion.PathID, latest wire.Verdict, granted int)
}

// feedback carries a controller's requests past the relays on a path, and their
// verdicts back. None of it is authenticated, so it reaches nothing but the
// controller.
type feedback struct {
	// controller is nil unless it wants feedback and the peer echoes it.
	controller steered
	// size is what that adds to each data packet.
	size int
	// loops is by path id. Like the PSNs, it goes on when an id is used again.
	loops []feedbackLoop
}

type feedbackLoop struct {
	// The sending half. Echoes of counters below unheard are old.
	next, unheard wire.Counter
	total         int32

	// The receiving half.
	echo wire.Echo
	owed bool
}

func (a *Association) startFeedback() {
	a.feedback = feedback{}
	if c, ok := a.controller.(steered); ok && a.speaksFeedback() {
		a.feedback = feedback{controller: c, size: wire.FeedbackSize}
	}
}

func (a *Association) speaksFeedback() bool { return a.multipath && a.peer.has(wire.Echoes) }

func (f *feedback) loop(p *path) *feedbackLoop {
	for len(f.loops) <= int(p.id) {
		f.loops = append(f.loops, feedbackLoop{})
	}
	return &f.loops[p.id]
}

// endDataPacket is endPacket with the controller's request, if it makes any.
func (a *Association) endDataPacket(packet []byte, p *path) []byte {
	if a.feedback.controller == nil {
		return a.endPacket(packet, p.id)
	}
	packet = a.sealPacket(packet, p.id)
	var request wire.Feedback
	if p.up {
		request = a.feedback.controller.Ask(p.key(), len(packet)-a.packetOverhead())
	}
	loop := a.feedback.loop(p)
	request.Counter, request.Unbroken = loop.next, math.MaxUint16
	loop.next++
	packet = request.Append(packet)
	wire.SetChecksum(packet)
	return packet
}

// mayFollowSealed reports whether chunks may stand in the clear behind a SEALED.
func mayFollowSealed(chunks wire.Chunks) bool {
	if len(chunks) == 0 {
		return true
	}
	c, rest := chunks.Next()
	return c.Type == wire.TypeFeedback && len(rest) == 0
}

func (a *Association) onFeedback(in *arrival, c wire.Chunk) error {
	var f wire.Feedback
	if err := f.Parse(c); err != nil || f.Flags&wire.Stamped == 0 || in.acker == nil || !a.speaksFeedback() {
		return err
	}
	loop := a.feedback.loop(in.acker)
	loop.echo, loop.owed = wire.Echo{Path: in.acker.id, Verdict: f.Verdict, Total: loop.echo.Total + f.Grant}, true
	return nil
}

// appendEcho appends the ECHO that goes before a path's SACK, if one is owed.
func (f *feedback) appendEcho(b []byte, p *path) []byte {
	if int(p.id) >= len(f.loops) || !f.loops[p.id].owed {
		return b
	}
	f.loops[p.id].owed = false
	return f.loops[p.id].echo.Append(b)
}

func (a *Association) onEcho(in *arrival, c wire.Chunk) error {
	var e wire.Echo
	if err := e.Parse(c); err != nil || a.feedback.controller == nil {
		return err
	}
	p := a.paths.withID(e.Path)
	if p == nil {
		return nil
	}
	loop := a.feedback.loop(p)
	if e.Counter-loop.unheard >= loop.next-loop.unheard { // old, or never sent
		return nil
	}
	granted := e.Total - loop.total
	if loop.unheard, loop.total = e.Counter+1, e.Total; p.up {
		a.feedback.controller.OnEcho(in.now, p.key(), e.Verdict, int(granted))
	}
	return nil
}
