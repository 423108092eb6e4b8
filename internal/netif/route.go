package netif

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// Route is the way that an ordinary socket takes to an address.
type Route struct {
	// Link is nil if it is not known.
	Link   *Link
	Source netip.Addr
	// VPN is set if the way leads into one.
	VPN bool
	// onlyByDriver is set if nothing but the kind of device says so.
	onlyByDriver bool
}

// ErrRejected means that a route is there to keep packets from an address.
var ErrRejected = errors.New("a route rejects the address")

// RouteTo fails if the system has no route. It sends nothing.
func (ls Links) RouteTo(remote netip.AddrPort) (Route, error) {
	source, err := Interface{}.Source(remote)
	if rejects(err) {
		return Route{}, fmt.Errorf("%w: %w", ErrRejected, err)
	} else if err != nil {
		return Route{}, err
	}
	r := Route{Link: ls.With(source), Source: source}
	entry, _ := lookUp(remote.Addr(), Interface{})
	if link := ls.find(func(l Link) bool { return l.Index == entry.index }); link != nil {
		r.Link = link
	}
	if r.Link != nil && !r.Link.Loopback {
		plainly := entry.overrides || namedAsVPN(r.Link.Name)
		r.onlyByDriver = !plainly && r.Link.isTunnel()
		r.VPN = plainly || r.onlyByDriver
	}
	return r, nil
}

// Alike reports whether a link is as good a way as the route's own. Modems that are
// driven from user space, and emulated links, are tunnel devices too. So a machine may
// have several, of which none is a VPN.
func (r Route) Alike(other *Link) bool {
	return r.Link != nil && other.Index == r.Link.Index || r.onlyByDriver && other.isTunnel()
}

// fibEntry is the entry of the routing tables that matches an address.
type fibEntry struct {
	index int
	// overrides is set for one that is there to take precedence over the default
	// route: in a table of its own, or for a half or so of all addresses.
	overrides bool
}

func namedAsVPN(name string) bool {
	name = strings.ToLower(name)
	prefixes := []string{"tun", "tap", "utun", "wg", "ipsec", "zt", "gpd", "cscotun"}
	words := []string{"vpn", "wireguard", "wintun", "tailscale", "nordlynx", "mullvad", "proton", "warp"}
	return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(name, p) }) ||
		slices.ContainsFunc(words, func(w string) bool { return strings.Contains(name, w) })
}

// Source returns the address that the system would send from, on this interface to
// remote. It sends nothing. Linux gives one even without a route, for IPv4.
func (i Interface) Source(remote netip.AddrPort) (netip.Addr, error) {
	dialer := net.Dialer{Control: Binding{On: i}.Control}
	conn, err := dialer.Dial("udp", remote.String())
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

// HasRoute reports whether the interface has a route to an address, or may have.
func (i Interface) HasRoute(to netip.Addr) bool {
	_, found := lookUp(to, i)
	return found != absent
}

// Uplinks returns the links that are known to have a default route in an address's family.
func (ls Links) Uplinks(family netip.Addr) (uplinks Links) {
	// No network has these, so only a default route leads there (RFC 1112, 4; RFC 9637).
	nowhere := netip.MustParseAddr("3fff::1")
	if family.Is4() {
		nowhere = netip.MustParseAddr("240.0.0.1")
	}
	for _, link := range ls {
		if !link.Up || link.Loopback {
			continue
		}
		if _, found := lookUp(nowhere, link.Interface); found == present {
			uplinks = append(uplinks, link)
		}
	}
	return uplinks
}

// finding is the outcome of a look at the routing tables.
type finding uint8

const (
	unknown finding = iota
	absent
	present
)
