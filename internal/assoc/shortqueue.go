package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// shortQueueTime is what other streams may queue on a path that carries one that
	// wants the least delay, and for shortQueueHold after its last data.
	shortQueueTime, shortQueueHold = 4 * time.Millisecond, time.Second
	// If the queue is not short for leastTrial, or four round trips, it is someone else's.
	// Yielding would then only starve the other streams, and rests for so many trials.
	leastTrial, restTrials = 200 * time.Millisecond, 20
)

// shortQueue keeps a path's other streams from building a queue in front of one that
// wants the least delay.
type shortQueue struct {
	wantedUntil time.Duration
	// shortAt is when the queue was last short, or when the next trial begins.
	shortAt time.Duration
}

func (q *shortQueue) want(now time.Duration) {
	if now >= q.wantedUntil {
		q.shortAt = max(q.shortAt, now)
	}
	q.wantedUntil = now + shortQueueHold
}

// yields reports whether the other streams must wait. They keep half the cwnd.
func (q *shortQueue) yields(now, latestRTT time.Duration, v *pathmgr.Path) bool {
	switch trial := max(leastTrial, 4*v.RTT); {
	case now >= q.wantedUntil || now < q.shortAt:
		return false
	case latestRTT < v.MinRTT+2*shortQueueTime:
		q.shortAt = now
	case now > q.shortAt+trial:
		q.shortAt = now + restTrials*trial
	}
	return v.InFlight >= max(int(float64(v.Rate)*(v.MinRTT+shortQueueTime).Seconds()), v.Window/2)
}
