package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// newData is the chunkSource that cuts chunks from the streams.
type newData struct {
	queue        *sendQueue
	streams      *stream.Set
	window       peerWindow
	acknowledger *acknowledger
	shutdown     *shutdown
}

func (s *newData) load(w *burstWriter) bool {
	if w.packets == 0 && w.path.acks.mayRideOnData() {
		w.addSack(s.acknowledger)
	}
	for fullRoom := w.maxPayload(w.path); ; {
		room := w.payloadRoom()
		unsent := s.streams.InFocus()
		if unsent == 0 || room <= 0 {
			return unsent > 0
		}
		if !s.streams.Signalling() && !s.window.admits(min(room, unsent)) { // a signal needs no room
			return false
		}
		tsn, c := s.queue.cut(w.now, room, fullRoom)
		if c == nil {
			return w.chunks > 0
		}
		s.window.onNewChunk()
		if size := len(c.Payload); size > 0 { // an empty one is only there to be skipped
			c.onFirstSend(w.add(tsn, c, whole, s.wantsPromptSack(w, size)))
		}
	}
}

// wantsPromptSack reports whether the sender can do nothing more until the chunk
// that it is adding has been acknowledged (RFC 7053, 4.2), or a delay would save
// no SACK.
func (s *newData) wantsPromptSack(w *burstWriter, size int) bool {
	p := w.path
	if p.ledger.InFlight()+size >= p.cc.limits.Window || !s.window.admits(size) {
		return true
	}
	if s.streams.InFocus() > 0 {
		// On a slow path the receiver would wait for the next packet in vain.
		return p.rate() < congestion.Rate(size)*congestion.Rate(time.Second/sack.MaxDelay)
	}
	// The end of a flight is worth a SACK, so that its loss shows soon. A lone
	// message leaves the SACK to ride on the answer.
	return s.shutdown.begun() || s.streams.Parked() || p.ledger.InFlight() > 2*w.framer.chunkRoom(p)
}

// lostData is the chunkSource that retransmits what one path has lost. A chunk
// that is too large for the new path goes in parts.
type lostData struct {
	queue *sendQueue
	from  wire.PathID
	// blocked is the paths whose losses must wait.
	blocked pathSet
}

func (s *lostData) load(w *burstWriter) bool {
	for {
		next, ok := s.queue.nextLost(w.now, s.blocked)
		if !ok || next.from != s.from {
			return false
		}
		c := s.queue.at(next.tsn)
		if !w.path.mayCarry(c) {
			return false
		}
		part := c.nextPart(w.fitsPath(c))
		if !w.hasRoom(c, part) {
			return w.chunks > 0
		}
		s.queue.onRetransmit(next, part)
		w.path.stats.onRetransmission()
		c.supersede(w.add(next.tsn, c, part, s.queue.lost.Len() == 0))
	}
}

// tailProbe is the chunkSource that repeats a path's newest chunk in flight, if
// that is still wanted.
type tailProbe struct {
	queue *sendQueue
	sacks sackReader
}

func (s *tailProbe) load(w *burstWriter) bool {
	p := w.path
	t, _, ok := p.ledger.Pending(p.ledger.Next() - 1)
	if !ok || t.Part != whole {
		return false
	}
	c := s.queue.unacked(t.TSN)
	if c == nil || !w.fitsPath(c) || !p.mayCarry(c) || c.abandonIfDue(w.now) {
		return false
	}
	supersedes := s.sacks.onTailProbe(p)
	c.countSend()
	p.stats.onRetransmission()
	id := w.add(t.TSN, c, whole, true)
	if supersedes {
		c.supersede(id)
	}
	return false
}

// reinjectedData is the chunkSource that copies what a retransmit.Reinjection picks.
type reinjectedData struct {
	queue *sendQueue
	plan  retransmit.Reinjection
	// requeued is set if a chunk was too large, and now waits to go in parts.
	requeued bool
}

func (s *reinjectedData) load(w *burstWriter) bool {
	hadRoom := true
	s.plan.Chunks(s.queue, func(tsn sack.TSN) bool {
		hadRoom = s.copy(w, tsn)
		return hadRoom
	})
	return !hadRoom && w.chunks > 0
}

// copy returns false if the chunk must wait for the next packet.
func (s *reinjectedData) copy(w *burstWriter, tsn sack.TSN) bool {
	c, reason := s.queue.at(tsn), s.plan.Reason
	switch {
	case !w.path.mayCarry(c), reason.Replaces() && c.abandonIfDue(w.now):
		return true
	case !w.fitsPath(c):
		s.queue.lose(tsn, allParts, c.last.path)
		s.requeued = true
		return true
	case !w.hasRoom(c, whole):
		return false
	}
	w.path.stats.onReinjection()
	c.onReinjected(w.add(tsn, c, whole, false), reason)
	return true
}
