package assoc

import (
	"sort"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// lostChunk is a place in the lostQueue.
type lostChunk struct {
	tsn  sack.TSN
	from wire.PathID
}

// lostQueue is the chunks that wait to be retransmitted. The lowest TSN goes first,
// since the reader waits for it (RFC 9260, 6.3.3 and 6.10).
type lostQueue struct {
	ring.Queue[lostChunk]
	unsorted bool
}

func (l *lostQueue) add(c lostChunk) {
	if l.Len() > 0 && c.tsn < l.Back().tsn {
		l.unsorted = true
	}
	l.Push(c)
}

// arrange brings the chunk that goes next to the front.
func (l *lostQueue) arrange() {
	if l.unsorted {
		sort.Sort(l)
		l.unsorted = false
	}
}

func (l *lostQueue) Less(i, j int) bool { return l.At(i).tsn < l.At(j).tsn }
func (l *lostQueue) Swap(i, j int)      { *l.At(i), *l.At(j) = *l.At(j), *l.At(i) }
