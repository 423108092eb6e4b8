package mpsctp

import "net/netip"

// greetings counts a listener's unfinished handshakes by their source: an IPv4
// address, or an IPv6 /64. Anyone can start them, and stall.
type greetings map[netip.Prefix]int

func sourceOf(addr netip.Addr) netip.Prefix {
	source, _ := addr.Prefix(min(addr.BitLen(), 64))
	return source
}

func (g greetings) count(from netip.Addr, change int) {
	source := sourceOf(from)
	g[source] += change
	if g[source] == 0 {
		delete(g, source)
	}
}

// room returns how many of the places for pending connections are open to a
// source. The last eighth is kept for those that have few handshakes going.
func (g greetings) room(from netip.Addr, places int) int {
	const few = 4
	if g[sourceOf(from)] < few {
		return places
	}
	return places - places/8
}
