package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// minRTO is far under RFC 9260's second. A timeout that proves to be spurious
	// is undone.
	minRTO = 200 * time.Millisecond
	maxRTO = 2 * time.Second
)

// ackDelays is how long the peer may hold back a SACK.
type ackDelays struct {
	// longest is for a lone packet, and prompted for one with the I bit (RFC 7053).
	longest, prompted time.Duration
}

var (
	// A standard peer has SACK.Delay (RFC 9260, 16), and may ignore the I bit.
	standardAckDelays = ackDelays{longest: 200 * time.Millisecond, prompted: 200 * time.Millisecond}
	// A multipath peer answers the I bit as soon as its process runs.
	multipathAckDelays = ackDelays{longest: sack.MaxDelay, prompted: 4 * time.Millisecond}
)

// lossTimer is a path's answer to silence while it has data in flight. That comes
// in two steps: a tail probe (RFC 8985, 7), and then T3-rtx (RFC 9260, 6.3.3).
type lossTimer struct {
	// stalled is set from the probe on. Other paths then reinject the data.
	stalled  bool
	probedAt time.Duration
	// probeDue is set until the probe's data chunk has been sent.
	probeDue bool
	timeouts int
	// prompted is set if the last chunk had the I bit.
	prompted bool
}

func (t *lossTimer) onSend(prompted bool) { t.prompted = prompted }

// reset is for any sign that the path works.
func (t *lossTimer) reset() { *t = lossTimer{prompted: t.prompted} }

func (t *lossTimer) stall(now time.Duration) { t.stalled, t.probedAt, t.probeDue = true, now, true }

// endStall is for a path that no longer has anything in flight.
func (t *lossTimer) endStall()    { t.stalled, t.probeDue = false, false }
func (t *lossTimer) cancelProbe() { t.probeDue = false }
func (t *lossTimer) onTimeout()   { t.timeouts++ }

// takeProbe reports, once, whether a tail probe is to be sent.
func (t *lossTimer) takeProbe() (due bool) {
	due, t.probeDue = t.probeDue, false
	return due
}

// backingOff reports whether a path is past tail probes, and has T3-rtx alone.
func (t *lossTimer) backingOff(active bool) bool { return t.timeouts > 0 && !active }

// due returns when the next step comes, for a ledger with data in flight and no
// holes. A full packet holds chunkRoom bytes.
func (t *lossTimer) due(ledger *retransmit.Ledger, active bool, chunkRoom int, peer ackDelays) time.Duration {
	rtt, since := &ledger.RTT, ledger.QuietSince()
	switch {
	case t.backingOff(active):
		return since + backoff(max(rtt.Bound()+peer.longest, minRTO), t.timeouts, maxRTO)
	case t.stalled:
		return max(t.probedAt+rtt.Bound()+peer.longest, since+minRTO)
	}
	ackDelay := peer.longest
	if ledger.InFlight() > chunkRoom { // two packets are answered at once
		ackDelay = sack.MaxDelay
	}
	if t.prompted {
		ackDelay = min(ackDelay, peer.prompted)
	}
	return since + max(2*rtt.Smoothed(), rtt.Bound()) + ackDelay
}
