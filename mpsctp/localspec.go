package mpsctp

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// localSpec is an entry of Config.LocalAddrs or Config.Backup.
type localSpec struct {
	// addr is not valid if the entry is an interface's name.
	addr netip.AddrPort
	// link is that name, or that of the interface which had addr at first.
	link   string
	backup bool
}

// parseLocalSpec insists that the machine has the address or interface, up or
// not. After a mistyped Backup, the metered link would otherwise carry data like
// any other.
func parseLocalSpec(text string, m machine) (localSpec, error) {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddrPort(text)
	if ip, ipErr := netip.ParseAddr(strings.Trim(text, "[]")); ipErr == nil {
		addr, err = netip.AddrPortFrom(ip, 0), nil
	}
	addr = udp.Canonical(addr)
	switch link := m.links.With(addr.Addr()); {
	case err != nil && m.links.Named(text) != nil:
		return localSpec{link: text}, nil
	case err != nil && m.listErr != nil:
		return localSpec{}, fmt.Errorf("%q is no IP address, and the interfaces cannot be listed: %w", text, m.listErr)
	case err != nil:
		return localSpec{}, fmt.Errorf("%q is neither an IP address nor the name of an interface", text)
	case m.hooked || unbound(addr.Addr()):
	case link != nil:
		return localSpec{addr: addr, link: link.Name}, nil
	case m.listErr == nil || !canBind(addr.Addr()):
		return localSpec{}, fmt.Errorf("%q is not an address of this machine", text)
	}
	return localSpec{addr: addr}, nil
}

func (s *settings) parseLocalSpecs(m machine) (specs []localSpec, err error) {
	for i, text := range slices.Concat(s.Backup, s.LocalAddrs) {
		spec, err := parseLocalSpec(text, m)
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
