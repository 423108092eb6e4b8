package assoc

import (
	"net/netip"
	"slices"
	"time"
)

// addressBook is a dialer's addresses and its peer's. It asks for a path from
// each of the one to each of the other.
type addressBook struct {
	locals  []Local
	remotes []netip.AddrPort
	// waiting is the pairings that found no free id. They take the ids of an
	// address that goes.
	waiting []pairing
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

func (b *addressBook) openAll(now time.Duration, opener pathOpener) { b.pair(now, b.locals, opener) }

func (b *addressBook) addLocal(now time.Duration, local Local, opener pathOpener) {
	if !slices.Contains(b.locals, local) {
		b.locals = append(b.locals, local)
		b.pair(now, []Local{local}, opener)
	}
}

// removeLocal forgets an address whose paths have been closed.
func (b *addressBook) removeLocal(now time.Duration, addr netip.AddrPort, opener pathOpener) {
	b.locals = slices.DeleteFunc(b.locals, func(l Local) bool { return l.Addr == addr })
	waiting := b.waiting
	b.waiting = nil
	for _, w := range waiting {
		if w.route.Local != addr {
			b.openOrWait(now, w, opener)
		}
	}
}

// pair gives each address one path before any gets a second, in case they do not
// all fit.
func (b *addressBook) pair(now time.Duration, locals []Local, opener pathOpener) {
	for shift := range b.remotes {
		for i, local := range locals {
			if remote := b.remotes[(i+shift)%len(b.remotes)]; Reaches(local.Addr.Addr(), remote.Addr()) {
				b.openOrWait(now, pairing{Route{local.Addr, remote}, local.Backup}, opener)
			}
		}
	}
}

func (b *addressBook) openOrWait(now time.Duration, w pairing, opener pathOpener) {
	if _, err := opener.open(now, w); err != nil && !slices.Contains(b.waiting, w) {
		b.waiting = append(b.waiting, w)
	}
}
