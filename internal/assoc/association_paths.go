package assoc

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Remotes returns the peer's addresses as a dialer knows them, the dialled ones first.
func (a *Association) Remotes() []netip.AddrPort {
	remotes := slices.Clone(a.addresses.remotes)
	if a.dialect == nil {
		return remotes
	}
	return append(remotes, slices.DeleteFunc(a.dialect.remotes(), func(r netip.AddrPort) bool { return slices.Contains(remotes, r) })...)
}

func (a *Association) mayChangePaths() error {
	if a.state == closed {
		return ErrShutdown
	}
	return a.opener.refusal()
}

// SetTerms changes those of the paths from one of the dialer's addresses.
func (a *Association) SetTerms(now time.Duration, local netip.AddrPort, terms Terms) {
	a.addresses.setTerms(local, terms)
	for _, p := range a.paths.all {
		if p.origin.Local == local && !p.closed() && a.paths.setTerms(now, p, terms) {
			p.join.onNewTerms()
			if p.live.validated && a.state == open {
				a.opener.retry(now, p)
			}
		}
	}
}

// AddLocal opens paths from an address that the dialer has gained. For one that it
// has, it opens and closes paths to match the Remotes, and gives them its Terms.
func (a *Association) AddLocal(now time.Duration, local Local) {
	a.SetTerms(now, local.Addr, local.Terms)
	if a.mayChangePaths() == nil {
		a.addresses.addLocal(now, local, a.opener)
	} else if a.state == open {
		a.addresses.replaceLocal(local)
		a.dialect.onNewRoutes(now)
	}
}

// RemoveLocal closes the paths from an address that the dialer has lost, or has another
// reason to give up.
func (a *Association) RemoveLocal(now time.Duration, addr netip.AddrPort, reason error) {
	if a.state == closed {
		return
	}
	for _, p := range a.paths.all {
		if p.origin.Local == addr && !p.closed() {
			a.opener.close(now, p, cmp.Or(reason, errAddressGone))
		}
	}
	a.addresses.removeLocal(now, addr, a.opener)
}

// AddPath opens one path, or returns the one that has the route already.
func (a *Association) AddPath(now time.Duration, route Route, terms Terms) (PathInfo, error) {
	if err := a.mayChangePaths(); err != nil {
		return PathInfo{}, err
	}
	if !Reaches(route.Local.Addr(), route.Remote.Addr()) {
		return PathInfo{}, ErrNoRoute
	}
	p, err := a.addresses.openNamed(now, pairing{route, terms, named}, a.opener)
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
	if p == nil || p.closed() {
		return ErrNoSuchPath
	}
	a.opener.close(now, p, errRemoved)
	return nil
}

// SendFailed takes the system's refusal to send on a route. It fails that path.
// It fails the association only if every path refuses the handshake, and TCP is
// not to be tried, or if data is refused for too long.
func (a *Association) SendFailed(now time.Duration, on Route, err error) {
	p := a.paths.onRoute(on)
	if p == nil || a.state == closed {
		return
	}
	if a.state == open {
		a.recovery.onSetback(now, p)
	}
	a.paths.refuse(now, p, err)
	a.handshake.hurryBackups(now)
	switch {
	case a.handshake.hopeless() && !a.cfg.TCP:
		a.finish(fmt.Errorf("%w: %w", ErrUnreachable, err))
	case a.recovery.stuckFor() >= a.cfg.DownTimeout:
		a.abortStuck(err)
	}
}

// OffloadFailed makes the path on a route send its packets singly from now on.
func (a *Association) OffloadFailed(now time.Duration, on Route) {
	if p := a.paths.onRoute(on); p != nil && p.offload.stop() {
		a.events.record(now, OffloadStopped, p)
	}
}
