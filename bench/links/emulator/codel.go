package emulator

import (
	"math"
	"time"
)

const (
	codelTarget   = 5 * time.Millisecond
	codelInterval = 100 * time.Millisecond
)

// codel follows the control law of RFC 8289. It judges a packet as it comes, by
// the wait ahead of it, and not as it leaves.
type codel struct {
	// due is the time of the next signal. It is zero while the queue is short.
	due, last time.Duration
	count     int
}

// signals reports whether to mark or drop a packet.
func (c *codel) signals(now, wait time.Duration) bool {
	switch {
	case wait < codelTarget:
		c.due = 0
	case c.due == 0:
		c.due, c.count = now+codelInterval, max(c.count-2, 0)
		if now-c.last > 16*codelInterval {
			c.count = 0
		}
	case now > c.due:
		c.count++
		c.last, c.due = now, now+time.Duration(float64(codelInterval)/math.Sqrt(float64(c.count)))
		return true
	}
	return false
}
