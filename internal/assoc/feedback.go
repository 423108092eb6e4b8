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
// controller. The zero value asks for none, and echoes none.
type feedback struct {
	paths      *pathTable
	negotiated bool
	// controller is nil unless it wants feedback.
	controller steered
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

// newFeedback is for a peer that echoes.
func newFeedback(paths *pathTable, controller congestion.Controller) feedback {
	wants, _ := controller.(steered)
	return feedback{paths: paths, negotiated: true, controller: wants}
}

// size is what feedback adds to each data packet.
func (f *feedback) size() int {
	if f.controller == nil {
		return 0
	}
	return wire.FeedbackSize
}

// endPacket finishes a data packet, with the controller's request if it makes any.
func (f *feedback) endPacket(framer *framer, packet []byte, p *path) []byte {
	if f.controller == nil {
		return framer.end(packet, p.id)
	}
	packet = framer.seal(packet, p.id)
	var request wire.Feedback
	if p.cc.shared() {
		request = f.controller.Ask(p.cc.id, len(packet)-framer.overhead)
	}
	loop := entryFor(&f.loops, p.id)
	request.Counter, request.Unbroken = loop.next, math.MaxUint16
	loop.next++
	packet = request.Append(packet)
	wire.SetChecksum(packet)
	return packet
}

func (f *feedback) onFeedback(in *arrival, c wire.Chunk) error {
	var stamped wire.Feedback
	if err := stamped.Parse(c); err != nil || stamped.Flags&wire.Stamped == 0 || in.acker == nil || !f.negotiated {
		return err
	}
	loop := entryFor(&f.loops, in.acker.id)
	loop.echo, loop.owed = wire.Echo{Path: in.acker.id, Verdict: stamped.Verdict, Total: loop.echo.Total + stamped.Grant}, true
	return nil
}

// appendEcho appends the ECHO that goes before a path's SACK, if one is owed.
func (f *feedback) appendEcho(b []byte, id wire.PathID) []byte {
	if int(id) >= len(f.loops) || !f.loops[id].owed {
		return b
	}
	f.loops[id].owed = false
	return f.loops[id].echo.Append(b)
}

func (f *feedback) onEcho(now time.Duration, c wire.Chunk) error {
	var e wire.Echo
	if err := e.Parse(c); err != nil || f.controller == nil {
		return err
	}
	p := f.paths.withID(e.Path)
	if p == nil {
		return nil
	}
	loop := entryFor(&f.loops, p.id)
	if e.Counter-loop.unheard >= loop.next-loop.unheard { // old, or never sent
		return nil
	}
	granted := e.Total - loop.total
	loop.unheard, loop.total = e.Counter+1, e.Total
	if p.cc.shared() {
		f.controller.OnEcho(now, p.cc.id, e.Verdict, int(granted))
	}
	return nil
}
