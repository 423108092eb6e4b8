package assoc

import (
	"net/netip"
	"time"
)

// multihoming keeps the paths to a standard peer, which names its addresses in
// the handshake and has no JOIN (RFC 9260, 5.1.2 and 6.4).
type multihoming struct {
	paths     *pathTable
	events    *eventLog
	dialer    bool
	announced []netip.Addr
}

// start opens a path to each address. Heartbeats then validate them.
func (m *multihoming) start(now time.Duration) {
	first := m.paths.first().route
	for _, addr := range m.announced {
		remote := netip.AddrPortFrom(addr, first.Remote.Port())
		if credible(remote, first.Remote.Addr()) && Reaches(first.Local.Addr(), addr) {
			_, _, _ = m.paths.open(now, pairing{route: Route{first.Local, remote}})
		}
	}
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
		p.moveTo(Route{p.route.Local, on.Remote})
		m.events.record(now, PathRebound, p)
	}
	return p
}
