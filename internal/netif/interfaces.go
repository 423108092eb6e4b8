// Package netif is what the system says of its interfaces and routes, and the binding
// of a socket to an interface.
package netif

import (
	"net"
	"net/netip"
	"slices"
)

// Interface is a network interface. The zero value stands for any.
type Interface struct {
	Name  string
	Index int
}

// Link is an interface as it is now.
type Link struct {
	Interface
	Up, Loopback bool
	Addrs        []netip.Addr
}

// Has reports whether an address is the link's.
func (l *Link) Has(addr netip.Addr) bool { return slices.Contains(l.Addrs, addr.WithZone("")) }

// Links is the system's interfaces.
type Links []Link

// List returns them as they are now.
func List() (Links, error) {
	all, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	const working = net.FlagUp | net.FlagRunning
	links := make(Links, len(all))
	for i, each := range all {
		links[i] = Link{Interface: Interface{each.Name, each.Index}, Up: each.Flags&working == working, Loopback: each.Flags&net.FlagLoopback != 0}
		addrs, _ := each.Addrs() // it may have gone meanwhile
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				links[i].Addrs = append(links[i].Addrs, prefix.Addr().Unmap())
			}
		}
	}
	return links, nil
}

// With returns the link that has an address, or nil.
func (ls Links) With(addr netip.Addr) *Link { return ls.find(func(l Link) bool { return l.Has(addr) }) }

// Named returns the link with a name, or nil.
func (ls Links) Named(name string) *Link { return ls.find(func(l Link) bool { return l.Name == name }) }

func (ls Links) find(match func(Link) bool) *Link {
	if i := slices.IndexFunc(ls, match); i >= 0 {
		return &ls[i]
	}
	return nil
}

// Host returns the addresses that one host may well have all of: an IPv4 address, or
// an IPv6 /64.
func Host(addr netip.Addr) netip.Prefix {
	host, _ := addr.Prefix(min(addr.BitLen(), 64))
	return host
}
