package netsim

import (
	"math"
	"time"
)

const (
	codelTarget   = 5 * time.Millisecond
	codelInterval = 100 * time.Millisecond
)

// codel is the state of RFC 8289, 5.
type codel struct {
	// firstAbove is when the delay will have been high for an interval, or zero.
	firstAbove       time.Duration
	dropping         bool
	dropNext         time.Duration
	count, lastCount int
}

// signals reports whether a packet that leaves the queue at a time, after waiting
// so long, is to be marked or dropped.
func (c *codel) signals(now, waited time.Duration) bool {
	switch {
	case waited < codelTarget:
		c.firstAbove, c.dropping = 0, false
		return false
	case c.firstAbove == 0:
		c.firstAbove = now + codelInterval
		return false
	case now < c.firstAbove || c.dropping && now < c.dropNext:
		return false
	case c.dropping:
		c.count++
	default:
		c.resume(now)
	}
	c.dropNext += time.Duration(float64(codelInterval) / math.Sqrt(float64(c.count)))
	return true
}

// resume goes on at the rate that last worked, if that was not long ago.
func (c *codel) resume(now time.Duration) {
	count := max(c.count-c.lastCount, 1)
	if now-c.dropNext >= 16*codelInterval {
		count = 1
	}
	c.dropping, c.dropNext, c.count, c.lastCount = true, now, count, count
}
