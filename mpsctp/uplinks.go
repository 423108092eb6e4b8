package mpsctp

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// wish is an entry of Config.LocalAddrs or Config.Backup. It has the name of an
// interface, or an address.
type wish struct {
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

// parseWish insists that the machine has the address or interface, up or not.
// A mistyped Backup would otherwise run up a bill.
func (s *settings) parseWish(text string, links []udp.Link) (wish, error) {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddrPort(text)
	if ip, ipErr := netip.ParseAddr(strings.Trim(text, "[]")); ipErr == nil {
		addr, err = netip.AddrPortFrom(ip, 0), nil
	}
	addr = udp.Canonical(addr)
	switch {
	case err != nil && slices.ContainsFunc(links, func(l udp.Link) bool { return l.Name == text }):
		return wish{name: text}, nil
	case err != nil:
		return wish{}, fmt.Errorf("%q is neither an IP address nor the name of an interface", text)
	case s.ListenPacket == nil && !unbound(addr.Addr()) && holder(links, addr.Addr()) == nil:
		return wish{}, fmt.Errorf("%q is not an address of this machine", text)
	}
	return wish{addr: addr}, nil
}

func (s *settings) parseWishes(links []udp.Link) (wishes []wish, err error) {
	for i, text := range slices.Concat(s.Backup, s.LocalAddrs) {
		w, err := s.parseWish(text, links)
		w.backup = i < len(s.Backup)
		if err != nil {
			return nil, badField(listName(w.backup), err)
		}
		wishes = append(wishes, w)
	}
	return wishes, nil
}

// listName returns the field of Config that a wish is from.
func listName(backup bool) string {
	if backup {
		return "Backup"
	}
	return "LocalAddrs"
}

// unbound reports whether an address belongs to no interface in particular.
func unbound(addr netip.Addr) bool { return addr.IsLoopback() || addr.IsUnspecified() }

// holder returns the link that has an address, or nil.
func holder(links []udp.Link, addr netip.Addr) *udp.Link {
	for i := range links {
		if slices.Contains(links[i].Addrs, addr.WithZone("")) {
			return &links[i]
		}
	}
	return nil
}

// survey is the machine's links and the peer's addresses at one moment. It has
// no links if the sockets are the user's own.
type survey struct {
	links   []udp.Link
	remotes []netip.AddrPort
}

// here reports whether a peer's address is one of this machine's.
func (v survey) here(remote netip.AddrPort) bool {
	return remote.Addr().IsLoopback() || holder(v.links, remote.Addr()) != nil
}

// choose returns the uplinks for the wishes, and with everything set, for all
// other interfaces too.
func (v survey) choose(wishes []wish, everything bool) (chosen []uplink) {
	add := func(uplinks []uplink) {
		for _, u := range uplinks {
			if !slices.ContainsFunc(chosen, func(other uplink) bool { return other.addr == u.addr }) {
				u.backup = v.isBackup(wishes, u)
				chosen = append(chosen, u)
			}
		}
	}
	if everything {
		add(v.discover())
	}
	for _, w := range wishes {
		add(v.grant(w))
	}
	return chosen
}

func (v survey) isBackup(wishes []wish, u uplink) bool {
	return slices.ContainsFunc(wishes, func(w wish) bool {
		return w.backup && (w.addr.Addr() == u.addr.Addr() || w.name != "" && w.name == u.on.Name)
	})
}

func (v survey) discover() (found []uplink) {
	for _, remote := range v.remotes {
		switch addr := remote.Addr(); {
		case addr.IsLoopback():
			found = append(found, uplink{addr: netip.AddrPortFrom(loopbackLike(addr), 0)})
		case v.links == nil:
			found = append(found, uplink{addr: netip.AddrPortFrom(wildcardLike(addr), 0)})
		case v.here(remote):
			found = append(found, uplink{addr: netip.AddrPortFrom(addr, 0)})
		}
	}
	for _, link := range v.links {
		if !link.Loopback {
			found = append(found, v.through(link, slices.DeleteFunc(slices.Clone(v.remotes), v.here))...)
		}
	}
	return found
}

func (v survey) grant(w wish) []uplink {
	if w.name != "" {
		if i := slices.IndexFunc(v.links, func(l udp.Link) bool { return l.Name == w.name }); i >= 0 {
			return v.through(v.links[i], v.remotes)
		}
		return nil
	}
	addr := w.addr.Addr()
	link := holder(v.links, addr)
	switch {
	case !slices.ContainsFunc(v.remotes, func(r netip.AddrPort) bool { return assoc.Reaches(addr, r.Addr()) }):
	case v.links == nil || unbound(addr):
		return []uplink{{addr: w.addr}}
	case link == nil || !link.Up:
	case link.Loopback || !slices.ContainsFunc(v.remotes, func(r netip.AddrPort) bool { return !v.here(r) }):
		return []uplink{{addr: w.addr}} // routing must find the way
	default:
		return []uplink{{on: link.Interface, addr: w.addr}}
	}
	return nil
}

// through asks the system which of a link's addresses to use. It knows which
// of the many of IPv6 are deprecated, or not ready.
func (v survey) through(link udp.Link, remotes []netip.AddrPort) (found []uplink) {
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
