package mpsctp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// uplink is where one of a dialer's sockets is bound. A port of zero is any.
type uplink struct {
	on    netif.Interface
	addr  netip.AddrPort
	terms linkTerms
}

func uplinkAt(addr netip.Addr) uplink {
	return uplink{addr: udp.Canonical(netip.AddrPortFrom(addr, 0))}
}

// same reports whether one socket can serve for both. Two interfaces may have one
// address, as two phones hand out. A wildcard needs a socket for each set of terms, since
// it may lead out by several links.
func (u uplink) same(other uplink) bool {
	sameLink := u.on == other.on || u.on.Index == 0 || other.on.Index == 0
	return u.addr == other.addr && sameLink && (u.terms == other.terms || !u.addr.Addr().IsUnspecified())
}

// plan is the uplinks to have, and what to dial from each.
type plan []planned

type planned struct {
	uplink
	remotes map[netip.AddrPort]assoc.Prospect
}

func (p plan) find(u uplink) *planned {
	if i := slices.IndexFunc(p, func(each planned) bool { return each.same(u) }); i >= 0 {
		return &p[i]
	}
	return nil
}

// plan covers the links that the rules list, and with everything set, all others too.
func (m machine) plan(to peer, rules linkRules, everything bool) (p plan) {
	specs := m.resolve(rules.specs)
	add := func(u uplink, d destination, prospect assoc.Prospect) {
		u.terms = m.termsOf(rules, u, d)
		if p.find(u) == nil {
			p = append(p, planned{u, map[netip.AddrPort]assoc.Prospect{}})
		}
		p.find(u).remotes[d.AddrPort] = prospect
	}
	for _, d := range m.destinations(to) {
		if everything {
			for _, u := range m.discover(d) {
				add(u, d, prospectOf(u, d))
			}
		}
		for _, spec := range specs {
			if u, ok := m.uplinkFor(spec, d); ok {
				add(u, d, assoc.Routed)
			}
		}
	}
	return p
}

func prospectOf(u uplink, d destination) assoc.Prospect {
	if u.on.Index == 0 || u.on.HasRoute(d.Addr()) {
		return assoc.Routed
	}
	return assoc.Unrouted
}

// termsOf goes by the link that the packets will leave by, even from a wildcard.
func (m machine) termsOf(rules linkRules, u uplink, d destination) linkTerms {
	switch addr := u.addr.Addr(); {
	case u.on.Index != 0:
		return rules.termsOf(m, m.links.Named(u.on.Name), addr)
	case addr.IsUnspecified() && d.routed:
		return rules.termsOf(m, d.route.Link, addr, d.route.Source)
	default:
		return rules.termsOf(m, m.links.With(addr), addr)
	}
}

// spent says why the uplink may not be used, if its quota is spent.
func (u uplink) spent() error {
	if u.terms.quota.exhausted() {
		return &quotaError{u.terms.name, u.terms.quota}
	}
	return nil
}

// discover returns the uplinks that may be used without being named. If the link that
// an ordinary socket would take cannot be bound to, it adds an ordinary socket.
func (m machine) discover(d destination) (found []uplink) {
	switch addr := d.Addr(); {
	case addr.IsLoopback():
		return []uplink{uplinkAt(loopbackLike(addr))}
	case d.own:
		return []uplink{uplinkAt(addr)}
	case m.links == nil:
		return []uplink{uplinkAt(wildcardLike(addr))}
	case d.barred:
		return nil
	}
	covered := false
	for i := range m.links {
		link := &m.links[i]
		if link.Loopback || d.confined && !d.route.Alike(link) {
			continue
		}
		if u, err := uplinkOn(link, d); err == nil {
			found, covered = append(found, u), covered || link == d.route.Link
		}
	}
	if d.routed && !covered && (len(found) == 0 || d.route.Link == nil || d.route.Link.Up) {
		found = append(found, uplinkAt(wildcardLike(d.Addr())))
	}
	return found
}

func (m machine) uplinkFor(spec localSpec, d destination) (_ uplink, ok bool) {
	if !spec.addr.IsValid() {
		link := m.links.Named(spec.link)
		u, err := uplinkOn(link, d)
		if errors.Is(err, netif.ErrCannotBind) && link == d.route.Link {
			return uplinkAt(d.route.Source), true
		}
		return u, err == nil
	}
	addr := spec.addr.Addr()
	switch link := m.links.With(addr); {
	case !assoc.Reaches(addr, d.Addr()):
	case m.links == nil || unbound(addr):
		return uplink{addr: spec.addr}, true
	case link == nil || !link.Up:
	case link.Loopback || d.own || cannotBind(link, d):
		return uplink{addr: spec.addr}, true // routing must find the way
	default:
		return uplink{on: link.Interface, addr: spec.addr}, true
	}
	return uplink{}, false
}

// firstWay returns the first of the remotes that a spec can reach, and from where.
func (m machine) firstWay(spec localSpec, rules linkRules, remotes []netip.AddrPort) (_ uplink, to netip.AddrPort, ok bool) {
	for _, d := range m.destinations(peer{remotes, len(remotes)}) {
		for _, match := range m.resolve([]localSpec{spec}) {
			if u, ok := m.uplinkFor(match, d); ok {
				u.terms = m.termsOf(rules, u, d)
				return u, d.AddrPort, true
			}
		}
	}
	return uplink{}, to, false
}

func cannotBind(link *netif.Link, d destination) bool {
	_, err := link.Source(d.AddrPort)
	return errors.Is(err, netif.ErrCannotBind)
}

var errNoWay = errors.New("the link has no way there")

// uplinkOn asks the system which of a link's addresses to use. An interface may
// have many IPv6 addresses, and the system knows which are deprecated or not
// ready.
func uplinkOn(link *netif.Link, d destination) (uplink, error) {
	reaches := func(addr netip.Addr) bool { return assoc.Reaches(addr, d.Addr()) }
	if link == nil || !link.Up || !slices.ContainsFunc(link.Addrs, reaches) {
		return uplink{}, errNoWay
	}
	source, err := link.Source(d.AddrPort)
	if err != nil {
		return uplink{}, err
	}
	if !reaches(source) || !link.Has(source) {
		return uplink{}, errNoWay
	}
	u := uplinkAt(source)
	u.on = link.Interface
	return u, nil
}

// noUplink says why a plan is empty.
func (s *settings) noUplink(m machine, remotes []netip.AddrPort) error {
	if len(s.LocalAddrs) == 0 {
		return fmt.Errorf("%w: no interface is up and has a route to %v", ErrUnreachable, remotes)
	}
	for _, name := range s.LocalAddrs {
		if _, err := uplinkOn(m.links.Named(name), destination{AddrPort: remotes[0]}); errors.Is(err, netif.ErrCannotBind) {
			return badField("LocalAddrs", err)
		}
	}
	return badField("LocalAddrs", fmt.Errorf("none of %q is up and can reach %v", s.LocalAddrs, remotes))
}
