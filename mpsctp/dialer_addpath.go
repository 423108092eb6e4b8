package mpsctp

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// addPath opens a path from a local address or interface to the first of the
// remotes that it can reach.
func (d *dialer) addPath(local string, remotes []netip.AddrPort) (info assoc.PathInfo, err error) {
	m := d.survey()
	spec, err := parseLocalSpec(local, m, false)
	if err != nil {
		return info, err
	}
	d.changing.Lock()
	defer d.changing.Unlock()
	u, remote, ok := m.firstWay(spec, d.rules, remotes)
	switch {
	case d.released:
		return info, net.ErrClosed
	case !ok:
		return info, fmt.Errorf("%q is down, or cannot reach %v", local, remotes)
	}
	s := d.find(u)
	if s == nil {
		if s, err = d.add(planned{uplink: u}, true); err != nil {
			return info, err
		}
	}
	d.conn.do(func(core *assoc.Association) {
		info, err = core.AddPath(now(), assoc.Route{Local: s.Addr(), Remote: remote}, d.localOf(s).Terms)
	})
	d.closeUnused()
	return info, err
}

// pathRemoved closes the socket that a removed path may have left unused.
func (d *dialer) pathRemoved() {
	d.changing.Lock()
	defer d.changing.Unlock()
	if !d.released {
		d.closeUnused()
	}
}

// closeUnused closes the pinned sockets that have no path.
func (d *dialer) closeUnused() {
	var paths []assoc.PathInfo
	d.conn.do(func(core *assoc.Association) { paths = core.Paths() })
	for _, s := range slices.Clone(d.sockets) {
		if s.pinned && !slices.ContainsFunc(paths, func(p assoc.PathInfo) bool { return p.Origin.Local == s.Addr() && p.State != pathmgr.Closed }) {
			d.remove(s)
		}
	}
}
