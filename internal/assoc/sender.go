package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// sender is the association's side of outgoing data. Each path has a ledger of
// its transmissions.
type sender struct {
	// chunks holds every TSN above cumulative.
	chunks     ring.Queue[sentChunk]
	cumulative sack.TSN
	resends    ring.Queue[resend]
	// fastResend lets one packet ignore the window (RFC 9260, 7.2.4).
	fastResend bool
	sentAt     time.Duration
	flow

	// reported is the TSNs that a standard peer has acknowledged.
	reported sack.TSNSet

	// These are reused from one SACK to the next.
	sack    wire.PathSack
	ranges  []sack.Range[sack.PSN]
	outcome retransmit.Outcome
}

// sentChunk is a chunk that has a TSN.
type sentChunk struct {
	stream.Chunk
	// first and last are its transmissions. last is the one whose loss counts.
	first, last transmissionID
	sends       uint16
	ackedParts  partSet
	queuedParts partSet
	acked       bool
	// raced is set if copies are racing the last. The loss of any then counts.
	raced bool
}

type transmissionID struct {
	psn  wire.PSN
	path wire.PathID
}

// resend is a chunk's place in the queue of those that were lost.
type resend struct {
	tsn  sack.TSN
	from *path
}

func (a *Association) startSender() {
	start := a.local.firstTSN() - 1
	a.out = sender{cumulative: start, reported: sack.NewTSNSet(start), sentAt: longAgo}
	a.out.peerWindow = clampSize(a.peer.window)
	if a.multipath {
		a.out.peerStreamWindow = clampSize(a.peer.Multipath.StreamWindow)
		a.streams.SetPeerWindows(a.out.peerStreamWindow, nil)
	}
}

// next returns the TSN that the next chunk gets.
func (s *sender) next() sack.TSN { return s.cumulative + 1 + sack.TSN(s.chunks.Len()) }

func (s *sender) at(tsn sack.TSN) *sentChunk { return s.chunks.At(int(tsn - s.cumulative - 1)) }

// unacked returns the chunk with a TSN that has been sent, or nil if the peer
// has it.
func (s *sender) unacked(tsn sack.TSN) *sentChunk {
	if tsn <= s.cumulative || s.at(tsn).acked {
		return nil
	}
	return s.at(tsn)
}

func (s *sender) markAcked(c *sentChunk) {
	c.acked = true
	s.unackedCost -= stream.Cost(len(c.Payload))
}

// release frees the chunks up to a cumulative acknowledgement.
func (a *Association) release(cumulative sack.TSN) {
	for s := &a.out; s.cumulative < cumulative; s.cumulative++ {
		c := s.chunks.Front()
		if !c.acked {
			s.markAcked(c)
		}
		if c.Abandoned() {
			a.journal.abandoned++
		}
		a.streams.Release(&c.Chunk)
		s.chunks.Drop()
	}
}

// requeue takes a transmission that a path has lost.
func (s *sender) requeue(p *path, t *retransmit.Transmission) {
	c := s.unacked(t.TSN)
	switch {
	case c == nil:
	case t.Part != 0:
		s.queue(t.TSN, c, 1<<(t.Part-1), p)
	case c.last.path == p.id || c.raced: // otherwise a later copy is on its way
		s.queue(t.TSN, c, wholeChunk, p)
	}
}

func (s *sender) queue(tsn sack.TSN, c *sentChunk, parts partSet, from *path) {
	if c.queuedParts == 0 {
		s.resends.Push(resend{tsn, from})
	}
	c.queuedParts |= parts
}

// nextResend returns the oldest lost chunk that is still worth sending, or nil.
// It leaves that one at the front of the queue.
func (a *Association) nextResend(now time.Duration) *sentChunk {
	for s := &a.out; s.resends.Len() > 0; s.resends.Drop() {
		tsn := s.resends.Front().tsn
		if tsn <= s.cumulative {
			continue
		}
		c := s.at(tsn)
		if !c.acked && c.missingParts() != 0 && !a.givesUp(now, c) {
			return c
		}
		c.queuedParts = 0
	}
	return nil
}

func (c *sentChunk) missingParts() partSet {
	return c.queuedParts & partsOf(len(c.Payload)) &^ c.ackedParts
}

// givesUp reports whether a chunk is abandoned, rather than sent again.
func (a *Association) givesUp(now time.Duration, c *sentChunk) bool {
	sends := int(c.sends)
	if c.queuedParts != 0 && c.queuedParts != wholeChunk && sends > 1 {
		sends-- // the sending in parts has been counted, and is not over
	}
	return c.GiveUp(now, sends)
}

func (s *sender) trim() {
	s.chunks.Trim()
	s.resends.Trim()
	s.ranges, s.outcome = nil, retransmit.Outcome{}
}
