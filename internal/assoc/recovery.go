package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// lossDetector decides what a path has lost. It is the lossRecovery itself, except in
// a Classic association.
type lossDetector interface {
	onAck(now time.Duration, p *path, psns []sack.Range[sack.PSN], delay time.Duration)
	// due returns when onTimeout must be called for a path.
	due(p *path) time.Duration
	onTimeout(now time.Duration, p *path)
}

// lossRecovery puts each acknowledgement and each silence to a path's ledger, and
// tells the outcome to all who depend on it: the send queue, the controller, the
// path's liveness and its MTU search.
type lossRecovery struct {
	paths      *pathTable
	queue      *sendQueue
	framer     *framer
	events     *eventLog
	window     peerWindow
	heartbeats heartbeats
	ackDelays  ackDelays
	// observer is nil unless the scheduler follows acknowledgements.
	observer pathmgr.AckObserver

	progress progressWatch
	outcome  retransmit.Outcome // reused
}

func (r *lossRecovery) onAck(now time.Duration, p *path, psns []sack.Range[sack.PSN], delay time.Duration) {
	p.ledger.Ack(now, psns, delay, &r.outcome)
	r.onOutcome(now, p, &r.outcome, r.outcome.AckedBytes)
}

// onOutcome takes what a SACK has shown. The cwnd may grow by credit bytes of it.
func (r *lossRecovery) onOutcome(now time.Duration, p *path, out *retransmit.Outcome, credit int) {
	if len(out.Acked) == 0 {
		r.onLosses(now, p, out, false)
		return
	}
	for i := range out.Acked {
		t := &out.Acked[i]
		r.queue.onDelivery(t)
		p.mtu.onDelivery(int(t.PacketSize))
		if p.offload.onDelivery(t) {
			r.events.record(now, OffloadStopped, p)
		}
	}
	p.stats.onAck(out)
	p.lossTimer.reset()
	p.live.onDelivery()
	r.onLosses(now, p, out, false)
	// The late answer to what went before a failure does not end the failure.
	if p.active() || out.AckedSentAt >= p.live.changedAt {
		r.paths.confirm(now, p)
	}
	marks := p.ecn.onAck(now, &p.ledger, out)
	p.stats.onMarks(marks)
	if !p.cc.up {
		return
	}
	ack := congestion.Ack{
		Now: now, Path: p.cc.id, Bytes: credit, Spurious: out.SpuriousBytes, SentAt: out.AckedSentAt,
		InFlight: p.ledger.InFlight(), PacketSize: r.framer.chunkRoom(p),
		RTT: out.RTT, SmoothedRTT: p.ledger.RTT.Smoothed(), MinRTT: p.ledger.RTT.Min(),
		Delivery: congestion.Rate(out.Rate), AppLimited: out.AppLimited, Marked: marks,
	}
	p.cc.onAck(ack)
	if r.observer != nil {
		ack.Bytes = out.AckedBytes
		r.observer.OnAck(ack)
	}
}

func (r *lossRecovery) due(p *path) time.Duration {
	if p.ledger.InFlight() == 0 {
		return Never
	}
	if at, ok := p.ledger.LossTime(); ok {
		return at
	}
	if wait, ok := r.window.refusalWait(p); ok && !p.lossTimer.backingOff(p.active()) {
		return p.ledger.QuietSince() + wait
	}
	return p.lossTimer.due(&p.ledger, p.active(), r.framer.chunkRoom(p), r.ackDelays)
}

func (r *lossRecovery) onTimeout(now time.Duration, p *path) {
	switch _, hasHole := p.ledger.LossTime(); {
	case hasHole:
		p.ledger.Detect(now, &r.outcome)
		r.onLosses(now, p, &r.outcome, false)
	case p.active() && !p.lossTimer.stalled:
		p.stall(now)
		// The probe's data may be too large to pass, or no longer worth sending.
		r.heartbeats.askForSack(now, p)
	case r.window.onSilence(p):
		r.paths.recall(p)
	case p.active() && p.live.confirmedAt >= p.lossTimer.probedAt:
		// The tail probe's heartbeat was answered, so the path has only lost the data.
		r.loseAll(now, p, false)
	default:
		r.expire(now, p)
		if p.active() {
			r.paths.setState(now, p, pathmgr.Suspect, errSilent)
		}
	}
}

// expire is the expiry of T3-rtx.
func (r *lossRecovery) expire(now time.Duration, p *path) {
	r.loseAll(now, p, true)
	p.lossTimer.onTimeout()
	p.stats.onTimeout()
}

func (r *lossRecovery) loseAll(now time.Duration, p *path, timeout bool) {
	r.onSetback(now, p)
	p.ledger.LoseAll(&r.outcome)
	r.onLosses(now, p, &r.outcome, timeout)
	p.mtu.doubt(now)
	p.ecn.onSilence()
	p.lossTimer.endStall()
}

// onSetback takes a path that has failed to deliver. That says nothing if the path
// was known to be down, or if the peer has no room for the data.
func (r *lossRecovery) onSetback(now time.Duration, p *path) {
	switch {
	case r.queue.unackedCost == 0 || r.window.rwnd() < r.queue.unackedCost:
		r.progress.reset()
	case p.active():
		r.progress.onSetback(now, r.queue.cumulative)
	}
}

// stuckFor returns how long data has been sent in vain on paths that answer.
func (r *lossRecovery) stuckFor() time.Duration { return r.progress.stuckFor }

func (r *lossRecovery) onLosses(now time.Duration, p *path, out *retransmit.Outcome, timeout bool) {
	if len(out.Lost) == 0 {
		return
	}
	newEpisode := p.stats.onLoss(now, out, timeout)
	r.queue.onLosses(p.id, out.Lost, newEpisode)
	if !timeout && p.ecn.explainsLoss(out.LostSentAt) {
		return
	}
	for i := range out.Lost {
		p.offload.onLoss(&out.Lost[i])
		p.mtu.onLoss(now, int(out.Lost[i].PacketSize))
	}
	p.cc.onLoss(congestion.Loss{Now: now, Path: p.cc.id, Bytes: out.LostBytes, Runs: out.LostRuns, SentAt: out.LostSentAt, InFlight: p.ledger.InFlight(), Timeout: timeout})
}

func (r *lossRecovery) trim() {
	r.outcome = retransmit.Outcome{}
	for _, p := range r.paths.all {
		p.ledger.Trim()
	}
}
