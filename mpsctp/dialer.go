package mpsctp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// dialer hosts a connection on sockets of its own, one for each uplink, and
// keeps those in step with the machine's interfaces.
type dialer struct {
	*settings
	conn    *Conn
	readers sync.WaitGroup

	// changing is taken before the connection's lock. A change to sockets needs
	// both.
	changing     longMutex
	sockets      []*boundSocket
	specs        []localSpec
	stopWatching func()
	released     bool
	// outdated is set if the first sockets may not match the interfaces: those
	// changed before there was a connection, or a listing or a socket failed.
	outdated bool
}

type boundSocket struct {
	udp.Socket
	uplink
	// pinned is set for one that AddPath opened. It stays while it has its
	// address and a path.
	pinned bool
	// broken is guarded by the connection's lock.
	broken bool
}

func (s *boundSocket) local() assoc.Local { return assoc.Local{Addr: s.Addr(), Backup: s.backup} }

func (d *dialer) links() ([]udp.Link, error) {
	if d.ListenPacket != nil {
		return nil, nil
	}
	return udp.Links()
}

// watch has update called whenever the interfaces change, unless they cannot
// matter to this connection.
func (d *dialer) watch(remotes []netip.AddrPort) {
	if d.ListenPacket == nil && slices.ContainsFunc(remotes, func(r netip.AddrPort) bool { return !r.Addr().IsLoopback() }) {
		d.stopWatching = udp.Watch(d.update)
	}
}

func (d *dialer) openFirstSockets(remotes []netip.AddrPort) error {
	links, listErr := d.links() // without a list, routing chooses the one link
	var failures error
	if d.specs, failures = d.parseLocalSpecs(links); failures != nil {
		return failures
	}
	for _, u := range (topology{links, remotes}).choose(d.specs, len(d.LocalAddrs) == 0) {
		socket, err := d.openSocket(u.addr, u.on)
		failures = errors.Join(failures, err)
		switch {
		case err == nil:
			d.sockets = append(d.sockets, &boundSocket{Socket: socket, uplink: u})
		case u.addr.Port() != 0: // the user chose this port, so failing to bind it is an error
			return badField(listName(u.backup), err)
		}
	}
	if listErr != nil || failures != nil {
		d.changing.Lock()
		d.outdated = true
		d.changing.Unlock()
	}
	switch {
	case len(d.sockets) > 0:
		return nil
	case len(d.LocalAddrs) > 0:
		failures = badField("LocalAddrs", failures)
	}
	return cmp.Or(failures, d.noUplink(remotes))
}

func (d *dialer) start(c *Conn) {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.conn = c
	for _, s := range d.sockets {
		d.serve(s)
	}
}

func (d *dialer) serve(s *boundSocket) {
	d.readers.Go(func() {
		err := s.Serve(func(runs []udp.Run) {
			for i := range runs {
				runs[i].Local = s.Addr() // a wildcard stands for whichever address it is
			}
			d.conn.receive(runs)
		})
		d.socketBroke(s, err)
	})
}

// catchUp runs after the handshake. It lists the interfaces again if the first
// sockets are outdated, or if the peer has announced addresses, which may be of
// another family.
func (d *dialer) catchUp(dialled []netip.AddrPort) {
	d.changing.Lock()
	d.conn.mu.Lock()
	current := !d.outdated && slices.Equal(d.conn.core.Remotes(), dialled)
	d.conn.mu.Unlock()
	d.changing.Unlock()
	if current {
		return
	}
	if links, err := d.links(); err == nil {
		d.update(links)
	}
}

// update opens and closes sockets to match the links. It opens the new ones
// first, so that data always has a path.
func (d *dialer) update(links []udp.Link) {
	d.changing.Lock()
	defer d.changing.Unlock()
	if d.conn == nil {
		d.outdated = true
		return
	}
	topo, fixed := topology{links: links}, false
	d.conn.do(func(core *assoc.Association) {
		topo.remotes, fixed = core.Remotes(), core.Opened() && !core.Multipath()
	})
	if d.released {
		return
	}
	wanted := topo.choose(d.specs, len(d.LocalAddrs) == 0)
	for _, u := range wanted {
		if !fixed && d.find(u) == nil {
			if s, err := d.add(u); err == nil {
				d.conn.do(func(core *assoc.Association) { core.AddLocal(now(), s.local()) })
			}
		}
	}
	for _, s := range slices.Clone(d.sockets) {
		// A standard peer takes no new path, so the old one waits for its address.
		if !fixed && !slices.Contains(wanted, s.uplink) && (!s.pinned || s.on.Index != 0 && linkWith(links, s.addr.Addr()) == nil) {
			d.remove(s)
		}
	}
}

func (d *dialer) find(u uplink) *boundSocket {
	if i := slices.IndexFunc(d.sockets, func(s *boundSocket) bool { return s.on == u.on && s.addr == u.addr }); i >= 0 {
		return d.sockets[i]
	}
	return nil
}

func (d *dialer) add(u uplink) (*boundSocket, error) {
	socket, err := d.openSocket(u.addr, u.on)
	if err != nil {
		return nil, err
	}
	s := &boundSocket{Socket: socket, uplink: u}
	d.conn.do(func(*assoc.Association) { d.sockets = append(d.sockets, s) })
	d.serve(s)
	return s, nil
}

func (d *dialer) remove(s *boundSocket) {
	d.conn.do(func(core *assoc.Association) {
		core.RemoveLocal(now(), s.Addr())
		d.sockets = slices.DeleteFunc(d.sockets, func(other *boundSocket) bool { return other == s })
	})
	s.Close()
}

// addPath opens a path from a local address or interface to the first of the
// remotes that it can reach.
func (d *dialer) addPath(local string, remotes []netip.AddrPort) (info assoc.PathInfo, err error) {
	links, _ := d.links()
	spec, err := d.parseLocalSpec(local, links)
	if err != nil {
		return info, err
	}
	d.changing.Lock()
	defer d.changing.Unlock()
	topo := topology{links, remotes}
	uplinks := topo.uplinksFor(spec)
	switch {
	case d.released:
		return info, net.ErrClosed
	case len(uplinks) == 0:
		return info, fmt.Errorf("%q is down, or cannot reach %v", local, remotes)
	}
	u := uplinks[0]
	u.backup = topo.isBackup(d.specs, u)
	s := d.find(u)
	if s == nil {
		if s, err = d.add(u); err != nil {
			return info, err
		}
		s.pinned = true
	}
	i := slices.IndexFunc(remotes, func(r netip.AddrPort) bool { return assoc.Reaches(s.Addr().Addr(), r.Addr()) })
	d.conn.do(func(core *assoc.Association) {
		info, err = core.AddPath(now(), assoc.Route{Local: s.Addr(), Remote: remotes[max(i, 0)]}, s.backup)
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
	paths := d.conn.Paths()
	for _, s := range slices.Clone(d.sockets) {
		if s.pinned && !slices.ContainsFunc(paths, func(p Path) bool { return p.Local == s.Addr() && p.State != pathmgr.Closed }) {
			d.remove(s)
		}
	}
}

func (d *dialer) socketAt(local netip.AddrPort) (udp.Socket, udp.Interface) {
	for _, s := range d.sockets {
		if s.Addr() == local {
			return s.Socket, s.on
		}
	}
	return nil, udp.Interface{}
}

func (d *dialer) release() {
	d.changing.Lock()
	d.released = true
	d.changing.Unlock()
	if d.stopWatching != nil {
		d.stopWatching()
	}
	for _, s := range d.sockets {
		s.Close()
	}
	d.readers.Wait()
}
