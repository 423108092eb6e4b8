package mpsctp

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// machine is what is known of this machine at one moment.
type machine struct {
	links netif.Links
	// listErr says why there are no links. With hooked, Config.ListenPacket opens the
	// sockets, and the system is asked nothing.
	listErr error
	hooked  bool
}

func (s *settings) survey() machine {
	if s.ListenPacket != nil {
		return machine{hooked: true}
	}
	links, err := netif.List()
	return machine{links: links, listErr: err}
}

// owns reports whether an address is one of this machine's.
func (m machine) owns(addr netip.Addr) bool {
	return addr.IsLoopback() || m.links.With(addr) != nil || m.listErr != nil && canBind(addr)
}

func canBind(addr netip.Addr) bool {
	socket, err := udp.Open(netip.AddrPortFrom(addr, 0), udp.Options{})
	if err == nil {
		socket.Close()
	}
	return err == nil
}

// peer is the addresses of the other side. The first so many were dialled, and it has
// announced the rest.
type peer struct {
	addrs   []netip.AddrPort
	dialled int
}

// destination is one of a peer's addresses, and the system's way there.
type destination struct {
	netip.AddrPort
	// own is set for an address of this machine.
	own    bool
	route  netif.Route
	routed bool
	// A link that the user has not named may lead there only if it is the route's,
	// when confined is set, and not at all, when barred is.
	confined, barred bool
}

// destinations applies the rules of docs/networks.md, "Safe defaults".
func (m machine) destinations(p peer) (all []destination) {
	var elsewhere, inVPN, publicInVPN bool
	for i, addr := range p.addrs {
		d := destination{AddrPort: addr, own: m.owns(addr.Addr())}
		if !m.hooked && !d.own {
			route, err := m.links.RouteTo(addr)
			d.route, d.routed, d.barred = route, err == nil, errors.Is(err, netif.ErrRejected)
		}
		if i < p.dialled {
			elsewhere, inVPN = elsewhere || !d.own, inVPN || d.route.VPN
			publicInVPN = publicInVPN || d.route.VPN && isPublic(addr.Addr())
		}
		all = append(all, d)
	}
	for i := range all {
		d, announced := &all[i], i >= p.dialled
		d.confined = inVPN || d.route.VPN
		d.barred = d.barred || inVPN && !d.route.VPN && (announced || publicInVPN && isPublic(d.Addr()))
	}
	announced := slices.DeleteFunc(all[p.dialled:], func(d destination) bool { return d.own && elsewhere })
	return all[:p.dialled+len(announced)]
}

func isPublic(addr netip.Addr) bool { return addr.IsGlobalUnicast() && !addr.IsPrivate() }
