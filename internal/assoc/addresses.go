package assoc

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"
)

// triesPerTurn is how many INITs or JOINs go unanswered before a path may have to give
// up its id.
const triesPerTurn = 3

// addressBook is a dialer's addresses and its peer's. It asks for a path from each of
// the one to each of the other. If they do not all fit, dead ends give way.
type addressBook struct {
	paths   *pathTable
	locals  []Local
	remotes []netip.AddrPort
	// waiting is the pairings that have no id, the next one first.
	waiting []waitingPairing
}

type waitingPairing struct {
	pairing
	hadTurn bool
}

// learn adds the addresses that a peer has announced, as far as they are credible
// for one that was reached at known.
func (b *addressBook) learn(announced []netip.AddrPort, known netip.Addr) {
	for _, remote := range announced {
		if credible(remote, known) && !slices.Contains(b.remotes, remote) {
			b.remotes = append(b.remotes, remote)
		}
	}
}

// allows reports whether nothing is known against a path. A listener knows nothing.
func (b *addressBook) allows(from, to netip.AddrPort) bool {
	return !slices.ContainsFunc(b.locals, func(l Local) bool {
		_, allowed := l.pairWith(to)
		return l.Addr == from && !allowed
	})
}

// replaceLocal takes new Remotes for a known address, and returns the old ones.
func (b *addressBook) replaceLocal(local Local) (old Local, known bool) {
	i := slices.IndexFunc(b.locals, func(l Local) bool { return l.Addr == local.Addr })
	if i >= 0 {
		old, b.locals[i] = b.locals[i], local
	}
	return old, i >= 0
}

func (b *addressBook) setTerms(local netip.AddrPort, terms Terms) {
	for i, l := range b.locals {
		if l.Addr == local {
			b.locals[i] = Local{l.Addr, terms, l.Remotes}
		}
	}
	for i, w := range b.waiting {
		if w.route.Local == local {
			b.waiting[i].terms = terms
		}
	}
}

func (b *addressBook) openAll(now time.Duration, opener pathOpener) {
	b.waiting = nil
	b.openOrWait(now, b.pairings(b.locals...), opener)
}

func (b *addressBook) addLocal(now time.Duration, local Local, opener pathOpener) {
	var before []pairing
	if old, known := b.replaceLocal(local); known {
		before = b.pairings(old)
	} else {
		b.locals = append(b.locals, local)
	}
	after := b.pairings(local)
	for _, barred := range without(before, after) {
		b.forget(func(r Route) bool { return r == barred.route })
		if p := b.paths.openedOn(barred.route); p != nil && p.prospect != named {
			opener.close(now, p, errBarred)
		}
	}
	b.openOrWait(now, without(after, before), opener)
}

func without(all, some []pairing) []pairing {
	return slices.DeleteFunc(slices.Clone(all), func(a pairing) bool {
		return slices.ContainsFunc(some, func(b pairing) bool { return a.route == b.route })
	})
}

// removeLocal forgets an address whose paths have been closed.
func (b *addressBook) removeLocal(now time.Duration, addr netip.AddrPort, opener pathOpener) {
	b.locals = slices.DeleteFunc(b.locals, func(l Local) bool { return l.Addr == addr })
	b.forget(func(r Route) bool { return r.Local == addr })
	b.openOrWait(now, nil, opener)
}

func (b *addressBook) forget(match func(Route) bool) {
	b.waiting = slices.DeleteFunc(b.waiting, func(w waitingPairing) bool { return match(w.route) })
}

// pairings returns those with a route first. Among them, each address gets one path
// before any gets a second.
func (b *addressBook) pairings(locals ...Local) (all []pairing) {
	for shift := range b.remotes {
		for i, local := range locals {
			if on, allowed := local.pairWith(b.remotes[(i+shift)%len(b.remotes)]); allowed {
				all = append(all, on)
			}
		}
	}
	uses := map[netip.AddrPort]int{}
	usesOf := func(on pairing) int { return uses[on.route.Local] + uses[on.route.Remote] }
	for i := range min(len(all), PathLimit) {
		slices.SortStableFunc(all[i:], func(a, b pairing) int {
			return cmp.Or(cmp.Compare(a.prospect, b.prospect), cmp.Compare(usesOf(a), usesOf(b)))
		})
		uses[all[i].route.Local]++
		uses[all[i].route.Remote]++
	}
	return all
}

// openOrWait hands out the ids that are free, or can be freed, to the newcomers first.
func (b *addressBook) openOrWait(now time.Duration, newcomers []pairing, opener pathOpener) {
	queue := make([]waitingPairing, len(newcomers))
	for i, on := range newcomers {
		queue[i].pairing = on
	}
	queue, b.waiting = append(queue, b.waiting...), nil
	for _, w := range queue {
		if _, err := opener.open(now, w.pairing); err != nil {
			b.waiting = append(b.waiting, w)
		}
	}
	for _, p := range b.paths.all {
		b.displace(now, p, opener)
	}
}

// openNamed opens a path for the application, if need be in place of a dead end.
func (b *addressBook) openNamed(now time.Duration, on pairing, opener pathOpener) (*path, error) {
	p, err := opener.open(now, on)
	if deadEnd := b.paths.find(hadItsTurn); errors.Is(err, ErrTooManyPaths) && deadEnd != nil {
		b.evict(now, deadEnd, opener)
		p, err = opener.open(now, on)
	}
	if err == nil {
		p.setProspect(named) // it may have been there already
	}
	return p, err
}

// displace gives a dead end's id to a pairing that waits, and reports whether it did.
// Each gets one turn, and more only while no path works.
func (b *addressBook) displace(now time.Duration, p *path, opener pathOpener) bool {
	if len(b.waiting) == 0 || !hadItsTurn(p) || opener.refusal() != nil {
		return false
	}
	stranded := b.paths.find((*path).active) == nil
	i := slices.IndexFunc(b.waiting, func(w waitingPairing) bool { return stranded || !w.hadTurn && w.prospect <= p.prospect })
	if i < 0 {
		return false
	}
	next := b.waiting[i]
	b.waiting = slices.Delete(b.waiting, i, i+1)
	b.evict(now, p, opener)
	_, _ = opener.open(now, next.pairing) // there is an id now
	return true
}

func (b *addressBook) evict(now time.Duration, p *path, opener pathOpener) {
	b.waiting = append(b.waiting, waitingPairing{p.pairing(), true})
	opener.close(now, p, errDisplaced)
}

func hadItsTurn(p *path) bool {
	unanswered := !p.live.validated && p.live.heardAt <= p.join.begunAt && p.join.resend.tries >= triesPerTurn
	return unanswered && !p.closed() && p.prospect != named
}
