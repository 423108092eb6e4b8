package assoc

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

type pathTable struct {
	// all begins with the path of the handshake.
	all    []*path
	byID   []*path
	recent *path
	giveUp alarm

	// A dialer keeps a path from each of its locals to each of the remotes.
	locals  []Local
	remotes []netip.AddrPort
	// waiting is the pairs that found no free id. They take the ids of an
	// address that goes.
	waiting []pairing
	// credit is what a listener may still send to addresses that a standard
	// peer has named, and not yet answered from.
	credit int
}

type pairing struct {
	route  Route
	backup bool
}

func (t *pathTable) add(id wire.PathID, p *path) {
	for len(t.byID) <= int(id) {
		t.byID = append(t.byID, nil)
	}
	t.byID[id], t.all = p, append(t.all, p)
}

func (t *pathTable) withID(id wire.PathID) *path {
	if int(id) < len(t.byID) {
		return t.byID[id]
	}
	return nil
}

// find returns the first match among the paths that are not closed, or nil.
func (t *pathTable) find(match func(*path) bool) *path {
	for _, p := range t.all {
		if p.state != pathmgr.Closed && match(p) {
			return p
		}
	}
	return nil
}

func (t *pathTable) onRoute(r Route) *path {
	if p := t.recent; p == nil || p.route != r || p.state == pathmgr.Closed {
		t.recent = t.find(func(p *path) bool { return p.route == r })
	}
	return t.recent
}

// quickest returns the active path with the shortest round trip, other than
// except, or nil. It takes a backup or a stalled path only for want of another.
func (t *pathTable) quickest(except *path) (best *path) {
	for _, p := range t.all {
		if p == except || !p.active() {
			continue
		}
		if best == nil || p.rank() < best.rank() || p.rank() == best.rank() && p.ledger.RTT.Smoothed() < best.ledger.RTT.Smoothed() {
			best = p
		}
	}
	return best
}

// forControl returns the path for a try at a request, or nil.
func (t *pathTable) forControl(try int) *path {
	if best := t.quickest(nil); best != nil && try == 0 {
		return best
	}
	anyActive := t.find((*path).active) != nil
	eligible := slices.DeleteFunc(slices.Clone(t.all), func(p *path) bool {
		return p.state == pathmgr.Closed || !p.validated || anyActive && !p.active()
	})
	if len(eligible) == 0 {
		return nil
	}
	return eligible[try%len(eligible)]
}

// freeID prefers an id that has been given back, which keeps the table small.
// Its last choice is one whose Leave is unanswered, and may have no path to go
// by. The new JOIN then ends the old path in its stead.
func (a *Association) freeID() (leaving wire.PathID, ok bool) {
	for id := range wire.PathID(a.maxPaths) {
		switch p := a.paths.withID(id); {
		case p == nil || p.state == pathmgr.Closed && !p.join.resend.armed:
			return id, true
		case p.state == pathmgr.Closed:
			leaving, ok = id, true
		}
	}
	return leaving, ok
}

// pair opens the paths between two lists. Each address gets one path before any
// gets a second, in case they do not all fit.
func (a *Association) pair(now time.Duration, locals []Local, remotes []netip.AddrPort) {
	for shift := range remotes {
		for i, local := range locals {
			if remote := remotes[(i+shift)%len(remotes)]; Reaches(local.Addr.Addr(), remote.Addr()) {
				a.openOrWait(now, pairing{Route{local.Addr, remote}, local.Backup})
			}
		}
	}
}

func (a *Association) openOrWait(now time.Duration, w pairing) {
	if _, err := a.openPath(now, w.route, w.backup); err != nil && !slices.Contains(a.paths.waiting, w) {
		a.paths.waiting = append(a.paths.waiting, w)
	}
}

func (a *Association) openPath(now time.Duration, route Route, backup bool) (*path, error) {
	if p := a.paths.onRoute(route); p != nil {
		return p, nil
	}
	id, ok := a.freeID()
	if !ok {
		return nil, ErrTooManyPaths
	}
	p := a.placePath(now, id, route, backup)
	switch {
	case a.state == cookieWait && backup:
		p.join.resend.set(now + backupDelay)
	case a.state == cookieWait || a.multipath:
		p.join.resend.set(now)
	}
	return p, nil
}

// keepPaths puts the handshake's path first, and closes those that the terms
// have no place for.
func (a *Association) keepPaths(now time.Duration, first *path) {
	t := &a.paths
	i := slices.Index(t.all, first)
	t.all[0], t.all[i] = first, t.all[0]
	for _, p := range t.all[1:] {
		switch p.join.resend = (retry{}); {
		case p.state == pathmgr.Closed:
		case !a.multipath:
			a.setState(now, p, pathmgr.Closed, ErrNotMultipath)
		case !a.dialer:
			a.setState(now, p, pathmgr.Closed, ErrNotDialer)
		case int(p.id) >= a.maxPaths:
			a.setState(now, p, pathmgr.Closed, ErrTooManyPaths)
		}
	}
}

// openPaths starts on the other paths, once the association is open.
func (a *Association) openPaths(now time.Duration) {
	t, first := &a.paths, a.paths.all[0].route
	switch {
	case !a.multipath:
		for _, addr := range a.peer.Addresses {
			if remote := netip.AddrPortFrom(addr, first.Remote.Port()); credible(remote, first.Remote.Addr()) && Reaches(first.Local.Addr(), addr) {
				_, _ = a.openPath(now, Route{first.Local, remote}, false)
			}
		}
	case a.dialer:
		for _, remote := range a.peer.Multipath.Addresses {
			if credible(remote, first.Remote.Addr()) && !slices.Contains(t.remotes, remote) {
				t.remotes = append(t.remotes, remote)
			}
		}
		a.pair(now, t.locals, t.remotes)
		for _, p := range t.all {
			if !p.validated && p.state != pathmgr.Closed {
				a.knock(now, p)
			}
		}
	}
	a.watchOutage(now)
}

// followPort moves a standard peer's path to the UDP port that it now sends
// from (RFC 6951, 5.4), and returns it. A peer that turns to another of a
// listener's addresses gets a path from there, or no answer would fail over.
func (a *Association) followPort(in *arrival) *path {
	samePeer := func(p *path) bool { return p.route.Remote.Addr() == in.route.Remote.Addr() }
	p := a.paths.find(func(p *path) bool { return samePeer(p) && (a.dialer || p.route.Local == in.route.Local) })
	if p == nil && a.paths.find(samePeer) != nil {
		p, _ = a.openPath(in.now, in.route, false)
	}
	if p != nil && p.route.Remote != in.route.Remote {
		p.route.Remote = in.route.Remote
		a.record(in.now, PathRebound, p)
	}
	return p
}

// Remotes returns the peer's addresses as a dialer knows them.
func (a *Association) Remotes() []netip.AddrPort { return slices.Clone(a.paths.remotes) }

func (a *Association) mayChangePaths() error {
	switch {
	case a.state == closed:
		return ErrShutdown
	case a.state > cookieEchoed && !a.multipath:
		return ErrNotMultipath
	case !a.dialer:
		return ErrNotDialer
	}
	return nil
}

// AddLocal opens paths from an address that the dialer has gained.
func (a *Association) AddLocal(now time.Duration, local Local) {
	if a.mayChangePaths() == nil && !slices.Contains(a.paths.locals, local) {
		a.paths.locals = append(a.paths.locals, local)
		a.pair(now, []Local{local}, a.paths.remotes)
	}
}

// RemoveLocal closes the paths from an address that the dialer has lost.
func (a *Association) RemoveLocal(now time.Duration, addr netip.AddrPort) {
	if a.state == closed {
		return
	}
	t := &a.paths
	t.locals = slices.DeleteFunc(t.locals, func(l Local) bool { return l.Addr == addr })
	for _, p := range t.all {
		if p.route.Local == addr && p.state != pathmgr.Closed {
			a.leave(now, p, errAddressGone)
		}
	}
	waiting := t.waiting
	t.waiting = nil
	for _, w := range waiting {
		if w.route.Local != addr && a.mayChangePaths() == nil {
			a.openOrWait(now, w)
		}
	}
}

// AddPath opens one path, or returns the one that has the route already.
func (a *Association) AddPath(now time.Duration, route Route, backup bool) (PathInfo, error) {
	if err := a.mayChangePaths(); err != nil {
		return PathInfo{}, err
	}
	if !Reaches(route.Local.Addr(), route.Remote.Addr()) {
		return PathInfo{}, ErrNoRoute
	}
	p, err := a.openPath(now, route, backup)
	if err != nil {
		return PathInfo{}, err
	}
	return p.info(), nil
}

// RemovePath closes a path. What it had in flight is sent again on the others.
func (a *Association) RemovePath(now time.Duration, id wire.PathID) error {
	if err := a.mayChangePaths(); err != nil {
		return err
	}
	p := a.paths.withID(id)
	if p == nil || p.state == pathmgr.Closed {
		return ErrNoSuchPath
	}
	a.leave(now, p, errRemoved)
	return nil
}
