package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// maxSkips is how many streams fit one FORWARD-TSN.
const maxSkips = 128

// forwarding tells the peer what has been abandoned (RFC 3758, 3.5).
type forwarding struct {
	// lastUnreliable is the highest TSN that may yet be abandoned.
	lastUnreliable sack.TSN
	// Every TSN up to scanned is acknowledged or abandoned. point is the last
	// abandoned one among them: Advanced.Peer.Ack.Point.
	scanned, point sack.TSN
	skips          []skip
	resend         retry
}

type skip struct {
	wire.Skip
	tsn sack.TSN
}

func (a *Association) advanceForward(now time.Duration) {
	f, s := &a.forward, &a.out
	if f.lastUnreliable <= s.cumulative && len(f.skips) == 0 && !f.resend.armed {
		return
	}
	f.skips = slices.DeleteFunc(f.skips, func(k skip) bool { return k.tsn <= s.cumulative })
	before := f.point
	for f.scanned = max(f.scanned, s.cumulative); f.scanned < f.lastUnreliable && len(f.skips) < maxSkips; f.scanned++ {
		c := s.at(f.scanned + 1)
		if c.Abandoned() {
			f.point = f.scanned + 1
			a.noteSkip(c)
		} else if !c.acked || c.Reliable() && !a.multipath { // a standard peer may renege
			break
		}
	}
	if f.point <= s.cumulative {
		f.resend = retry{}
	} else if f.point != before {
		f.resend = retry{}
		a.sendForward(now)
	}
}

func (a *Association) noteSkip(c *sentChunk) {
	f := &a.forward
	next := skip{wire.Skip{Stream: c.Stream.ID, Unordered: c.Flags&wire.Unordered != 0, Message: c.Message}, f.point}
	if next.Unordered && !a.interleaved() {
		return
	}
	i := slices.IndexFunc(f.skips, func(k skip) bool { return k.Stream == next.Stream && k.Unordered == next.Unordered })
	if i < 0 {
		f.skips = append(f.skips, next)
	} else {
		f.skips[i] = next
	}
}

func (a *Association) sendForward(now time.Duration) {
	f := &a.forward
	if f.point <= a.out.cumulative {
		return
	}
	chunk := wire.Forward{Interleaved: a.interleaved(), Cumulative: wire.TSN(f.point)}
	for _, k := range f.skips {
		if k.tsn > a.out.cumulative {
			chunk.Skips = append(chunk.Skips, k.Skip)
		}
	}
	a.request(now, &f.resend, &chunk)
}

// onForward follows RFC 3758, 3.6.
func (a *Association) onForward(in *arrival, c wire.Chunk) error {
	var f wire.Forward
	if err := f.Parse(c); err != nil || a.features&wire.PartialReliability == 0 {
		return err
	}
	r := &a.in
	cumulative := wire.Extend(f.Cumulative, r.tsns.Cumulative())
	if f.Interleaved != a.interleaved() {
		a.violation("a kind of FORWARD-TSN that was not negotiated")
		return nil
	}
	if p := a.returnPath(in); p != nil {
		p.sackTimer.Demand(in.now)
	}
	if cumulative <= r.tsns.Cumulative() {
		return nil
	}
	r.tsns.AddThrough(cumulative)
	r.dropPartsThrough(cumulative)
	// The skips apply before what follows them comes into order.
	a.streams.Advance(cumulative)
	for _, k := range f.Skips {
		if int(k.Stream) < a.inStreams && a.state != closed {
			a.refuse(a.streams.Skip(k))
		}
	}
	a.streams.Advance(r.tsns.Cumulative())
	a.performDeferred(in)
	return nil
}
