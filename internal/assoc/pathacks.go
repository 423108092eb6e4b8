package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// pathAcks is what has arrived on one path, and when a SACK must say so.
type pathAcks struct {
	log   sack.PathLog
	timer sack.Timer
	ecn   ecnCounter
	// detour is the peer's wish for SACKs to come by another path.
	detour bool
	dataAt time.Duration

	// measuredAt is when a heartbeat last went to size the window, and
	// measuredBytes what had been received by then.
	measuredAt    time.Duration
	measuredBytes int64
}

// successor returns the state for the next use of the path's id.
func (k *pathAcks) successor() pathAcks { return pathAcks{log: k.log, ecn: k.ecn, dataAt: longAgo} }

func (k *pathAcks) due() time.Duration         { return when(k.timer.Due()) }
func (k *pathAcks) demand(now time.Duration)   { k.timer.Demand(now) }
func (k *pathAcks) cancel()                    { k.timer = sack.Timer{} }
func (k *pathAcks) onData(now time.Duration)   { k.dataAt = now }
func (k *pathAcks) onPacket(now time.Duration) { k.timer.OnPacket(now) }
func (k *pathAcks) onSack(now time.Duration)   { k.timer.OnSack(now) }
func (k *pathAcks) spaceFor(rtt time.Duration) { k.timer.SetRTT(rtt) }

// mayRideOnData reports whether a SACK is owed, and may go by this path.
func (k *pathAcks) mayRideOnData() bool { return k.due() != Never && !k.detour }

// countECN counts the packet of a PSN that is about to be recorded, unless it is a
// duplicate.
func (k *pathAcks) countECN(now time.Duration, psn wire.PSN, ecn wire.ECN) {
	if near, _, ok := k.log.Highest(); ok && k.log.Has(wire.Extend(psn, near)) {
		return
	}
	if k.ecn.count(now, ecn) {
		k.demand(now)
	}
}

// record logs a PSN, and reports whether it directly follows the highest so far.
// PSNs begin at first.
func (k *pathAcks) record(now time.Duration, psn wire.PSN, first sack.PSN, detour bool) (inOrder bool) {
	k.detour = detour
	near, _, ok := k.log.Highest()
	if !ok {
		near = first
	}
	return k.log.Add(now, wire.Extend(psn, near))
}

// report returns the log for a PATH SACK, whose blocks it appends.
func (k *pathAcks) report(now time.Duration, blocks []wire.Block) (_ []wire.Block, highest wire.PSN, delay time.Duration) {
	top, at, ok := k.log.Highest()
	if !ok {
		return blocks, 0, 0
	}
	for run := range k.log.Report() {
		if top-run.Last <= math.MaxUint16 {
			blocks = append(blocks, wire.Block{Start: uint16(top - run.Last), End: uint16(min(top-run.First, math.MaxUint16))})
		}
	}
	return blocks, wire.PSN(top), now - at
}

// startRTTProbe reports whether a heartbeat is to measure the round trip now. A path
// that only receives has no other samples, and in bulk the rwnd is sized by them.
func (k *pathAcks) startRTTProbe(now, confirmedAt time.Duration, received int64) bool {
	const interval, bulk = time.Second, 64 << 10
	if now-max(k.measuredAt, confirmedAt) < interval || received-k.measuredBytes < bulk {
		return false
	}
	k.measuredAt, k.measuredBytes = now, received
	return true
}
