package assoc

import "net/netip"

// Route is the addresses that a packet travels between.
type Route struct {
	Local, Remote netip.AddrPort
	// Link tells apart a listener's sockets that share an address.
	Link uint32
	// TCP is set for the addresses of a TCP connection.
	TCP bool
}

func toMany(addr netip.Addr) bool {
	return addr.IsMulticast() || addr == netip.AddrFrom4([4]byte{255, 255, 255, 255})
}

// Local is an address that a dialer can send from.
type Local struct {
	Addr netip.AddrPort
	Terms
	// Remotes, unless nil, are the only ones that may be dialled from it.
	Remotes map[netip.AddrPort]Prospect
}

// Prospect says how likely a path is to work. Lower is better.
type Prospect int8

// The prospects of a path.
const (
	named    Prospect = iota - 1 // the application has asked for it
	Routed                       // the system has a route for it, or does not say
	Unrouted                     // it has none, as on a bridge for containers
)

func (l Local) pairWith(remote netip.AddrPort) (_ pairing, allowed bool) {
	prospect, listed := l.Remotes[remote]
	allowed = (listed || l.Remotes == nil) && Reaches(l.Addr.Addr(), remote.Addr())
	return pairing{Route{Local: l.Addr, Remote: remote}, l.Terms, prospect}, allowed
}

type scope uint8

const (
	hostScope scope = iota
	linkScope
	siteScope
	globalScope
)

func scopeOf(addr netip.Addr) scope {
	switch {
	case addr.IsLoopback():
		return hostScope
	case addr.IsLinkLocalUnicast():
		return linkScope
	case addr.IsPrivate():
		return siteScope
	}
	return globalScope
}

// Reaches reports whether a path between two addresses makes sense. A private
// address reaches a public one through NAT, and a wildcard leaves it to the
// system, within its family.
func Reaches(local, remote netip.Addr) bool {
	if local.IsUnspecified() {
		return local.Is4() == remote.Is4()
	}
	return local.Is4() == remote.Is4() && min(scopeOf(local), siteScope) == min(scopeOf(remote), siteScope)
}

// credible reports whether a peer that is known at one address may name
// another. It may not point further inward than it has been reached.
func credible(named netip.AddrPort, known netip.Addr) bool {
	addr := named.Addr()
	if named.Port() == 0 || addr.IsLoopback() != known.IsLoopback() {
		return false
	}
	return addr.IsLoopback() || addr.IsGlobalUnicast() && scopeOf(addr) >= scopeOf(known)
}
