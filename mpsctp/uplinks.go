package mpsctp

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// localSpec is an entry of Config.LocalAddrs or Config.Backup. It has the name
// of an interface, or an address.
type localSpec struct {
	name   string
	addr   netip.AddrPort
	backup bool
}

// uplink is where one of a dialer's sockets is bound. A port of zero is any.
type uplink struct {
	on     udp.Interface
	addr   netip.AddrPort
	backup bool
}

// parseLocalSpec insists that the machine has the address or interface, up or
// not. After a mistyped Backup, the metered link would otherwise carry data like
// any other.
func (s *settings) parseLocalSpec(text string, links []udp.Link) (localSpec, error) {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddrPort(text)
	if ip, ipErr := netip.ParseAddr(strings.Trim(text, "[]")); ipErr == nil {
		addr, err = netip.AddrPortFrom(ip, 0), nil
	}
	addr = udp.Canonical(addr)
	switch {
	case err != nil && slices.ContainsFunc(links, func(l udp.Link) bool { return l.Name == text }):
		return localSpec{name: text}, nil
	case err != nil:
		return localSpec{}, fmt.Errorf("%q is neither an IP address nor the name of an interface", text)
	case s.ListenPacket == nil && !unbound(addr.Addr()) && linkWith(links, addr.Addr()) == nil:
		return localSpec{}, fmt.Errorf("%q is not an address of this machine", text)
	}
	return localSpec{addr: addr}, nil
}

func (s *settings) parseLocalSpecs(links []udp.Link) (specs []localSpec, err error) {
	for i, text := range slices.Concat(s.Backup, s.LocalAddrs) {
		spec, err := s.parseLocalSpec(text, links)
		spec.backup = i < len(s.Backup)
		if err != nil {
			return nil, badField(listName(spec.backup), err)
		}
		specs = append(specs, spec)
	}
	return specs, nil
}

// listName returns the field of Config that a spec is from.
func listName(backup bool) string {
	if backup {
		return "Backup"
	}
	return "LocalAddrs"
}

// unbound reports whether an address belongs to no interface in particular.
func unbound(addr netip.Addr) bool { return addr.IsLoopback() || addr.IsUnspecified() }

// linkWith returns the link that has an address, or nil.
func linkWith(links []udp.Link, addr netip.Addr) *udp.Link {
	for i := range links {
		if slices.Contains(links[i].Addrs, addr.WithZone("")) {
			return &links[i]
		}
	}
	return nil
}

// topology is the machine's links and the peer's addresses at one moment. It has
// no links if Config.ListenPacket opens the sockets.
type topology struct {
	links   []udp.Link
	remotes []netip.AddrPort
}

// isLocal reports whether a peer's address is one of this machine's.
func (topo topology) isLocal(remote netip.AddrPort) bool {
	return remote.Addr().IsLoopback() || linkWith(topo.links, remote.Addr()) != nil
}

// choose returns the uplinks for the specs, and with everything set, for all
// other interfaces too.
func (topo topology) choose(specs []localSpec, everything bool) (chosen []uplink) {
	add := func(uplinks []uplink) {
		for _, u := range uplinks {
			if !slices.ContainsFunc(chosen, func(other uplink) bool { return other.addr == u.addr }) {
				u.backup = topo.isBackup(specs, u)
				chosen = append(chosen, u)
			}
		}
	}
	if everything {
		add(topo.discover())
	}
	for _, spec := range specs {
		add(topo.uplinksFor(spec))
	}
	return chosen
}

func (topo topology) isBackup(specs []localSpec, u uplink) bool {
	return slices.ContainsFunc(specs, func(spec localSpec) bool {
		return spec.backup && (spec.addr.Addr() == u.addr.Addr() || spec.name != "" && spec.name == u.on.Name)
	})
}

func (topo topology) discover() (found []uplink) {
	for _, remote := range topo.remotes {
		switch addr := remote.Addr(); {
		case addr.IsLoopback():
			found = append(found, uplink{addr: netip.AddrPortFrom(loopbackLike(addr), 0)})
		case topo.links == nil:
			found = append(found, uplink{addr: netip.AddrPortFrom(wildcardLike(addr), 0)})
		case topo.isLocal(remote):
			found = append(found, uplink{addr: netip.AddrPortFrom(addr, 0)})
		}
	}
	for _, link := range topo.links {
		if !link.Loopback {
			found = append(found, topo.uplinksOn(link, slices.DeleteFunc(slices.Clone(topo.remotes), topo.isLocal))...)
		}
	}
	return found
}

func (topo topology) uplinksFor(spec localSpec) []uplink {
	if spec.name != "" {
		if i := slices.IndexFunc(topo.links, func(l udp.Link) bool { return l.Name == spec.name }); i >= 0 {
			return topo.uplinksOn(topo.links[i], topo.remotes)
		}
		return nil
	}
	addr := spec.addr.Addr()
	link := linkWith(topo.links, addr)
	switch {
	case !slices.ContainsFunc(topo.remotes, func(r netip.AddrPort) bool { return assoc.Reaches(addr, r.Addr()) }):
	case topo.links == nil || unbound(addr):
		return []uplink{{addr: spec.addr}}
	case link == nil || !link.Up:
	case link.Loopback || !slices.ContainsFunc(topo.remotes, func(r netip.AddrPort) bool { return !topo.isLocal(r) }):
		return []uplink{{addr: spec.addr}} // routing must find the way
	default:
		return []uplink{{on: link.Interface, addr: spec.addr}}
	}
	return nil
}

// uplinksOn asks the system which of a link's addresses to use. An interface may
// have many IPv6 addresses, and the system knows which are deprecated or not
// ready.
func (topo topology) uplinksOn(link udp.Link, remotes []netip.AddrPort) (found []uplink) {
	if !link.Up {
		return nil
	}
	for _, remote := range remotes {
		reaches := func(addr netip.Addr) bool { return assoc.Reaches(addr, remote.Addr()) }
		if !slices.ContainsFunc(link.Addrs, reaches) {
			continue
		}
		if source, err := link.Source(remote); err == nil && reaches(source) && slices.Contains(link.Addrs, source.WithZone("")) {
			found = append(found, uplink{on: link.Interface, addr: netip.AddrPortFrom(source, 0)})
		}
	}
	return found
}

func (s *settings) noUplink(remotes []netip.AddrPort) error {
	if len(s.LocalAddrs) > 0 {
		return badField("LocalAddrs", fmt.Errorf("none of %q is up and can reach %v", s.LocalAddrs, remotes))
	}
	return fmt.Errorf("%w: no interface is up and has a route to %v", ErrUnreachable, remotes)
}
