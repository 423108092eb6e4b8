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
	"github.com/mpsctp/go-mpsctp/internal/wire"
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
	// stopping is set while the sockets of a spent quota are being closed.
	stopping bool

	// changing is taken before the connection's lock. A change to sockets needs
	// both.
	changing longMutex
	sockets  []*boundSocket
	rules    linkRules
	// capped has the links that have had a cap, whose places are their ids.
	capped       []string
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
	meter         meter
}

func newBoundSocket(socket udp.Socket, u planned, pinned bool) *boundSocket {
	s := &boundSocket{Socket: socket, planned: u, pinned: pinned}
	s.setTerms(u.terms)
	return s
}

func (s *boundSocket) setTerms(terms linkTerms) {
	s.terms = terms
	s.meter.quota.Store(terms.quota)
}

func (d *dialer) localOf(s *boundSocket) assoc.Local {
	terms := assoc.Terms{Role: s.terms.role, Cap: s.terms.rateCap}
	if terms.Cap > 0 {
		if !slices.Contains(d.capped, s.terms.name) {
			d.capped = append(d.capped, s.terms.name)
		}
		terms.Link = wire.LinkID(slices.Index(d.capped, s.terms.name))
	}
	return assoc.Local{Addr: s.Addr(), Terms: terms, Remotes: s.remotes}
}

func newDialer(s *settings, remotes []netip.AddrPort) *dialer {
	d := &dialer{settings: s, dialled: remotes, opening: map[assoc.RouteRequest]bool{}, refusals: newRefusals(s.core.TCP)}
	d.lifetime, d.end = context.WithCancel(context.Background())
	return d
}

func (d *dialer) planFor(m machine, remotes []netip.AddrPort) plan {
	return m.plan(peer{remotes, len(d.dialled)}, d.rules, len(d.LocalAddrs) == 0)
}

func (d *dialer) openFirstSockets(m machine) error {
	var failures, spent error
	if d.rules, failures = d.parseLinkRules(m); failures != nil {
		return failures
	}
	for _, u := range d.planFor(m, d.dialled) {
		if err := u.spent(); err != nil {
			spent = classifyAs(err, ErrUnreachable)
			continue
		}
		socket, err := d.openSocket(u.addr, netif.Binding{On: u.on})
		failures = errors.Join(failures, err)
		switch {
		case err == nil:
			d.sockets = append(d.sockets, newBoundSocket(socket, u, false))
		case u.addr.Port() != 0: // the user chose this port, so failing to bind it is an error
			return badField(listNames[u.terms.role], err)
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
	return cmp.Or(failures, spent, d.noUplink(m, d.dialled))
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
	d.readers.Go(func() { d.socketBroke(s, d.receiveFrom(s, &s.meter)) })
}

func (d *dialer) receiveFrom(s udp.Socket, m *meter) error {
	local := s.Addr()
	return s.Serve(func(runs []udp.Run) {
		for i := range runs {
			runs[i].Local = local // a wildcard stands for whichever address it is
		}
		m.count(runs)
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
	if err := u.spent(); err != nil {
		return nil, err
	}
	socket, err := d.openSocket(u.addr, netif.Binding{On: u.on})
	if err != nil {
		return nil, err
	}
	s := newBoundSocket(socket, u, pinned)
	d.conn.do(func(*assoc.Association) { d.sockets = append(d.sockets, s) })
	d.serve(s)
	return s, nil
}

func (d *dialer) remove(s *boundSocket) {
	d.conn.do(func(core *assoc.Association) {
		core.RemoveLocal(now(), s.Addr(), s.spent())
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
		return s, s.on
	}
	for _, s := range d.spares {
		if s.route.Local == route.Local && s.route.TCP == route.TCP && !s.home.muted {
			return s, s.home.on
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
