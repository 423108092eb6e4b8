package assoc

import (
	"slices"
	"time"
)

// RouteRequests takes the requests for new sockets that have come up.
func (a *Association) RouteRequests() []RouteRequest { return a.migrator.takeRequests() }

// OfferRoute gives the path that was opened on origin another route to try.
func (a *Association) OfferRoute(now time.Duration, origin, route Route) {
	if p := a.migrator.offer(origin, route); p != nil && a.state != closed {
		a.probeCandidate(now, p, route)
	}
}

// Uses reports whether a path is on a route's socket, or may move there. Otherwise a
// socket that was opened for it can be closed.
func (a *Association) Uses(route Route) bool {
	return a.paths.find(func(p *path) bool {
		return p.route.Local == route.Local && p.route.TCP == route.TCP || slices.Contains(a.migrator.candidates(p), route)
	}) != nil
}

// Drained notes that TCP has sent nearly all that it was given for a route.
func (a *Association) Drained(on Route) {
	if p := a.paths.onRoute(on); p != nil {
		p.cc.onDrained()
	}
}

// probeCandidates follows a probe of the path's own route, which so answers first if
// all work.
func (a *Association) probeCandidates(now time.Duration, p *path) {
	for _, route := range a.migrator.candidates(p) {
		a.probeCandidate(now, p, route)
	}
}

// probeCandidate leaves the later steps of the handshakes to their own timers.
func (a *Association) probeCandidate(now time.Duration, p *path, route Route) {
	p.migration.candidate(route.transport()).onProbe(now)
	if a.state == open { // the answer is a CHALLENGE
		a.outbox.sendOn(p, route, heartbeatFor(now, p, plainProbe, 0))
	} else if a.handshake.state == cookieWait {
		a.handshake.sendInit(p, route)
	}
}
