package retransmit

import (
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// provenWindows is how many cwnds a path delivers before its rate is believed.
	provenWindows = 4
	// leastGain is a saving of time that is too small to measure.
	leastGain = time.Millisecond
)

// Reinjector decides which data in flight is sent on a second path, before it is
// known to be lost. The zero value reinjects nothing.
type Reinjector struct {
	fromStalled, fromSlow, always bool
	lag                           readerLag
}

// NewReinjector returns the Reinjector that a scheduler asks for.
func NewReinjector(copies pathmgr.Copies) Reinjector {
	return Reinjector{fromStalled: true, fromSlow: copies == pathmgr.CopyWhenFaster, always: copies == pathmgr.CopyAlways}
}

// Path describes a path to a Reinjector.
type Path struct {
	// Path is what the scheduler sees. It has only the ID if the path is not usable.
	pathmgr.Path
	Ledger *Ledger
	// Stalled is set while a tail probe is unanswered.
	Stalled   bool
	LatestRTT time.Duration
	// Delivered is all the bytes that have been acknowledged.
	Delivered int64
	// Packets counts those sent, and Copies the chunks that were reinjected on it.
	Packets, Copies int64
	// MaxChunk is the Size of the largest Chunk that fits a packet.
	MaxChunk int
}

// Urgent offers the reinjections that go before new data, until send returns
// true: redundant copies, and then what is stalled or overdue, for the path that
// delivers soonest.
func (r *Reinjector) Urgent(now time.Duration, paths []Path, send func(Reinjection) bool) {
	if r.always && offerRedundant(paths, false, send) {
		return
	}
	soonest := soonestReady(paths, nil)
	if !r.fromStalled || soonest == nil || soonest.Stalled {
		return
	}
	for i := range paths {
		next := Reinjection{Reason: StalledPath, from: &paths[i], to: soonest}
		if next.from.Stalled && !next.exhausted() && send(next) {
			return
		}
	}
	r.lag.follow(now, paths)
	r.offerOverdue(now, paths, false, send)
}

// Requested offers copies of the chunks that are wanted Everywhere, and reports whether
// send has returned true.
func (r *Reinjector) Requested(paths []Path, send func(Reinjection) bool) bool {
	return !r.always && offerRedundant(paths, true, send)
}

func offerRedundant(paths []Path, some bool, send func(Reinjection) bool) (sent bool) {
	for i := range paths {
		if paths[i].Ready && send(Reinjection{Reason: Redundancy, to: &paths[i], some: some}) {
			return true
		}
	}
	return false
}

func soonestReady(paths []Path, except *Path) (soonest *Path) {
	for i := range paths {
		if p := &paths[i]; p.Ready && p != except && (soonest == nil || p.Arrival < soonest.Arrival) {
			soonest = p
		}
	}
	return soonest
}

// Spare offers the reinjections for paths that have no new data to send, until send
// returns true: what is at all late, and then what a faster path would gain most on.
// They end head-of-line blocking. The chunks of one of the second kind that is turned
// down are not offered again.
func (r *Reinjector) Spare(now time.Duration, paths []Path, send func(Reinjection) bool) {
	if r.offerOverdue(now, paths, true, send) {
		return
	}
	for r.fromSlow {
		next, ok := mostGainful(now, paths)
		if !ok || send(next) {
			return
		}
		*next.cursor() = next.from.Ledger.Next()
	}
}

func mostGainful(now time.Duration, paths []Path) (best Reinjection, found bool) {
	for i := range paths {
		for j := range paths {
			r := Reinjection{Reason: SlowPath, from: &paths[j], to: &paths[i], now: now}
			if i == j || !r.to.Ready || r.from.InFlight == 0 || r.exhausted() {
				continue
			}
			r.gain = gainOver(now, r.from, r.to)
			if r.gain.lead > 0 && (!found || r.gain.exceeds(best.gain)) {
				best, found = r, true
			}
		}
	}
	return best, found
}

// gain is what a copy on a fast path saves over a chunk on a slow one.
type gain struct {
	// lead is how much sooner it arrives than a chunk that has only just left.
	lead time.Duration
	// guessed is set if the slow path is too young for its estimates to be
	// believed. No chunk on it is then taken to be nearly there.
	guessed bool
}

func gainOver(now time.Duration, slow, fast *Path) gain {
	roundTrip := max(slow.RTT, slow.LatestRTT, slow.drainTime())
	if slow.Delivered < provenWindows*int64(slow.Window) {
		roundTrip = max(roundTrip, now-slow.Ledger.QuietSince())
		return gain{lead: roundTrip - fast.Arrival - fast.MinRTT/2 - leastGain, guessed: true}
	}
	// A copy must gain a good part of a round trip, or it is only noise.
	return gain{lead: roundTrip - slow.MinRTT/2 - fast.Arrival - fast.RTT/4 - leastGain}
}

func (g gain) exceeds(other gain) bool {
	if g.guessed != other.guessed {
		return g.guessed
	}
	return g.lead > other.lead
}

// covers reports whether a copy beats a chunk that has been under way so long.
func (g gain) covers(age time.Duration) bool { return g.guessed || age < g.lead }

// drainTime is how long the path needs for what it has in flight.
func (p *Path) drainTime() time.Duration {
	const longest = float64(10 * time.Second)
	return time.Duration(min(float64(p.InFlight)/float64(p.Rate)*float64(time.Second), longest))
}
