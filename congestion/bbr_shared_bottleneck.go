package congestion

import (
	"math"
	"slices"
	"time"
)

const (
	// With one competing flow the fair share is a half, and with more it is less.
	fairShare, maxShare = 0.5, 0.55
	minTwoFlowShare     = 0.35
	// aloneShare is the share above which the paths count as having no competitor.
	aloneShare = 0.85
	// claimRounds is how long losses are ignored after cwnd jumps to the fair
	// share, while the competitor backs off.
	claimRounds = 3
	maxClaim    = 4 // times the window
	// idleRounds is how long the leader may be unused before another path replaces
	// it.
	idleRounds = 4
	// quietTimeout ends the competing once there has been no queue, or too little
	// data to send, for this long.
	quietTimeout = 2 * time.Second
	// negligibleLoss is the random loss below which every loss counts.
	negligibleLoss = 0.002
)

// sharedBottleneck is the state of the paths that cross one queue which other
// traffic keeps standing. Together they act as one CUBIC flow, and divide its
// cwnd in proportion to their bandwidths. The first path is the leader: rounds
// are counted in its round trips.
//
// CUBIC flows take minutes to reach equal shares. So the paths measure the
// bottleneck's capacity with a shareProbe, jump to half of it once, and never
// take much more. With several competitors half is too much, and frequent losses
// soon correct that.
type sharedBottleneck struct {
	paths []*bbrPath
	cwnd  float64
	curve cubicCurve
	// reducedAt begins an episode of loss, which counts once.
	reducedAt time.Duration
	queuedAt  time.Duration

	probe shareProbe
	// capacity is the bottleneck's, or zero until it has been measured.
	capacity Rate
	claiming int // rounds
}

// suspectsCompetitor looks for two signs of a competing flow that probeRTT would
// miss: a minimum RTT that falls far, which shows that the earlier one included
// a queue, and overflows that this path did not cause.
func (p *bbrPath) suspectsCompetitor(r round, now time.Duration) bool {
	if p.phase == startup {
		return false
	}
	cameLate := p.minRTT+p.foreignQueue() < p.earlierMinRTT
	if cameLate {
		p.earlierMinRTT = p.minRTT
	}
	// If the queue overflows while this path is not probing, someone else fills it.
	unprovoked := r.overflowed && r.sentIn == cruise && !r.appLimited
	return p.phase != competing && now >= p.aloneUntil && (cameLate || unprovoked)
}

func (c *bbr) startCompeting(p *bbrPath, now time.Duration) {
	b := &sharedBottleneck{reducedAt: now, queuedAt: now}
	b.admit(p, now)
	c.regroup(b, now)
}

func (b *sharedBottleneck) admit(p *bbrPath, now time.Duration) {
	cwnd := max(p.bandwidthBeforeDrain, p.bandwidth).during(p.srtt)
	if p.bottleneck != nil {
		cwnd = p.bottleneck.cwndOf(p)
		p.leaveBottleneck(now)
	}
	b.paths, b.cwnd, b.curve = append(b.paths, p), b.cwnd+max(cwnd, minPackets*p.packet), cubicCurve{}
	b.probe.restart(now)
	p.bottleneck = b
	p.enter(competing, now)
}

func (p *bbrPath) leaveBottleneck(now time.Duration) {
	if b := p.bottleneck; b != nil {
		b.probe.restart(now)
		b.cwnd, b.curve = b.cwnd*(1-b.shareOf(p)), cubicCurve{}
		b.paths, p.bottleneck = slices.DeleteFunc(b.paths, func(q *bbrPath) bool { return q == p }), nil
	}
}

// regroup adds the paths whose delay moves with the leader's, and removes those
// whose delay no longer does.
func (c *bbr) regroup(b *sharedBottleneck, now time.Duration) {
	leader := b.paths[0]
	for _, p := range c.all {
		switch member := p.bottleneck == b; {
		case p == leader || leader.delays.sharesQueue(&p.delays, member) == member:
		case member:
			p.leaveBottleneck(now)
			p.enter(drain, now)
		default:
			b.admit(p, now)
		}
	}
}

// shareOf is BERP's beta.
func (b *sharedBottleneck) shareOf(p *bbrPath) float64 {
	var total Rate
	for _, q := range b.paths {
		total += q.sendRate()
	}
	return float64(p.sendRate() / total)
}

func (b *sharedBottleneck) cwndOf(p *bbrPath) float64 {
	return max((b.cwnd-b.probe.withheld())*b.shareOf(p), 2*p.packet)
}

func (b *sharedBottleneck) onAck(p *bbrPath, a Ack) {
	used := !a.AppLimited && a.cwndLimited(b.cwndOf(p))
	if used && a.SentAt > b.reducedAt && !b.probe.running() {
		b.cwnd = min(b.cwnd+b.curve.increase(b.cwnd, a), max(b.cwnd, b.limit()))
	}
}

func (b *sharedBottleneck) limit() float64 {
	if leader := b.paths[0]; b.capacity > 0 && leader.previous.standing {
		return maxShare * b.capacity.during(leader.srtt)
	}
	return math.Inf(1)
}

func (b *sharedBottleneck) onLoss(p *bbrPath, l Loss) {
	if l.SentAt <= b.reducedAt || p.randomLoss() > negligibleLoss && !p.excessLoss(p.current, 0, 0) {
		return
	}
	b.reducedAt = l.Now
	if b.claiming == 0 {
		b.reduce(p)
	}
	if b.probe.running() || b.capacity == 0 {
		b.probe.restart(l.Now)
	}
}

// reduce cuts cwnd after a loss. If the share suggests one competitor that has
// more than these paths, the cut is half of CUBIC's: which of the two a full
// queue drops is mostly chance.
func (b *sharedBottleneck) reduce(p *bbrPath) {
	before := b.cwnd
	b.cwnd = max(b.curve.decrease(before), 2*p.packet)
	if share := before / b.capacity.during(p.srtt); share > minTwoFlowShare && share < fairShare {
		b.cwnd, b.curve = (b.cwnd+before)/2, cubicCurve{peak: before}
	}
}

func (c *bbr) afterCompeting(p *bbrPath, r round, now time.Duration) {
	b := p.bottleneck
	if !r.appLimited && r.sentIn == competing {
		p.bandwidth = (p.bandwidth + r.rate) / 2
		p.cycleBandwidth = p.bandwidth
	}
	if leader := b.paths[0]; p != leader {
		if now-leader.current.start < idleRounds*leader.srtt {
			return
		}
		b.paths[slices.Index(b.paths, p)], b.paths[0] = leader, p
		b.probe.restart(now)
	}
	c.regroup(b, now)
	b.claiming = max(b.claiming-1, 0)
	if p.queueBuiltBy(r.lastRTT) && !r.appLimited {
		b.queuedAt = now
	}
	share, measured := b.probe.afterRound(r, b.cwnd, p.minRTT, now)
	switch {
	case now-b.queuedAt > quietTimeout:
		b.end(cruise, now)
	case !measured:
	case share >= aloneShare || share == 0:
		b.end(probeRTT, now)
	default:
		b.adjust(share, r.meanRTT())
	}
}

// adjust takes a measurement of the share of the bottleneck that the paths have.
func (b *sharedBottleneck) adjust(share float64, rtt time.Duration) {
	capacity := rateOf(b.cwnd/share, rtt)
	if b.capacity == 0 && share < fairShare {
		b.cwnd, b.curve, b.claiming = b.cwnd*min(fairShare/share, maxClaim), cubicCurve{}, claimRounds
	}
	if b.capacity > 0 {
		capacity = (capacity + b.capacity) / 2
	}
	b.capacity = capacity
	if b.cwnd > b.limit() {
		b.cwnd, b.curve = b.limit()*fairShare/maxShare, cubicCurve{}
	}
}

func (b *sharedBottleneck) end(next phase, now time.Duration) {
	for _, p := range b.paths {
		p.bottleneck, p.alone = nil, next == probeRTT
		if p.alone {
			p.aloneUntil = now + minRTTLife
		}
		p.enter(next, now)
	}
}
