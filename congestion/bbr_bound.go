package congestion

import "time"

const (
	// gentleBeta takes the place of CUBIC's when there is little queue to drain: at
	// ECN's mark (RFC 8511), or a loss without a queue. Growth is in proportion to
	// the cut, which keeps the share that of CUBIC.
	gentleBeta = 0.8
	// boundReach is how far above the model's cwnd the bound may take a path.
	boundReach = 1.4

	// A bound is lifted when the queue has been empty for so many rounds. It takes a
	// competitor long to fill it again after a loss.
	ownPatience, sharedPatience = 2, 32

	// At stubbornLoss, a flow that yields has only some 14 packets in flight. If so
	// much outlasts vainCuts, the queue is taken to be kept by one that does not.
	stubbornLoss, vainCuts = 0.007, 2
	// Above severeLoss, and severePackets, a path yields all the same.
	severeLoss, severePackets = 0.15, 10
)

// bound is the window of a path that has met congestion. The paths through one
// bottleneck cut theirs together, and each grows at its share of CUBIC's pace, so
// together they act as one flow.
type bound struct {
	// cwnd is zero while there is no bound.
	cwnd  float64
	curve cubicCurve
	beta  float64
	// peers is how many paths share the bottleneck, this one included.
	peers int
	// reducedAt begins an episode of loss, which counts once.
	setAt, reducedAt, liftedAt time.Duration

	// The packets sent since setAt that were lost or marked, and that arrived. Both
	// fade over sharedPatience rounds.
	signalled, delivered float64
	// cuts counts those that have left the loss heavy.
	cuts, patience int
	// congested is set if this round has met congestion.
	congested bool
	// emptyRounds counts those in a row without a queue.
	emptyRounds int

	// An episode without a queue may be a policer's. flight is what was then in
	// flight, and dropped how much of that has been lost, in so many runs.
	flight, dropped float64
	runs            int
	policed         bool
}

func (b *bound) active() bool { return b.cwnd > 0 }
func (b *bound) lift()        { *b = bound{peers: b.peers, reducedAt: b.reducedAt} }
func (b *bound) heavy() bool  { return b.signalled > stubbornLoss*b.delivered }

// holding reports whether further cuts would only starve the path.
func (b *bound) holding() bool {
	return b.cuts >= vainCuts && b.heavy() && b.signalled < severeLoss*b.delivered+severePackets
}

// allowCut ends a hold until the next cut.
func (b *bound) allowCut() { b.cuts = min(b.cuts, vainCuts-1) }

// onOwnQueue takes the news that nobody else is queueing. A bound that one overshoot
// has set would then only fill the queue again, as CUBIC does.
func (b *bound) onOwnQueue(now time.Duration) {
	b.allowCut()
	if b.active() && b.patience == ownPatience && b.cuts <= 1 && !b.policed {
		b.lift()
		b.liftedAt = now
	}
}

// onCongestion takes a loss or a mark, of data that was sent at a time.
func (c *bbr) onCongestion(p *bbrPath, now, sentAt time.Duration, inFlight float64) {
	b := &p.bound
	b.congested = true
	if sentAt <= b.reducedAt || b.holding() {
		return
	}
	group := make([]*bbrPath, 0, 4)
	for _, q := range c.all {
		if q == p || p.delays.sharesQueue(&q.delays, b.peers > 1 && q.bound.peers > 1) {
			group = append(group, q)
		}
	}
	beta, queued := cubicBeta, p.queued(p.current.lastRTT)
	if p.current.marked || !queued {
		beta = gentleBeta
	}
	for _, q := range group {
		q.cut(now, beta, len(group))
	}
	if !queued {
		b.flight = inFlight
	}
}

func (p *bbrPath) cut(now time.Duration, beta float64, peers int) {
	b, cwnd, rtt := &p.bound, p.bound.cwnd, p.current.lastRTT
	if !b.active() {
		cwnd, b.setAt, b.patience = p.cwnd(), now, sharedPatience
		if p.overshot(now) {
			b.patience = ownPatience
		}
	}
	cwnd = min(cwnd, max(avoidancePacing*p.bandwidth.during(rtt), minPackets*p.packet))
	b.beta = beta
	b.cwnd = max(b.curve.decreaseBy(b.beta, cwnd), 2*p.packet)
	b.peers, b.reducedAt, b.congested, b.emptyRounds = peers, now, true, 0
	b.flight, b.dropped, b.runs = 0, 0, 0
	if !b.heavy() {
		b.allowCut()
	}
	b.cuts++
	p.gain = leastGain
	p.probe.unsettled = p.probe.unsettled || b.cuts == vainCuts // whose queue is it?
}

// overshot reports whether the path itself explains the congestion: its link has
// slowed, or it was searching for bandwidth and had not just failed at that.
func (p *bbrPath) overshot(now time.Duration) bool {
	const recently = 100 * time.Millisecond // CoDel's interval
	return p.overfull(p.current.lastRTT) || p.gain > leastGain && now-p.bound.liftedAt > 6*p.srtt+recently
}

// onLoss looks for a policer, which drops packets here and there without a queue.
// What it passes meanwhile is its rate, however fast its bucket let the path go.
func (b *bound) onLoss(l Loss, packet float64) {
	if b.active() && l.SentAt > b.setAt {
		b.signalled += float64(l.Bytes) / packet
	}
	if b.flight == 0 || l.SentAt > b.reducedAt {
		return
	}
	b.dropped, b.runs = b.dropped+float64(l.Bytes), b.runs+l.Runs
	if passed := b.flight - b.dropped; b.runs > 2 && passed < gentleBeta*b.flight {
		b.cwnd = max(min(b.cwnd, gentleBeta*passed), minPackets*packet)
		b.curve, b.policed = cubicCurve{peak: b.cwnd / gentleBeta}, true
	}
}

func (b *bound) onAck(a Ack) {
	if !b.active() || a.SentAt <= b.setAt {
		return
	}
	b.signalled += float64(a.Marked)
	b.delivered += float64(a.Bytes) / float64(a.PacketSize)
	if a.AppLimited || a.SentAt <= b.reducedAt {
		return
	}
	pace := (1 - b.beta) / (1 - cubicBeta) / float64(b.peers)
	a.PacketSize = int(float64(a.PacketSize) * pace)
	b.cwnd += b.curve.increase(b.cwnd, a)
}

// updateBound lifts a bound that the link, or the model, has left behind. A policer
// shows no queue, so only growth far past its rate tells that it has gone.
func (p *bbrPath) updateBound(r round, now time.Duration) {
	b := &p.bound
	if !b.active() {
		return
	}
	const keep = 1 - 1.0/sharedPatience
	b.signalled, b.delivered = keep*b.signalled, keep*b.delivered
	b.congested = false
	b.emptyRounds++
	if !p.empty(r) {
		b.emptyRounds = 0
	}
	if p.baseRTT > p.lowestRTT+p.target() { // what looks empty may be another's queue
		b.patience = sharedPatience
	}
	linkHasRoom := b.emptyRounds >= b.patience && (!b.policed || b.cwnd > 2*b.curve.peak)
	if linkHasRoom || b.cwnd > boundReach*p.modelCwnd() {
		p.limitBandwidth(max(r.rate, rateOf(b.curve.peak, p.baseRTT)))
		b.lift()
		b.liftedAt = now
	}
}
