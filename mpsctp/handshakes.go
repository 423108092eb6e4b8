package mpsctp

import (
	"net/netip"

	"github.com/mpsctp/go-mpsctp/internal/netif"
)

// handshakeCounts counts a listener's unfinished handshakes by their source.
// Anyone can start a handshake and then stall it.
type handshakeCounts map[netip.Prefix]int

func (h handshakeCounts) count(from netip.Addr, change int) {
	source := netif.Host(from)
	h[source] += change
	if h[source] == 0 {
		delete(h, source)
	}
}

// pendingLimit returns how many connections may be pending before this source is
// refused. The last eighth is kept for sources with few unfinished handshakes.
func (h handshakeCounts) pendingLimit(from netip.Addr, maxPending int) int {
	const few = 4
	if h[netif.Host(from)] < few {
		return maxPending
	}
	return maxPending - maxPending/8
}
