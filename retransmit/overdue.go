package retransmit

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// patience is how much longer than usual data may take, before a copy goes ahead
	// of new data. The reader waits that long, and then for the copy.
	patience = 100 * time.Millisecond
	// sparePatience is how much longer than at best, for a copy that displaces nothing.
	sparePatience = 2 * time.Millisecond
	// Such a copy joins a queue longer than spareQueue only if the data's own path has
	// gone quiet. Links that are nearly full would overload each other with copies.
	spareQueue = 15 * time.Millisecond
	// One packet in spareShare may be such a copy. On a link with much jitter, they
	// would otherwise double the cost of a light stream.
	spareShare = 4
	// The usual lag rises by at most one part in lagSlope of the time that passes,
	// which is how much a slowing path may slow the reader down.
	lagSlope = 3

	never = time.Duration(math.MaxInt64)
)

// readerLag is how long the reader usually waits for data, in terms of a round trip:
// the age of the oldest data in flight on any path. It falls at once, and rises only
// slowly. Data that takes much longer stalls the reader, however usual that is on
// its own path.
type readerLag struct{ usual, at time.Duration }

func (l *readerLag) follow(now time.Duration, paths []Path) {
	oldest, least := now, never
	for i := range paths {
		if rtt := paths[i].MinRTT; rtt > 0 {
			least = min(least, rtt)
		}
		if _, sentAt, ok := paths[i].Ledger.oldestUncopied(); ok {
			oldest = min(oldest, sentAt)
		}
	}
	l.usual, l.at = max(least, min(now-oldest, l.usual+(now-l.at)/lagSlope)), now
}

func (l *Ledger) oldestUncopied() (_ sack.PSN, sentAt time.Duration, ok bool) {
	cursor := &l.searched.urgent
	for *cursor = max(*cursor, l.Oldest()); *cursor < l.Next(); *cursor++ {
		if _, sentAt, inFlight := l.Pending(*cursor); inFlight {
			return *cursor, sentAt, true
		}
	}
	return 0, 0, false
}

// Waiting returns for how long the oldest data that no SACK has passed has been in
// flight.
func (l *Ledger) Waiting(now time.Duration) time.Duration {
	if l.ahead.Len() == 0 || l.inFlight == 0 {
		return 0
	}
	return now - l.ahead.Front().sentAt
}

// Lagging reports whether that is much longer than is usual on the path.
func (l *Ledger) Lagging(now time.Duration) bool { return l.Waiting(now) > l.RTT.Usual()+patience }

// ackDelay returns how long the peer may hold back the SACK for a transmission:
// until the next packet, or its timer.
func (l *Ledger) ackDelay(psn sack.PSN, sentAt time.Duration) time.Duration {
	if next, at, ok := l.Pending(psn + 1); ok && next.StartsPacket {
		return min(at-sentAt, sack.MaxDelay)
	}
	return sack.MaxDelay
}

// NextOverdue returns when data that is in flight will next be overdue, so that a
// path which is ready now should copy it. spare says that no new data is waiting.
func (r *Reinjector) NextOverdue(paths []Path, spare bool) time.Duration {
	first := never
	for i := range paths {
		_, due := r.overdue(&paths[i], paths, spare)
		first = min(first, due)
	}
	return first
}

func (r *Reinjector) offerOverdue(now time.Duration, paths []Path, spare bool, send func(Reinjection) bool) (sent bool) {
	for i := range paths {
		next, due := r.overdue(&paths[i], paths, spare)
		if due > now {
			continue
		}
		next.sentBy += now - due
		if send(next) {
			return true
		}
	}
	return false
}

// overdue returns the reinjection of a path's oldest data that has not been copied,
// and the time for it.
func (r *Reinjector) overdue(from *Path, paths []Path, spare bool) (next Reinjection, due time.Duration) {
	next = Reinjection{Reason: Overdue, from: from, to: soonestReady(paths, from)}
	if !r.fromSlow || next.to == nil || next.to.Stalled {
		return next, never
	}
	psn, sentAt, ok := from.Ledger.oldestUncopied()
	if !ok {
		return next, never
	}
	rtt := &from.Ledger.RTT
	wait := min(r.lag.usual, max(from.LatestRTT, rtt.Usual())) + patience
	next.sentBy = sentAt
	if spare && withinSpareShare(paths) {
		expected := rtt.Min()
		if next.to.Arrival > next.to.MinRTT/2+spareQueue {
			expected = from.LatestRTT
		}
		wait = min(wait, expected+sparePatience+from.Ledger.ackDelay(psn, sentAt))
		next.sentBy += wait // what is queued behind the late data will be late too
	}
	// While the other path is just as slow, the data holds nothing up.
	return next, sentAt + max(wait, next.to.Arrival+next.to.MinRTT/2)
}

func withinSpareShare(paths []Path) bool {
	var packets, copies int64
	for i := range paths {
		packets, copies = packets+paths[i].Packets, copies+paths[i].Copies
	}
	return spareShare*copies <= packets
}
