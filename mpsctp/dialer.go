package mpsctp

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// dialer hosts a connection on sockets of its own, one for each uplink, and
// keeps those in step with the machine's interfaces.
type dialer struct {
	*settings
	conn    *Conn
	dialled []netip.AddrPort
	readers sync.WaitGroup
	// lifetime ends with release.
	lifetime context.Context
	end      context.CancelFunc

	// These are guarded by the connection's lock.
	spares   []*spareSocket
	opening  map[assoc.RouteRequest]bool
	refusals refusals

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
	// listed is set if the interfaces could be listed at first. A later failure is then
	// no reason to do without them.
	listed bool
}

type boundSocket struct {
	udp.Socket
	planned
	// pinned is set for one that AddPath opened. It stays while it has a path.
	pinned bool
	// These are guarded by the connection's lock. A muted one sends nothing.
	broken, muted bool
}

func (s *boundSocket) local() assoc.Local {
	return assoc.Local{Addr: s.Addr(), Backup: s.backup, Remotes: s.remotes}
}

func newDialer(s *settings, remotes []netip.AddrPort) *dialer {
	d := &dialer{settings: s, dialled: remotes, opening: map[assoc.RouteRequest]bool{}, refusals: newRefusals(s.core.TCP)}
	d.lifetime, d.end = context.WithCancel(context.Background())
	return d
}

func (d *dialer) planFor(m machine, remotes []netip.AddrPort) plan {
	return m.plan(peer{remotes, len(d.dialled)}, d.specs, len(d.LocalAddrs) == 0)
}

func (d *dialer) openFirstSockets(m machine) error {
	var failures error
	if d.specs, failures = d.parseLocalSpecs(m); failures != nil {
		return failures
	}
	for _, u := range d.planFor(m, d.dialled) {
		socket, err := d.openSocket(u.addr, netif.Binding{On: u.on})
		failures = errors.Join(failures, err)
		switch {
		case err == nil:
			d.sockets = append(d.sockets, &boundSocket{Socket: socket, planned: u})
		case u.addr.Port() != 0: // the user chose this port, so failing to bind it is an error
			return badField(listName(u.backup), err)
		}
	}
	d.changing.Lock()
	d.listed, d.outdated = m.listErr == nil, d.outdated || m.listErr != nil || failures != nil
	d.changing.Unlock()
	switch {
	case len(d.sockets) > 0:
		return nil
	case len(d.LocalAddrs) > 0:
		failures = badField("LocalAddrs", failures)
	}
	return cmp.Or(failures, d.noUplink(m, d.dialled))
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
	d.readers.Go(func() { d.socketBroke(s, d.receiveFrom(s)) })
}

func (d *dialer) receiveFrom(s udp.Socket) error {
	local := s.Addr()
	return s.Serve(func(runs []udp.Run) {
		for i := range runs {
			runs[i].Local = local // a wildcard stands for whichever address it is
		}
		d.conn.receive(runs)
	})
}

func (d *dialer) find(u uplink) *boundSocket {
	if i := slices.IndexFunc(d.sockets, func(s *boundSocket) bool { return s.same(u) }); i >= 0 {
		return d.sockets[i]
	}
	return nil
}

func (d *dialer) add(u planned, pinned bool) (*boundSocket, error) {
	socket, err := d.openSocket(u.addr, netif.Binding{On: u.on})
	if err != nil {
		return nil, err
	}
	s := &boundSocket{Socket: socket, planned: u, pinned: pinned}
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

// socketAt returns the uplink's socket with an address, or nil.
func (d *dialer) socketAt(local netip.AddrPort) *boundSocket {
	for _, s := range d.sockets {
		if s.Addr() == local {
			return s
		}
	}
	return nil
}

func (d *dialer) socketFor(route assoc.Route) (udp.Socket, netif.Interface) {
	if s := d.socketAt(route.Local); s != nil && !route.TCP && !s.muted {
		return s.Socket, s.on
	}
	for _, s := range d.spares {
		if s.route.Local == route.Local && s.route.TCP == route.TCP && !s.home.muted {
			return s.Socket, s.home.on
		}
	}
	return nil, netif.Interface{}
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
	d.end()
	if d.conn != nil {
		d.conn.mu.Lock()
		d.closeUnusedSpares()
		d.conn.mu.Unlock()
	}
	d.readers.Wait()
}
