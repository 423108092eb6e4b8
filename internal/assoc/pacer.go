package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

const (
	// burstTime is how much of a path's time one burst takes.
	burstTime = time.Millisecond
	// lateCredit is how far a path catches up after its timer came late.
	lateCredit = 4 * time.Millisecond
	// idleBurst is the bytes that may leave at once after a pause.
	idleBurst = 10 * BasePacketSize
)

// pacer spaces a path's bursts. A burst may go when the earlier ones have been
// paid for.
type pacer struct {
	paidAt, spentAt time.Duration
	// held is set while data waits for the pacer alone.
	held bool
}

// spend books a burst. Time that the path left unused is a credit, but only a
// little of it.
func (c *pacer) spend(now time.Duration, bytes int, limits *congestion.Limits, idle bool) {
	rate := limits.Pacing
	if rate <= 0 {
		return
	}
	if now != c.spentAt {
		credit := max(burstTime, timeFor(limits.Burst, rate))
		if idle {
			credit = max(credit, timeFor(idleBurst, rate))
		} else if c.held {
			credit = max(credit, lateCredit)
		}
		c.paidAt = max(c.paidAt, now-credit)
	}
	c.paidAt, c.spentAt, c.held = c.paidAt+timeFor(bytes, rate), now, false
}

// hold notes whether data is waiting for the pacer alone.
func (c *pacer) hold(held bool) { c.held = held }

// timeFor returns how long bytes take at a rate.
func timeFor(bytes int, rate congestion.Rate) time.Duration {
	const longest = float64(10 * time.Second)
	return time.Duration(min(float64(bytes)/float64(rate)*float64(time.Second), longest))
}
