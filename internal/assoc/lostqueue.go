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

// pathSet has a bit for each path id.
type pathSet uint64

func (s pathSet) with(id wire.PathID) pathSet { return s | 1<<id }
func (s pathSet) has(id wire.PathID) bool     { return s&(1<<id) != 0 }

// lostQueue is the chunks that wait to be retransmitted. The lowest TSN goes first,
// since the reader waits for it (RFC 9260, 6.3.3 and 6.10). They are kept by the path
// that lost them, because a policy may send each path's losses a different way.
type lostQueue struct {
	byPath []lostTSNs
	length int
}

func (l *lostQueue) Len() int { return l.length }

func (l *lostQueue) add(c lostChunk) {
	entryFor(&l.byPath, c.from).add(c.tsn)
	l.length++
}

// front returns the chunk that goes next, leaving out the losses of some paths.
func (l *lostQueue) front(skip pathSet) (next lostChunk, ok bool) {
	for id := range wire.PathID(len(l.byPath)) {
		if tsns := &l.byPath[id]; tsns.Len() > 0 && !skip.has(id) && (!ok || tsns.lowest() < next.tsn) {
			next, ok = lostChunk{tsns.lowest(), id}, true
		}
	}
	return next, ok
}

// drop removes the chunk that front has just returned.
func (l *lostQueue) drop(c lostChunk) {
	l.byPath[c.from].Drop()
	l.length--
}

func (l *lostQueue) trim() {
	if l.length == 0 {
		l.byPath = nil
	}
}

// lostTSNs is sorted only when it is read.
type lostTSNs struct {
	ring.Queue[sack.TSN]
	unsorted bool
}

func (l *lostTSNs) add(tsn sack.TSN) {
	l.unsorted = l.unsorted || l.Len() > 0 && tsn < *l.Back()
	l.Push(tsn)
}

func (l *lostTSNs) lowest() sack.TSN {
	if l.unsorted {
		sort.Sort(l)
		l.unsorted = false
	}
	return *l.Front()
}

func (l *lostTSNs) Less(i, j int) bool { return *l.At(i) < *l.At(j) }
func (l *lostTSNs) Swap(i, j int)      { *l.At(i), *l.At(j) = *l.At(j), *l.At(i) }
