package mpsctp

import (
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
)

// watch has update called whenever the interfaces change, unless they cannot
// matter to this connection.
func (d *dialer) watch() {
	if d.ListenPacket == nil && slices.ContainsFunc(d.dialled, func(r netip.AddrPort) bool { return !r.Addr().IsLoopback() }) {
		d.stopWatching = netif.Watch(func(links netif.Links) { d.update(machine{links: links}) })
	}
}

// catchUp runs after the handshake. It plans again if the first sockets are outdated,
// or if the peer has announced addresses.
func (d *dialer) catchUp() {
	d.changing.Lock()
	d.conn.mu.Lock()
	current := !d.outdated && slices.Equal(d.conn.core.Remotes(), d.dialled)
	if !d.released {
		d.closeUnusedSpares()
	}
	d.conn.mu.Unlock()
	d.changing.Unlock()
	if !current {
		d.update(d.survey())
	}
}

// update opens and closes sockets to match the machine. It opens the new ones
// first, so that data always has a path.
func (d *dialer) update(m machine) {
	d.changing.Lock()
	defer d.changing.Unlock()
	if d.conn == nil {
		d.outdated = true
		return
	}
	var (
		remotes []netip.AddrPort
		paths   []assoc.PathInfo
		fixed   bool
	)
	d.conn.do(func(core *assoc.Association) {
		remotes, paths, fixed = core.Remotes(), core.Paths(), core.Opened() && !core.Multipath()
	})
	if d.released || m.listErr != nil && d.listed {
		return
	}
	wanted := d.planFor(m, remotes)
	if fixed {
		d.followWithoutMoving(m, wanted)
		return
	}
	d.follow(wanted)
	for _, s := range slices.Clone(d.sockets) {
		named := slices.ContainsFunc(paths, func(p assoc.PathInfo) bool { return p.Named && p.Origin.Local == s.Addr() })
		switch {
		case wanted.find(s.uplink) != nil:
		case named && (s.on.Index == 0 || m.owns(s.addr.Addr())):
			d.follow(plan{{s.uplink, map[netip.AddrPort]assoc.Prospect{}}})
		default:
			d.remove(s)
			d.follow(wanted) // one may have waited for the port
		}
	}
}

// followWithoutMoving is for a standard peer, which takes no new local address. A socket
// waits for its address to return, and is silent while its link would bypass a VPN.
func (d *dialer) followWithoutMoving(m machine, wanted plan) {
	restricted := slices.ContainsFunc(m.destinations(peer{d.dialled, len(d.dialled)}), func(d destination) bool { return d.confined || d.barred })
	d.conn.do(func(*assoc.Association) {
		for _, s := range d.sockets {
			s.muted = restricted && s.on.Index != 0 && !slices.ContainsFunc(wanted, func(u planned) bool { return u.on == s.on })
		}
	})
	d.follow(slices.DeleteFunc(wanted, func(u planned) bool { return d.find(u.uplink) == nil }))
}

// follow opens the sockets that a plan has, and tells the association what to dial.
func (d *dialer) follow(wanted plan) {
	for _, u := range wanted {
		s := d.find(u.uplink)
		if s == nil {
			s, _ = d.add(u, false)
		}
		if s != nil {
			s.remotes = u.remotes
			s.setTerms(u.terms)
			d.conn.do(func(core *assoc.Association) { core.AddLocal(now(), d.localOf(s)) })
		}
	}
}
