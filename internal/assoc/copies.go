package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// provenWindows is how many windows a path delivers before its rate is believed.
	provenWindows = 4
	anyAge        = time.Hour
)

// copying is how far the search for chunks to copy has come. Each only moves
// forward, so a chunk is looked at once.
type copying struct {
	// rescued and overtaken are among this path's PSNs, for other paths to copy.
	// Each of those, by id, has its own chance to overtake.
	rescued   sack.PSN
	overtaken []sack.PSN
	// mirrored is among the TSNs, for this path to copy.
	mirrored sack.TSN
}

// pollUrgentCopies sends the copies that go before new data.
func (a *Association) pollUrgentCopies(now time.Duration, buf []byte) (Burst, bool) {
	pl := &a.plan
	if !a.multipath || len(a.paths.all) == 1 {
		return Burst{}, false
	}
	for i, p := range pl.usable {
		if pl.copies == pathmgr.CopyAlways && pl.view[i].Ready && p.copying.mirrored < a.out.next() {
			if burst, ok := a.burst(now, p, buf, p.allowance(), mirrored); ok {
				return burst, true
			}
		}
	}
	p := pl.usable[pl.soonestReady()]
	for _, from := range a.paths.all {
		if from.recovery.stalled && !p.recovery.stalled && from.copying.rescued < from.ledger.Next() {
			pl.packet.from = from
			if burst, ok := a.burst(now, p, buf, p.allowance(), rescued); ok {
				return burst, true
			}
		}
	}
	return Burst{}, false
}

// pollSpareCopies lets paths that have nothing new to send overtake slower ones.
func (a *Association) pollSpareCopies(now time.Duration, buf []byte, starved bool) (Burst, bool) {
	pl := &a.plan
	if !starved || pl.copies != pathmgr.CopyWhenFaster || len(pl.usable) == 1 {
		return Burst{}, false
	}
	for {
		var to *path
		k := &pl.packet
		k.lead = 0
		for i, p := range pl.usable {
			for j, from := range pl.usable {
				if i == j || !pl.view[i].Ready || pl.view[j].InFlight == 0 || *from.copying.cursorFor(p) >= from.ledger.Next() {
					continue
				}
				if lead := leadOver(now, from, &pl.view[j], &pl.view[i]); lead > k.lead {
					to, k.from, k.lead = p, from, lead
				}
			}
		}
		if to == nil {
			return Burst{}, false
		}
		if burst, ok := a.burst(now, to, buf, to.allowance(), overtaken); ok {
			return burst, true
		}
		*k.from.copying.cursorFor(to) = k.from.ledger.Next()
	}
}

// leadOver returns the age up to which a chunk on a slow path is worth a copy on
// a fast one.
func leadOver(now time.Duration, from *path, slow, fast *pathmgr.Path) time.Duration {
	roundTrip := max(slow.RTT, from.lastRTT, timeFor(slow.InFlight, slow.Rate))
	// The estimates for a young path are guesses, so nothing on it is taken to
	// be nearly there.
	if from.BytesAcked < provenWindows*int64(slow.Window) {
		if lead := max(roundTrip, now-from.ledger.QuietSince()) - fast.Arrival - fast.MinRTT/2 - burstTime; lead > 0 {
			return lead + anyAge
		}
		return 0
	}
	// A copy must gain a good part of a round trip, or it is only noise.
	return roundTrip - slow.MinRTT/2 - fast.Arrival - fast.RTT/4 - burstTime
}

func (c *copying) cursorFor(to *path) *sack.PSN {
	for len(c.overtaken) <= int(to.id) {
		c.overtaken = append(c.overtaken, 0)
	}
	return &c.overtaken[to.id]
}

// soonestReady needs a path that is ready.
func (pl *plan) soonestReady() int {
	best := -1
	for i := range pl.view {
		if v := &pl.view[i]; v.Ready && (best < 0 || v.Arrival < pl.view[best].Arrival) {
			best = i
		}
	}
	return best
}

// loadInFlight copies what another path has in flight, oldest first.
func (a *Association) loadInFlight(k *packet, kind cargo) bool {
	ledger, cursor := &k.from.ledger, &k.from.copying.rescued
	if kind == overtaken {
		cursor = k.from.copying.cursorFor(k.path)
	}
	for *cursor = max(*cursor, ledger.Oldest()); *cursor < ledger.Next(); *cursor++ {
		t, sentAt, ok := ledger.Pending(*cursor)
		if !ok {
			continue
		}
		c := a.out.unacked(t.TSN)
		if c == nil {
			continue
		}
		switch original := c.last; {
		case original.path != k.from.id:
		case kind == overtaken && (sentAt+k.lead <= k.now || !c.Reliable() || !a.fitsPath(k, c)):
		case a.givesUp(k.now, c):
		case !a.fitsPath(k, c):
			a.out.queue(t.TSN, c, wholeChunk, k.from)
			a.plan.paced.set(k.now)
		case !a.copyChunk(k, t.TSN, c):
			return k.chunks > 0
		case kind == overtaken:
			c.last, c.raced = original, true
		default:
			c.countSend()
		}
	}
	return false
}

// loadMirrored copies the chunks that the path has not carried itself.
func (a *Association) loadMirrored(k *packet) bool {
	s, cursor := &a.out, &k.path.copying.mirrored
	for *cursor = max(*cursor, s.cumulative+1); *cursor < s.next(); *cursor++ {
		c := s.at(*cursor)
		wanted := !c.acked && !c.Abandoned() && c.first.path != k.path.id && c.last.path != k.path.id && a.fitsPath(k, c)
		if wanted && !a.copyChunk(k, *cursor, c) {
			return k.chunks > 0
		}
	}
	return false
}

// copyChunk reports whether the packet had room.
func (a *Association) copyChunk(k *packet, tsn sack.TSN, c *sentChunk) bool {
	if a.chunkSize(c, 0) > k.room() {
		return false
	}
	k.path.Copies++
	a.transmit(k, tsn, c, 0, false)
	return true
}
