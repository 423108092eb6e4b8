package assoc

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/sack"
)

// withdrawal is a lost chunk that has no path that it may take.
type withdrawal struct {
	tsn sack.TSN
	// chunk is the one that had the TSN, which is now void. Toward a peer without voids
	// it is only a copy, and the TSN still waits for it.
	chunk stream.Chunk
}

// withdrawals keeps them by stream, since each stream's confinement may end by itself.
type withdrawals struct{ byStream []ring.Queue[withdrawal] }

func (w *withdrawals) empty() bool { return len(w.byStream) == 0 }

func (w *withdrawals) add(next withdrawal) {
	i := slices.IndexFunc(w.byStream, func(q ring.Queue[withdrawal]) bool { return q.Front().chunk.Stream == next.chunk.Stream })
	if i < 0 {
		i, w.byStream = len(w.byStream), append(w.byStream, ring.Queue[withdrawal]{})
	}
	w.byStream[i].Push(next)
}

// offer gives each stream's withdrawals to take, until that returns false.
func (w *withdrawals) offer(take func(*withdrawal) bool) {
	for i := range w.byStream {
		for q := &w.byStream[i]; q.Len() > 0 && take(q.Front()); {
			q.Drop()
		}
	}
	w.byStream = slices.DeleteFunc(w.byStream, func(q ring.Queue[withdrawal]) bool { return q.Len() == 0 })
}

// withdraw takes the chunk that nextLost has returned out of the other streams' way.
func (q *sendQueue) withdraw(lost lostChunk) {
	c := q.at(lost.tsn)
	switch {
	case !c.Reliable():
		c.Abandon()
	case q.voids:
		q.unackedCost -= stream.Cost(len(c.Payload))
		q.withdrawn.add(withdrawal{lost.tsn, c.makeVoid(q.streams)})
		q.unackedCost += stream.Cost(len(c.Payload))
	default:
		c.forgetLoss()
		q.lost.drop(lost)
		q.withdrawn.add(withdrawal{lost.tsn, c.Chunk})
	}
}

// restore queues the withdrawn chunks that have a path again, as lost ones. One whose TSN is
// void waits until the peer has that TSN, and so can tell whether it needs the chunk.
func (q *sendQueue) restore(hasOrdinary bool) {
	q.withdrawn.offer(func(w *withdrawal) bool {
		switch {
		case q.voids && w.chunk.Cancelled():
			q.streams.Release(&w.chunk)
		case w.chunk.Confined() && !hasOrdinary, q.voids && w.tsn > q.cumulative:
			return false
		case q.voids:
			tsn := q.next()
			q.chunks.Push(sentChunk{Chunk: w.chunk})
			q.unackedCost += stream.Cost(len(w.chunk.Payload))
			q.lose(tsn, allParts, 0)
		case q.unacked(w.tsn) != nil:
			q.lose(w.tsn, allParts, q.at(w.tsn).last.path)
		}
		return true
	})
}
