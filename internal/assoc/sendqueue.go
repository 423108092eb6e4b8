package assoc

import (
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

var errNeverSent = errors.New("an acknowledgement of data that was never sent")

// sendQueue holds each chunk from when it gets a TSN until the cumulative
// acknowledgement covers it, and lists those that must be retransmitted. What is
// in flight is the business of each path's ledger.
type sendQueue struct {
	streams *stream.Set

	// chunks holds every TSN above cumulative.
	chunks     ring.Queue[sentChunk]
	cumulative sack.TSN
	// partFlags say how a chunk is cut, if it is too large for the path that resends it.
	partFlags wire.DataFlags
	// unackedCost is the part of the peer's rwnd that is spoken for.
	unackedCost int
	// lastUnreliable is the highest TSN that may yet be abandoned.
	lastUnreliable sack.TSN
	abandoned      int64
	// lastEverywhere is the highest TSN that is wanted on every path.
	lastEverywhere sack.TSN
	// signals counts the chunks that have no user data.
	signals int

	lost      lostQueue
	withdrawn withdrawals
	// voids is set if the peer takes them.
	voids bool
	// fastRetransmit lets one packet ignore the cwnd (RFC 9260, 7.2.4).
	fastRetransmit bool
	recalled       retransmit.Outcome // reused
}

func newSendQueue(first sack.TSN, streams *stream.Set, n *negotiated) sendQueue {
	return sendQueue{partFlags: n.partFlags, voids: n.terms, streams: streams, cumulative: first - 1}
}

// next returns the TSN that the next chunk gets.
func (q *sendQueue) next() sack.TSN { return q.cumulative + 1 + sack.TSN(q.chunks.Len()) }

// delivered reports whether the peer has acknowledged all that was written.
func (q *sendQueue) delivered() bool {
	return q.streams.Unsent() == 0 && q.chunks.Len() == q.signals && (q.withdrawn.empty() || !q.voids)
}

// empty reports whether it has acknowledged the streams' signals too.
func (q *sendQueue) empty() bool {
	return q.delivered() && q.signals == 0 && !q.streams.Signalling() && !q.streams.Cancelling()
}

func (q *sendQueue) at(tsn sack.TSN) *sentChunk { return q.chunks.At(int(tsn - q.cumulative - 1)) }

// unacked returns the chunk with a TSN that has been sent, or nil if the peer has it.
func (q *sendQueue) unacked(tsn sack.TSN) *sentChunk {
	if tsn <= q.cumulative || q.at(tsn).acked {
		return nil
	}
	return q.at(tsn)
}

// cut gives the next TSN to a chunk from the streams. The sizes are those of
// stream.Set.Cut. It returns nil if they have none to give.
func (q *sendQueue) cut(now time.Duration, room, fullRoom int) (sack.TSN, *sentChunk) {
	tsn, c := q.next(), q.chunks.Extend() // cut in place, since a copy shows in profiles
	if !q.streams.Cut(now, room, fullRoom, &c.Chunk) {
		q.chunks.Delete(q.chunks.Len()-1, q.chunks.Len())
		return 0, nil
	}
	q.unackedCost += stream.Cost(len(c.Payload))
	if !c.Reliable() {
		q.lastUnreliable = tsn
	}
	if c.Marks.Preference() == wire.EveryLink {
		q.lastEverywhere = tsn
	}
	if c.Flags&wire.Signalling != 0 {
		q.signals++
	}
	return tsn, c
}

func (q *sendQueue) markAcked(c *sentChunk) {
	c.setAcked(true)
	q.unackedCost -= stream.Cost(len(c.Payload))
}

// onDelivery takes a transmission that has arrived.
func (q *sendQueue) onDelivery(t *retransmit.Transmission) {
	if c := q.unacked(t.TSN); c != nil && !c.outdates(t) && (t.Part == whole || c.ackPart(int(t.Part))) {
		q.markAcked(c)
	}
}

// renege takes back the acknowledgement of a chunk, which is then lost.
func (q *sendQueue) renege(tsn sack.TSN) {
	c := q.at(tsn)
	c.setAcked(false)
	q.unackedCost += stream.Cost(len(c.Payload))
	q.lose(tsn, allParts, c.last.path)
}

// release frees the chunks up to a cumulative acknowledgement.
func (q *sendQueue) release(cumulative sack.TSN) {
	for ; q.cumulative < cumulative; q.cumulative++ {
		c := q.chunks.Front()
		if !c.acked {
			q.markAcked(c)
		}
		if c.Abandoned() {
			q.abandoned++
		}
		if c.Flags&wire.Signalling != 0 {
			q.signals--
		}
		q.streams.Release(&c.Chunk)
		q.chunks.Drop()
	}
}

// onLosses takes the transmissions that a path has lost. The first loss of a new
// episode earns a fast retransmission.
func (q *sendQueue) onLosses(from wire.PathID, lost []retransmit.Transmission, newEpisode bool) {
	if newEpisode && q.lost.Len() == 0 {
		q.fastRetransmit = true
	}
	for _, t := range lost {
		switch c := q.unacked(t.TSN); {
		case c == nil || c.outdates(&t):
		case t.Part != whole:
			q.lose(t.TSN, 1<<(t.Part-1), from)
		case c.last.path == from || c.raced: // otherwise a later copy is on its way
			q.lose(t.TSN, allParts, from)
		}
	}
}

// recall takes back all that a path has in flight.
func (q *sendQueue) recall(from wire.PathID, ledger *retransmit.Ledger) {
	ledger.LoseAll(&q.recalled)
	q.onLosses(from, q.recalled.Lost, false)
}

func (q *sendQueue) lose(tsn sack.TSN, parts partSet, from wire.PathID) {
	if q.at(tsn).lose(parts, q.partFlags) {
		q.lost.add(lostChunk{tsn, from})
	}
}

// nextLost returns the first lost chunk that is still worth sending, and leaves it
// in the queue. It passes over the losses of some paths.
func (q *sendQueue) nextLost(now time.Duration, skip pathSet) (lostChunk, bool) {
	for {
		next, ok := q.lost.front(skip)
		if !ok {
			return lostChunk{}, false
		}
		if next.tsn > q.cumulative {
			c := q.at(next.tsn)
			if !c.acked && c.missingParts() != 0 && !c.abandonIfDue(now) {
				return next, true
			}
			c.forgetLoss()
		}
		q.lost.drop(next)
	}
}

// onRetransmit takes a part of the chunk that nextLost returned, or the whole.
func (q *sendQueue) onRetransmit(lost lostChunk, part int) {
	if q.at(lost.tsn).onRetransmit(part) {
		q.lost.drop(lost)
	}
}

// takeFastRetransmit reports, once, whether a packet may ignore the cwnd.
func (q *sendQueue) takeFastRetransmit() (allowed bool) {
	allowed, q.fastRetransmit = q.fastRetransmit, false
	return allowed
}

// Span implements retransmit.Outstanding.
func (q *sendQueue) Span() sack.Range[sack.TSN] {
	return sack.Range[sack.TSN]{First: q.cumulative + 1, Last: q.next() - 1}
}

// Chunk implements retransmit.Outstanding.
func (q *sendQueue) Chunk(tsn sack.TSN) (retransmit.Chunk, bool) {
	c := q.unacked(tsn)
	if c == nil {
		return retransmit.Chunk{}, false
	}
	return retransmit.Chunk{
		Size: wire.Padded(len(c.Payload)), Reliable: c.Reliable(), Abandoned: c.Abandoned(), Everywhere: c.Marks.Preference() == wire.EveryLink,
		FirstPath: congestion.PathID(c.first.path), LastPath: congestion.PathID(c.last.path),
	}, true
}

func (q *sendQueue) trim() {
	q.chunks.Trim()
	q.lost.trim()
	q.recalled = retransmit.Outcome{}
}
