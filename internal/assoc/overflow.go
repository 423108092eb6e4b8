package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

const (
	// overflowPatience is how long data must keep waiting before the ordinary links
	// count as unable to keep up. It is at least four round trips, for slow start.
	overflowPatience = 200 * time.Millisecond
	// A moment without a backlog undoes so many with one. So the overflow links stay
	// engaged while the ordinary ones are busy four fifths of the time.
	reliefWeight = 4
	// standingTime is how much backlog is kept for the ordinary links, so that they stay
	// full and the overflow links get only the excess.
	standingTime = 50 * time.Millisecond
)

// overflowGate decides when the overflow links carry data beside the ordinary ones.
type overflowGate struct {
	// pressure grows with the time for which there is a backlog, and falls without one.
	pressure, at        time.Duration
	backlogged, engaged bool
	// standing is the backlog that is kept, in bytes.
	standing int
}

// opens takes the backlog, what the ordinary paths carry, and their longest round trip.
func (g *overflowGate) opens(now time.Duration, backlog, sendBuffer int, rate congestion.Rate, rtt time.Duration) bool {
	patience := max(overflowPatience, 4*rtt)
	if elapsed := min(now-g.at, reliefWeight*patience); g.backlogged {
		g.pressure = min(g.pressure+elapsed, reliefWeight*patience)
	} else {
		g.pressure = max(g.pressure-reliefWeight*elapsed, 0)
	}
	g.at, g.backlogged = now, backlog > 0
	g.engaged = g.pressure >= patience || g.engaged && g.pressure > 0
	g.standing = int(min(float64(rate)*standingTime.Seconds(), float64(sendBuffer/8)))
	return g.engaged && backlog > g.standing
}
