package mpsctp

import (
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// localSpec is an entry of Config.LocalAddrs or Config.Backup.
type localSpec struct {
	// addr is valid only if the entry is an address.
	addr netip.AddrPort
	// link is an interface's name, or that of the one which had addr at first.
	link string
	// An entry with a pattern of names, or a network, stands for what it matches at
	// each moment.
	pattern string
	network netip.Prefix
	backup  bool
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
				resolved = append(resolved, localSpec{link: link.Name, backup: spec.backup})
			}
		}
	}
	return resolved
}

func (s *settings) parseLocalSpecs(m machine) (specs []localSpec, err error) {
	for i, text := range slices.Concat(s.Backup, s.LocalAddrs) {
		spec, err := parseLocalSpec(text, m, s.AwaitLinks)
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

// isBackup reports whether what leaves from an address, by a link, is on a backup. To
// name one address of a link names them all, but for those in LocalAddrs.
func isBackup(specs []localSpec, from netip.Addr, by *netif.Link) bool {
	named := func(backup bool) bool {
		return slices.ContainsFunc(specs, func(s localSpec) bool { return s.backup == backup && s.addr.Addr() == from })
	}
	return named(true) || by != nil && slices.ContainsFunc(specs, func(s localSpec) bool {
		return s.backup && s.link == by.Name && (!s.addr.IsValid() || !named(false))
	})
}
