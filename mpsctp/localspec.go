package mpsctp

import (
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// localSpec is an entry of Config.LocalAddrs, or of another list of links.
type localSpec struct {
	// addr is valid only if the entry is an address.
	addr netip.AddrPort
	// link is an interface's name, or that of the one which had addr at first.
	link string
	// An entry with a pattern of names, or a network, stands for what it matches at
	// each moment.
	pattern string
	network netip.Prefix
	role    pathmgr.Role
}

// parseLocalSpec insists that the machine has the address or interface, up or not,
// unless it may come later. After a mistyped Backup, the metered link would otherwise
// carry data like any other.
func parseLocalSpec(text string, m machine, mayComeLater bool) (localSpec, error) {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddrPort(text)
	if ip, ipErr := netip.ParseAddr(strings.Trim(text, "[]")); ipErr == nil {
		addr, err = netip.AddrPortFrom(ip, 0), nil
	}
	if err != nil {
		return parseLinkSpec(text, m, mayComeLater)
	}
	addr = udp.Canonical(addr)
	switch link := m.links.With(addr.Addr()); {
	case m.hooked || unbound(addr.Addr()):
	case link != nil:
		return localSpec{addr: addr, link: link.Name}, nil
	case m.listErr == nil && !mayComeLater, m.listErr != nil && !canBind(addr.Addr()):
		return localSpec{}, fmt.Errorf("%q is not an address of this machine", text)
	}
	return localSpec{addr: addr}, nil
}

// parseLinkSpec reads the entries that only the list of interfaces gives a meaning.
func parseLinkSpec(text string, m machine, mayComeLater bool) (localSpec, error) {
	network, notNetwork := netip.ParsePrefix(text)
	_, notPattern := path.Match(text, "")
	switch {
	case m.links.Named(text) != nil:
		return localSpec{link: text}, nil
	case m.listErr != nil:
		return localSpec{}, fmt.Errorf("%q is no IP address, and the interfaces cannot be listed: %w", text, m.listErr)
	case m.hooked:
	case notNetwork == nil:
		return localSpec{network: network}, nil
	case text == "" || notPattern != nil || strings.ContainsAny(text, "/:"):
	case strings.ContainsAny(text, "*?["):
		return localSpec{pattern: text}, nil
	case mayComeLater:
		return localSpec{link: text}, nil
	}
	return localSpec{}, fmt.Errorf("%q is neither an IP address nor a network, and neither an interface's name nor a pattern", text)
}

// resolve replaces each pattern and network by what it matches now, and finds the
// links of addresses that have come since they were named.
func (m machine) resolve(specs []localSpec) (resolved []localSpec) {
	for _, spec := range specs {
		if link := m.links.With(spec.addr.Addr()); link != nil && spec.link == "" && !unbound(spec.addr.Addr()) {
			spec.link = link.Name
		}
		if spec.pattern == "" && !spec.network.IsValid() {
			resolved = append(resolved, spec)
			continue
		}
		for _, link := range m.links {
			if named, _ := path.Match(spec.pattern, link.Name); named || slices.ContainsFunc(link.Addrs, spec.network.Contains) {
				resolved = append(resolved, localSpec{link: link.Name, role: spec.role})
			}
		}
	}
	return resolved
}

// listNames has the field of Config that names the links of each role.
var listNames = [...]string{pathmgr.Ordinary: "LocalAddrs", pathmgr.Overflow: "Overflow", pathmgr.Backup: "Backup"}

func (s *settings) parseLocalSpecs(m machine) (specs []localSpec, err error) {
	lists := [...][]string{pathmgr.Ordinary: s.LocalAddrs, pathmgr.Overflow: s.Overflow, pathmgr.Backup: s.Backup}
	for role, list := range slices.Backward(lists[:]) {
		for _, text := range list {
			spec, err := parseLocalSpec(text, m, s.AwaitLinks)
			spec.role = pathmgr.Role(role)
			isBackup := func(other localSpec) bool { return other.role == pathmgr.Backup && m.overlap(spec, other) }
			if err == nil && spec.role == pathmgr.Overflow && slices.ContainsFunc(specs, isBackup) {
				err = fmt.Errorf("%q names a link that is a backup too, and a link has one role", text)
			}
			if err != nil {
				return nil, badField(listNames[role], err)
			}
			specs = append(specs, spec)
		}
	}
	return specs, nil
}

func (s localSpec) names(addr netip.Addr) bool { return s.addr.IsValid() && s.addr.Addr() == addr }
func (s localSpec) isOn(link *netif.Link) bool { return link != nil && s.link == link.Name }

// overlap reports whether two entries are the same, or stand for the same link now.
func (m machine) overlap(a, b localSpec) bool {
	a.role = b.role
	for _, one := range m.resolve([]localSpec{a}) {
		for _, other := range m.resolve([]localSpec{b}) {
			if one.names(other.addr.Addr()) || one.link != "" && one.link == other.link {
				return true
			}
		}
	}
	return a == b
}

// unbound reports whether an address belongs to no interface in particular.
func unbound(addr netip.Addr) bool { return addr.IsLoopback() || addr.IsUnspecified() }

// listedRole returns the role of what leaves from an address, by a link. To name one address
// of a link names them all, but for those in LocalAddrs.
func listedRole(specs []localSpec, from netip.Addr, by *netif.Link) (role pathmgr.Role) {
	ordinary := slices.ContainsFunc(specs, func(s localSpec) bool { return s.role == pathmgr.Ordinary && s.names(from) })
	for _, s := range specs {
		if s.names(from) || s.isOn(by) && (!s.addr.IsValid() || !ordinary) {
			role = max(role, s.role)
		}
	}
	return role
}
