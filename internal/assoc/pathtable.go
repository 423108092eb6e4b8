package assoc

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

// pathTable holds the paths, and moves them between their states. When a path
// goes down, the table returns its data in flight to the send queue.
type pathTable struct {
	cfg        *Config
	controller congestion.Controller
	framer     *framer
	queue      *sendQueue
	events     *eventLog
	firstPSN   sack.PSN

	// all begins with the path of the handshake.
	all    []*path
	byID   []*path
	recent *path
	limit  int
	// leastPacketSize is known once the handshake has ended.
	leastPacketSize int

	// caps has one for each link that has ever been capped.
	caps map[wire.LinkID]*linkCap

	// giveUp runs while no path is active, once watching is set.
	giveUp   alarm
	watching bool
}

// entryFor returns a path's place in a list by id, which it grows to hold one.
func entryFor[T any](list *[]T, id wire.PathID) *T {
	if missing := int(id) + 1 - len(*list); missing > 0 {
		*list = append(*list, make([]T, missing)...)
	}
	return &(*list)[id]
}

func (t *pathTable) first() *path { return t.all[0] }

func (t *pathTable) withID(id wire.PathID) *path {
	if int(id) < len(t.byID) {
		return t.byID[id]
	}
	return nil
}

// find returns the first match among the paths that are not closed, or nil.
func (t *pathTable) find(match func(*path) bool) *path {
	for _, p := range t.all {
		if !p.closed() && match(p) {
			return p
		}
	}
	return nil
}

func (t *pathTable) onRoute(r Route) *path {
	if p := t.recent; p == nil || p.route != r || p.closed() {
		t.recent = t.find(func(p *path) bool { return p.route == r })
	}
	return t.recent
}

// openedOn returns the path that began on a route, or nil.
func (t *pathTable) openedOn(r Route) *path {
	return t.find(func(p *path) bool { return p.origin == r })
}

// otherRoutes yields all that may lead to the peer but one, each with its path.
func (t *pathTable) otherRoutes(except Route) iter.Seq2[*path, Route] {
	return func(yield func(*path, Route) bool) {
		for _, p := range t.all {
			for _, route := range append([]Route{p.route}, p.migration.routes()...) {
				if !p.closed() && route != except && !yield(p, route) {
					return
				}
			}
		}
	}
}

// longestRTT is the round trip that the buffers must cover.
func (t *pathTable) longestRTT() (longest time.Duration) {
	for _, p := range t.all {
		if p.active() {
			longest = max(longest, p.ledger.RTT.Smoothed(), p.stats.latestRTT)
		}
	}
	return longest
}

// open returns the path on a route, which it makes if there is none.
func (t *pathTable) open(now time.Duration, on pairing) (p *path, isNew bool, err error) {
	if p := t.find(func(p *path) bool { return p.route == on.route || p.origin == on.route }); p != nil {
		return p, false, nil
	}
	id, ok := t.freeID()
	if !ok {
		return nil, false, ErrTooManyPaths
	}
	return t.place(now, id, on), true, nil
}

// freeID prefers an id that has been given back, which keeps the table small.
// Its last choice is one whose Leave is unanswered, and may have no path to go
// by. The new JOIN then ends the old path in its stead.
func (t *pathTable) freeID() (leaving wire.PathID, ok bool) {
	for id := range wire.PathID(t.limit) {
		switch p := t.withID(id); {
		case p == nil || p.closed() && !p.join.resend.armed:
			return id, true
		case p.closed():
			leaving, ok = id, true
		}
	}
	return leaving, ok
}

// place makes a path, or starts the one with this id afresh.
func (t *pathTable) place(now time.Duration, id wire.PathID, on pairing) *path {
	p := t.withID(id)
	if p == nil {
		p = newPath(id, t.firstPSN)
		*entryFor(&t.byID, id), t.all = p, append(t.all, p)
	}
	t.takeDown(now, p)
	p.restart(now, on, t.cfg)
	p.setTerms(on.terms, t.capFor(on.terms))
	t.events.record(now, PathChanged, p)
	return p
}

// setTerms reports whether they are new.
func (t *pathTable) setTerms(now time.Duration, p *path, terms Terms) (changed bool) {
	if p.terms == terms {
		return false
	}
	p.setTerms(terms, t.capFor(terms))
	t.events.record(now, PathChanged, p)
	return true
}

func (t *pathTable) capFor(terms Terms) *linkCap {
	if terms.Cap == 0 {
		return nil
	}
	if t.caps == nil {
		t.caps = map[wire.LinkID]*linkCap{}
	}
	if t.caps[terms.Link] == nil {
		t.caps[terms.Link] = new(linkCap)
	}
	return t.caps[terms.Link]
}

// move gives a path another route over the same link, so what is known of it holds.
func (t *pathTable) move(now time.Duration, p *path, to Route) {
	if to.TCP != p.route.TCP {
		t.takeDown(now, p)
		p.forgetTransport(to, t.cfg)
	}
	p.moveTo(to)
	p.lossTimer.reset()
	if p.cc.up {
		t.recall(p)
		p.cc.onDrained()
	} else if p.active() {
		t.bringUp(now, p)
	}
}

// endRace puts the path that won the handshake first, and closes those beyond the
// limit. If closeOthers gives a reason, it closes all but the winner.
func (t *pathTable) endRace(now time.Duration, winner *path, n *negotiated, closeOthers error) {
	i := slices.Index(t.all, winner)
	t.all[0], t.all[i], t.limit, t.leastPacketSize = winner, t.all[0], n.maxPaths, n.leastPacketSize
	for _, p := range t.all[1:] {
		p.join.stop()
		switch {
		case p.closed():
		case closeOthers != nil:
			t.setState(now, p, pathmgr.Closed, closeOthers)
		case int(p.id) >= t.limit:
			t.setState(now, p, pathmgr.Closed, ErrTooManyPaths)
		}
	}
}

// validate notes that the peer has proved that a path's route leads to it.
func (t *pathTable) validate(now time.Duration, p *path) {
	p.live.validate()
	p.join.stop()
	t.confirm(now, p)
}

// confirm notes that something sent on a path has reached the peer.
func (t *pathTable) confirm(now time.Duration, p *path) {
	if p.live.confirm(now) {
		t.setState(now, p, pathmgr.Active, nil)
	}
}

// refuse fails a path that the system will not send on.
func (t *pathTable) refuse(now time.Duration, p *path, reason error) {
	p.live.onRefusal(now)
	t.setState(now, p, pathmgr.Failed, reason)
}

func (t *pathTable) setState(now time.Duration, p *path, state pathmgr.State, reason error) {
	if !p.live.enter(now, state, reason) {
		return
	}
	switch state {
	case pathmgr.Active:
		p.lossTimer.reset()
		p.ecn.onPathUp()
		t.bringUp(now, p)
	case pathmgr.Closed:
		p.join.stop()
		p.acks.cancel()
		p.mtu.stop()
		fallthrough
	case pathmgr.Failed:
		t.takeDown(now, p)
	}
	t.events.record(now, PathChanged, p)
	if t.watching {
		t.watch(now)
	}
}

// bringUp lets a path carry data.
func (t *pathTable) bringUp(now time.Duration, p *path) {
	if p.cc.up {
		return
	}
	p.mtu.allowDownTo(t.leastPacketSize)
	// Heartbeats that a frozen link has held may have made the mean far too long.
	p.cc.bringUp(now, t.controller, p.route.TCP, t.framer.chunkRoom(p), p.ledger.RTT.Min())
}

func (t *pathTable) takeDown(now time.Duration, p *path) {
	if p.cc.up {
		t.recall(p)
		p.cc.takeDown(now)
	}
}

// recall takes back all that a path has in flight, for a reason that says nothing
// about congestion.
func (t *pathTable) recall(p *path) {
	t.queue.recall(p.id, &p.ledger)
	p.lossTimer.endStall()
}

// watch runs the timer for Config.DownTimeout whenever no path is active, from now on.
func (t *pathTable) watch(now time.Duration) {
	t.watching = true
	switch {
	case t.find((*path).active) != nil:
		t.giveUp.stop()
	case !t.giveUp.armed:
		t.giveUp.set(now + t.cfg.DownTimeout)
	}
}

// outage reports whether no path is active.
func (t *pathTable) outage() bool { return t.giveUp.armed }

func (t *pathTable) due() time.Duration { return t.giveUp.at() }

// giveUpRings reports whether the outage has lasted too long.
func (t *pathTable) giveUpRings(now time.Duration) bool { return t.giveUp.rings(now) }

// explainOutage adds a link that might have worked, but for its quota.
func (t *pathTable) explainOutage(err error) error {
	for _, p := range t.all {
		if errors.Is(p.live.reason, ErrQuotaSpent) {
			return fmt.Errorf("%w; %w", err, p.live.reason)
		}
	}
	return err
}
