package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// minTimeout is far under RFC 9260's second. A timeout that proves to be
	// spurious is undone.
	minTimeout = 200 * time.Millisecond
	maxTimeout = 2 * time.Second
	// latePeer is what a peer that answers at once may lose to its scheduler.
	latePeer = 4 * time.Millisecond
	// standardAckDelay is SACK.Delay (RFC 9260, 16).
	standardAckDelay = 200 * time.Millisecond
)

// recovery is a path's answer to silence, which comes in two steps: a tail
// probe (RFC 8985, 7) and then a timeout. Any acknowledgement resets it.
type recovery struct {
	// stalled is set from the probe on. Other paths then resend the data.
	stalled  bool
	probedAt time.Duration
	// probeDue is set until the probe's data chunk has been sent.
	probeDue bool
	timeouts int

	// arrived gathers the path's PSNs from one standard SACK.
	arrived []sack.Range[sack.PSN]
}

func (a *Association) peerAckDelay() time.Duration {
	if a.multipath {
		return sack.MaxDelay
	}
	return standardAckDelay
}

// recoveryTime returns when recover is due.
func (a *Association) recoveryTime(p *path) time.Duration {
	if p.ledger.InFlight() == 0 {
		return Never
	}
	if at, ok := p.ledger.LossTime(); ok {
		return at
	}
	r, rtt, since := &p.recovery, &p.ledger.RTT, p.ledger.QuietSince()
	switch {
	case r.timeouts > 0 && !p.active():
		return since + backoff(max(rtt.Bound()+a.peerAckDelay(), minTimeout), r.timeouts, maxTimeout)
	case a.out.refusals > 0 && a.refusedProbe(p):
		return since + a.refusedProbeWait()
	case r.stalled:
		return max(r.probedAt+rtt.Bound()+a.peerAckDelay(), since+minTimeout)
	case p.prompted && a.multipath:
		return since + max(2*rtt.Smoothed(), rtt.Bound()) + latePeer
	case p.ledger.InFlight() > a.chunkRoom(p): // two packets are answered at once
		return since + max(2*rtt.Smoothed(), rtt.Bound()) + sack.MaxDelay
	}
	return since + max(2*rtt.Smoothed(), rtt.Bound()) + a.peerAckDelay()
}

func (a *Association) recover(now time.Duration, p *path) {
	r := &p.recovery
	if _, ok := p.ledger.LossTime(); ok {
		p.ledger.Detect(now, &a.out.outcome)
		a.onLosses(now, p, false)
		return
	}
	if !r.stalled && p.active() {
		r.stalled, r.probedAt, r.probeDue, p.copying.rescued = true, now, true, 0
		if a.multipath { // the data may be too large, or no longer worth sending
			a.sendHeartbeat(now, p, wire.AnswerWithSack)
		}
		return
	}
	if a.refusedProbe(p) {
		a.out.refusals++
		a.recall(p)
		return
	}
	// If the probe's heartbeat was answered, the path works, and lost the data.
	silent := p.heartbeat.confirmedAt < r.probedAt || !p.active()
	p.ledger.LoseAll(&a.out.outcome)
	a.onLosses(now, p, silent)
	p.mtu.doubt(now)
	if r.stalled, r.probeDue = false, false; silent {
		r.timeouts++
		p.Timeouts++
		if p.active() {
			a.setState(now, p, pathmgr.Suspect, errSilent)
		}
	}
}

// onLosses takes the losses in the sender's outcome.
func (a *Association) onLosses(now time.Duration, p *path, timeout bool) {
	out := &a.out.outcome
	if len(out.Lost) == 0 {
		return
	}
	a.out.fastResend = a.out.fastResend || a.out.resends.Len() == 0 && out.LostSentAt > p.lossAt
	if out.LostSentAt > p.lossAt {
		p.lossAt = now
	}
	for i := range out.Lost {
		t := &out.Lost[i]
		a.out.requeue(p, t)
		p.offload.onLoss(t)
		p.mtu.onLoss(now, int(t.PacketSize))
	}
	if p.BytesLost += int64(out.LostBytes); !timeout {
		p.noteLoss(0, out.LostBytes)
	}
	if p.up {
		a.controller.OnLoss(congestion.Loss{Now: now, Path: p.key(), Bytes: out.LostBytes, SentAt: out.LostSentAt, InFlight: p.ledger.InFlight(), Timeout: timeout})
		p.limits = a.controller.Limits(p.key())
	}
}

// recall takes back all that a path has in flight, for a reason that says
// nothing about congestion.
func (a *Association) recall(p *path) {
	out := &a.out.outcome
	p.ledger.LoseAll(out)
	for i := range out.Lost {
		a.out.requeue(p, &out.Lost[i])
	}
	p.recovery.stalled, p.recovery.probeDue = false, false
}
