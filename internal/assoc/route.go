package assoc

import "net/netip"

// Route is the addresses that a datagram travels between.
type Route struct{ Local, Remote netip.AddrPort }

func toMany(addr netip.Addr) bool {
	return addr.IsMulticast() || addr == netip.AddrFrom4([4]byte{255, 255, 255, 255})
}

// Local is an address that a dialer can send from.
type Local struct {
	Addr netip.AddrPort
	// Backup keeps its paths for when no other works.
	Backup bool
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
