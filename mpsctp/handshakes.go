package mpsctp

import "net/netip"

// handshakeCounts counts a listener's unfinished handshakes by their source: an
// IPv4 address, or an IPv6 /64. Anyone can start a handshake and then stall it.
type handshakeCounts map[netip.Prefix]int

func sourceOf(addr netip.Addr) netip.Prefix {
	source, _ := addr.Prefix(min(addr.BitLen(), 64))
	return source
}

func (h handshakeCounts) count(from netip.Addr, change int) {
	source := sourceOf(from)
	h[source] += change
	if h[source] == 0 {
		delete(h, source)
	}
}

// pendingLimit returns how many connections may be pending before this source is
// refused. The last eighth is kept for sources with few unfinished handshakes.
func (h handshakeCounts) pendingLimit(from netip.Addr, maxPending int) int {
	const few = 4
	if h[sourceOf(from)] < few {
		return maxPending
	}
	return maxPending - maxPending/8
}
