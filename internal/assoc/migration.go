package assoc

import (
	"slices"
	"time"
)

const (
	// migrateAfter is how long a path is silent before other routes are tried.
	migrateAfter = time.Second
	// tcpAfter takes its place where UDP has never answered, or the system refuses to
	// send. It leaves time for a second INIT or JOIN.
	tcpAfter = firstInitWait + 50*time.Millisecond
)

// RouteRequest asks a dialer's caller for a new socket, on the link that a path uses.
// The answer is a call of Association.OfferRoute, or none.
type RouteRequest struct {
	// Origin is the route that the path was opened on.
	Origin Route
	TCP    bool
}

// migration is one path's search for another route: a new UDP port, or a new TCP
// connection. The route that it has goes on being probed meanwhile.
type migration struct {
	// candidates has one for each transport, or none if none was ever asked for.
	candidates []candidate
	movedAt    time.Duration
}

type candidate struct {
	// route is zero until one is offered.
	route             Route
	askedAt, probedAt time.Duration
	asks              int
}

// transport is what carries a route's packets.
type transport uint8

const (
	overUDP transport = iota
	overTCP
	transports // their number
)

func (r Route) transport() transport {
	if r.TCP {
		return overTCP
	}
	return overUDP
}

func (m *migration) candidate(via transport) *candidate {
	if m.candidates == nil {
		m.candidates = make([]candidate, transports)
	}
	return &m.candidates[via]
}

func (m *migration) routes() (routes []Route) {
	for _, c := range m.candidates {
		if c.route.Remote.IsValid() {
			routes = append(routes, c.route)
		}
	}
	return routes
}

func (m *migration) onMove(now time.Duration) {
	m.movedAt = now
	for via := range transports {
		m.candidate(via).offer(Route{})
	}
}

func (c *candidate) offer(route Route)         { c.route = route }
func (c *candidate) onProbe(now time.Duration) { c.probedAt = now }

// isFresh reports whether the waits between requests start over. Those for a UDP port
// outlast a recovery, so TCP gets its turn where each new UDP flow is soon blocked.
func (c *candidate) isFresh(via transport, troubleSince time.Duration) bool {
	return c.asks == 0 || via == overTCP && c.askedAt < troubleSince
}

func (c *candidate) onAsk(now time.Duration, afresh bool) {
	if afresh {
		c.asks = 0
	}
	c.askedAt, c.asks = now, c.asks+1
}

// migrator moves a dialer's paths off routes that do not answer, and from TCP back to
// UDP. A path takes the first candidate that the peer answers on. To the listener that
// looks like a NAT's new mapping.
type migrator struct {
	cfg      *Config
	paths    *pathTable
	events   *eventLog
	activity *activity

	allowed  bool
	requests []RouteRequest
}

func (m *migrator) allow(allowed bool) { m.allowed = allowed }

// trouble returns since when a path has had use for a route by a transport, or Never.
func (m *migrator) trouble(p *path, via transport) (since time.Duration) {
	live := &p.live
	switch {
	case !m.allowed || p.closed() || via == overTCP && !m.cfg.TCP:
		return Never
	case !live.validated && p.prospect == Unrouted:
		return Never
	case !m.paths.watching && m.paths.first().live.validated: // the rest of the handshakes, which any path may have to take
		since = max(m.paths.first().live.heardAt, live.heardAt)
	case !live.validated && p.join.resend.tries == 0:
		return Never
	case !live.validated:
		since = max(p.join.begunAt, live.heardAt)
	case !p.active() || live.detour:
		since = min(live.heardAt, live.confirmedAt)
	case p.route.TCP && via == overUDP:
		since = live.changedAt
	default:
		return Never
	}
	return max(since, p.migration.movedAt)
}

// givesUpAt returns when a path in trouble is ready to leave its route.
func givesUpAt(p *path, via transport, troubleSince time.Duration) time.Duration {
	if via == overTCP && (p.stats.PacketsReceived == 0 && p.join.resend.tries > 0 || p.live.refused()) {
		return troubleSince + tcpAfter
	}
	return troubleSince + migrateAfter
}

func (m *migrator) due(p *path) time.Duration {
	if m.paths.watching && p.active() && !p.live.detour && !p.route.TCP { // the usual case, after every batch
		return Never
	}
	return min(m.askTime(p, overUDP), m.askTime(p, overTCP))
}

func (m *migrator) askTime(p *path, via transport) time.Duration {
	since := m.trouble(p, via)
	if since == Never {
		return Never
	}
	at := givesUpAt(p, via, since)
	if p.migration.candidates == nil {
		return at
	}
	c := p.migration.candidate(via)
	if c.isFresh(via, since) {
		return at
	}
	return max(at, c.askedAt+backoff(migrateAfter, c.asks-1, m.longestWait(c)))
}

// longestWait lets an association at rest sleep as long as its keep-alives do.
func (m *migrator) longestWait(c *candidate) time.Duration {
	if m.paths.outage() || c.askedAt-m.activity.dataAt < m.cfg.KeepAlive {
		return maxJoinWait
	}
	return max(maxJoinWait, m.cfg.KeepAlive)
}

func (m *migrator) timeout(now time.Duration, p *path) {
	for via := range transports {
		if m.askTime(p, via) > now {
			continue
		}
		c := p.migration.candidate(via)
		c.onAsk(now, now-c.askedAt > 2*m.longestWait(c) || c.isFresh(via, m.trouble(p, via)))
		if len(m.requests) < int(transports)*PathLimit {
			m.requests = append(m.requests, RouteRequest{p.origin, via == overTCP})
		}
	}
}

func (m *migrator) takeRequests() (requests []RouteRequest) {
	requests, m.requests = m.requests, nil
	return requests
}

// offer returns the path that the route is now a candidate of, or nil.
func (m *migrator) offer(origin, route Route) *path {
	p := m.paths.openedOn(origin)
	if p == nil || route == p.route || m.trouble(p, route.transport()) == Never {
		return nil
	}
	p.migration.candidate(route.transport()).offer(route)
	return p
}

// candidates returns a path's other routes, as far as it still has use for them.
func (m *migrator) candidates(p *path) []Route {
	return slices.DeleteFunc(p.migration.routes(), func(r Route) bool { return m.trouble(p, r.transport()) == Never })
}

// onAnswer takes the peer's packet on a route that no path has. It returns the path
// that has moved there, or nil.
func (m *migrator) onAnswer(now time.Duration, on Route) *path {
	p := m.paths.find(func(p *path) bool { return slices.Contains(m.candidates(p), on) })
	if p == nil || p.stats.PacketsReceived > 0 && now < givesUpAt(p, on.transport(), m.trouble(p, on.transport())) {
		return nil // its own route has just answered too
	}
	p.join.onMove(p.migration.candidate(on.transport()).probedAt)
	p.migration.onMove(now)
	m.paths.move(now, p, on)
	m.events.record(now, PathRebound, p)
	return p
}
