package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// ecnCounter counts the ECN codepoints of the data packets that arrive on a path
// (RFC 9000, 13.4.1). Like the PSNs, it goes on when the path's id is used again.
type ecnCounter struct {
	ect0, ce uint32
	// Until quietUntil, a mark waits for the SACK that is due anyway.
	quietUntil time.Duration
}

// count reports whether the packet's SACK is urgent. The sender answers one mark
// in a round trip, so only the first of many is. ECT(1) is never sent, and is left
// out: the sender then finds the counts too low.
func (c *ecnCounter) count(now time.Duration, ecn wire.ECN) (urgent bool) {
	switch ecn {
	case wire.ECT0:
		c.ect0++
	case wire.CE:
		c.ce++
		if now >= c.quietUntil {
			c.quietUntil = now + sack.MaxDelay
			return true
		}
	}
	return false
}

// appendCounts appends the chunk that goes before each of the path's SACKs, once
// there is anything to report.
func (c *ecnCounter) appendCounts(b []byte, id wire.PathID) []byte {
	if c.ect0 == 0 && c.ce == 0 {
		return b
	}
	return wire.ECNCounts{Path: id, ECT0: c.ect0, CE: c.ce}.Append(b)
}
