package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// LeastCap is the lowest cap on a link. Under it, a packet would take over a second.
const LeastCap congestion.Rate = 2000

// Terms are what a link's owner allows on its paths. A dialer tells its listener.
type Terms struct {
	Role pathmgr.Role
	// Cap, unless zero, is the most that each side sends on the wire, on all the paths
	// with the same Link together.
	Cap  congestion.Rate
	Link wire.LinkID
}

// stamp puts the terms in a JOIN. To a peer that knows no more, an overflow link is a backup.
func (t Terms) stamp(j *wire.Join, understood bool) {
	if t.Role != pathmgr.Ordinary {
		j.Flags |= wire.JoinBackup
	}
	if t.Role == pathmgr.Overflow && understood {
		j.Flags |= wire.JoinOverflow
	}
	if t.Cap > 0 && understood {
		j.Link, j.Cap = t.Link, wire.EncodeRate(float64(t.Cap))
	}
}

func termsOf(j wire.Join) (t Terms) {
	switch {
	case j.Flags&wire.JoinOverflow != 0:
		t.Role = pathmgr.Overflow
	case j.Flags&wire.JoinBackup != 0:
		t.Role = pathmgr.Backup
	}
	if j.Cap != 0 {
		t.Link, t.Cap = j.Link, max(congestion.Rate(j.Cap.Value()), LeastCap)
	}
	return t
}

// ofInit returns as much of the terms as an INIT can say.
func (t Terms) ofInit() Terms {
	if t.Role == pathmgr.Ordinary {
		return Terms{}
	}
	return Terms{Role: pathmgr.Backup}
}

// capTime is how much of a capped link's time one burst may take, and how far it catches
// up after a late timer.
const capTime = 5 * time.Millisecond

// linkCap holds the paths of one link to a rate together. Those of other links have nil.
type linkCap struct{ paidAt time.Duration }

func (c *linkCap) readyAt() time.Duration {
	if c == nil {
		return 0
	}
	return c.paidAt
}

// spend books bytes on the wire. SACKs are not held back, so their debt is bounded.
func (c *linkCap) spend(now time.Duration, bytes int, rate congestion.Rate) {
	c.paidAt = min(max(c.paidAt, now-capTime), now+time.Second) + timeFor(bytes, rate)
}

// WireSize returns the bytes that datagrams of a route take with their IP and UDP headers.
// Over TCP it counts a segment for each, and leaves out TCP's own acknowledgements.
func (r Route) WireSize(packets, bytes int64) int64 {
	const ipv6Extra, tcpExtra = 20, 26
	header := int64(udpOverIPv4)
	if !r.Remote.Addr().Is4() {
		header += ipv6Extra
	}
	if r.TCP {
		header += tcpExtra
	}
	return bytes + packets*header
}
