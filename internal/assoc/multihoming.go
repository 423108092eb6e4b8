package assoc

import (
	"net/netip"
	"time"
)

// multihoming keeps the paths to a standard peer, which names its addresses in
// the handshake and has no JOIN (RFC 9260, 5.1.2 and 6.4).
type multihoming struct {
	paths     *pathTable
	addresses *addressBook
	events    *eventLog
	dialer    bool
	announced []netip.Addr
}

// start opens a path to each address that may be dialled. Heartbeats then validate them.
func (m *multihoming) start(now time.Duration) {
	first := m.paths.first()
	for _, remote := range m.remotes() {
		if m.addresses.allows(first.origin.Local, remote) {
			_, _, _ = m.paths.open(now, pairing{route: Route{Local: first.route.Local, Remote: remote, Link: first.route.Link}})
		}
	}
}

func (m *multihoming) remotes() (remotes []netip.AddrPort) {
	first := m.paths.first().origin
	for _, addr := range m.announced {
		remote := netip.AddrPortFrom(addr, first.Remote.Port())
		if credible(remote, first.Remote.Addr()) && Reaches(first.Local.Addr(), addr) {
			remotes = append(remotes, remote)
		}
	}
	return remotes
}

// follow moves a path to the UDP port that the peer now sends from (RFC 6951,
// 5.4), and returns it, or nil. A peer that turns to another of a listener's
// addresses gets a path from there, or no answer would fail over.
func (m *multihoming) follow(now time.Duration, on Route) *path {
	samePeer := func(p *path) bool { return p.route.Remote.Addr() == on.Remote.Addr() }
	p := m.paths.find(func(p *path) bool { return samePeer(p) && (m.dialer || p.route.Local == on.Local) })
	if p == nil && m.paths.find(samePeer) != nil {
		p, _, _ = m.paths.open(now, pairing{route: on})
	}
	if p != nil && p.route.Remote != on.Remote {
		p.moveTo(Route{Local: p.route.Local, Remote: on.Remote, Link: on.Link})
		m.events.record(now, PathRebound, p)
	}
	return p
}
