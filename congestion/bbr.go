package congestion

import (
	"math"
	"time"
)

// BBR, the default, paces each path at its measured bandwidth, in the manner of
// BBRv3. It keeps queues short, and does not take random loss for congestion.
//
// If other traffic keeps the bottleneck's queue full, backing off would only
// starve the path. BBR then competes as CUBIC does, for up to about half of the
// bottleneck. Paths that share the bottleneck act as one flow: they have one
// window, divided in proportion to their bandwidths as in [BERP]. Its name is
// "bbr".
type BBR struct{}

// New implements Factory.
func (BBR) New() (Controller, error) { return new(bbr), nil }

type phase uint8

const (
	startup   phase = iota // double each round until the path is full
	drain                  // remove the queue that probing made
	cruise                 // send at the bandwidth
	probeUp                // look for more
	probeRTT               // halve the data in flight; if the delay stays high, others fill the queue
	competing              // share a standing queue with other traffic
)

const (
	initialPackets = 10
	minPackets     = 4

	startupGain = 2.77
	probeGain   = 1.25
	drainGain   = 0.9
	// slack covers late timers and delayed acknowledgements.
	slack = 2 * time.Millisecond

	// A round that adds less than this to the bandwidth has found no more.
	startupGrowth = 1.25
	probeGrowth   = 1.1
	plateauRounds = 3

	cruiseRounds = 6
	minCruise    = 100 * time.Millisecond
	// minRTTLife is how long a minimum RTT stays valid without being seen again.
	minRTTLife = 10 * time.Second
)

type bbr struct {
	pathTable[bbrPath]
}

type bbrPath struct {
	model
	phase phase
	// phaseRounds counts the rounds completed since phaseStart.
	phaseStart  time.Duration
	phaseRounds int
	flatRounds  int
	// probeBackoff counts the recent probes that ended in loss. Each doubles the
	// time until the next.
	probeBackoff int
	// drainedAt is when the data in flight had fallen to the phase's goal.
	drainedAt time.Duration
	drained   bool

	// slowStartCwnd caps cwnd while it builds up, at the start or after a timeout.
	// inflightHi caps it after congestive loss.
	slowStartCwnd, inflightHi float64

	delays delayHistory
	// bandwidthBeforeDrain is the estimate from when the path last began to drain.
	bandwidthBeforeDrain Rate
	bottleneck           *sharedBottleneck
	// alone is set when the share probe has found no competing flow.
	alone bool
	// aloneUntil keeps a path that was found alone from suspecting a competitor
	// again at once.
	aloneUntil time.Duration
}

func (c *bbr) OnPathUp(e PathUp) {
	p := &bbrPath{model: newModel(e), inflightHi: math.Inf(1)}
	p.slowStartCwnd = initialPackets * p.packet
	p.enter(startup, e.Now)
	c.add(e.Path, p)
}

func (c *bbr) OnPathDown(e PathDown) {
	c.byID[e.Path].leaveBottleneck(e.Now)
	c.pathTable.OnPathDown(e)
}

func (c *bbr) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.observe(a)
	p.delays.add(a)
	if p.phase != startup || a.cwndLimited(p.slowStartCwnd) {
		p.slowStartCwnd += float64(a.Bytes + a.Spurious)
	}
	if !p.drained && float64(a.InFlight) <= p.cwnd() {
		p.drained, p.drainedAt = true, a.Now
	}
	switch {
	case p.phase == competing:
		p.bottleneck.onAck(p, a)
	case p.phase == probeUp && a.SentAt > p.phaseStart && p.queueBuilt(a):
		p.enter(drain, a.Now)
	}
	if p.roundOver(a, p.phase == startup) {
		r := p.endRound(a, p.pacing(), p.phase)
		p.phaseRounds++
		c.afterRound(p, r, a)
	}
}

func (c *bbr) afterRound(p *bbrPath, r round, a Ack) {
	if p.suspectsCompetitor(r, a.Now) {
		c.startCompeting(p, a.Now)
		return
	}
	if p.phase != competing && p.phase != probeRTT && r.congested {
		p.backOff(r, a.Now)
		return
	}
	switch p.phase {
	case startup:
		p.afterStartup(r, a.Now)
	case drain:
		p.afterDrain(r, a.Now)
	case cruise:
		p.afterCruise(r, a.Now)
	case probeUp:
		p.afterProbe(r, a.Now)
	case probeRTT:
		c.afterProbeRTT(p, r, a)
	case competing:
		c.afterCompeting(p, r, a.Now)
	}
	if p.phase == probeRTT && p.phaseStart == a.Now {
		c.probeRTTTogether(p, a.Now)
	}
}

// probeRTTTogether has the paths that share p's bottleneck enter probeRTT with
// it. Each would otherwise see the others' queue, and take it for a
// competitor's.
func (c *bbr) probeRTTTogether(p *bbrPath, now time.Duration) {
	for _, q := range c.all {
		if q.phase != probeRTT && q.phase != competing && p.delays.sharesQueue(&q.delays, false) {
			q.enter(probeRTT, now)
		}
	}
}

func (p *bbrPath) enter(next phase, now time.Duration) {
	if next == drain && p.phase != drain {
		p.bandwidthBeforeDrain = p.bandwidth
	}
	p.phase, p.phaseStart, p.phaseRounds, p.flatRounds, p.drained = next, now, 0, 0, false
}

// backOff answers loss that chance cannot explain: a buffer has overflowed.
func (p *bbrPath) backOff(r round, now time.Duration) {
	if p.phase != drain {
		p.enter(drain, now)
	}
	if r.sentIn == probeUp {
		p.probeBackoff = min(p.probeBackoff+1, 3)
	}
	p.inflightHi = max(cubicBeta*r.maxInFlight, p.bandwidth.during(p.baseRTT())*probeGain)
}

func (p *bbrPath) afterStartup(r round, now time.Duration) {
	p.countFlat(r, startupGrowth)
	if p.flatRounds >= plateauRounds || p.flatRounds > 0 && r.standing {
		p.enter(drain, now)
	}
}

func (p *bbrPath) countFlat(r round, growth float64) {
	if r.growth >= growth {
		p.flatRounds = 0
	} else if !r.appLimited || r.standing {
		p.flatRounds++
	}
}

func (p *bbrPath) afterDrain(r round, now time.Duration) {
	switch settled := p.drained && r.sentFrom >= p.drainedAt; {
	case r.growth >= probeGrowth && !r.standing && !p.queueBuiltBy(r.lastRTT):
		p.enter(probeUp, now)
	case p.drained && r.minRTT <= p.baseRTT()+p.foreignQueue() && r.lastRTT <= p.baseRTT()+p.foreignQueue():
		p.enter(cruise, now)
	case settled && r.minRTT > p.baseRTT()+p.foreignQueue():
		p.enter(probeRTT, now)
	}
}

func (p *bbrPath) afterCruise(r round, now time.Duration) {
	switch {
	case r.standing && r.sentIn == cruise:
		p.enter(drain, now)
	case now-p.minRTTSeen > minRTTLife:
		p.enter(probeRTT, now)
	case now-p.probedAt >= max(cruiseRounds*p.baseRTT(), minCruise)<<p.probeBackoff+2*p.baseRTT():
		p.beginCycle(now, r.appLimited)
		p.inflightHi *= probeGain
		p.enter(probeUp, now)
	}
}

func (p *bbrPath) afterProbe(r round, now time.Duration) {
	if r.sentIn != probeUp {
		return
	}
	p.inflightHi *= probeGain
	switch {
	case r.growth < probeGrowth:
		p.flatRounds++
		if p.flatRounds >= 2 {
			p.enter(drain, now)
		}
	case p.phaseRounds >= plateauRounds+1: // the path has become much faster
		p.probeBackoff, p.inflightHi, p.slowStartCwnd = 0, math.Inf(1), p.cwnd()
		p.enter(startup, now)
	default:
		p.probeBackoff = 0
	}
}

func (c *bbr) afterProbeRTT(p *bbrPath, r round, a Ack) {
	if !p.drained || r.sentFrom < p.drainedAt {
		return
	}
	if r.rate > drainGain*p.bandwidth { // half a BDP fills the path, so it has become slower
		p.peak = p.bandwidth
	}
	foreign := r.minRTT > p.baseRTT()+p.foreignQueue()
	if foreign && !p.alone {
		c.startCompeting(p, a.Now)
		return
	}
	if foreign || a.Now-p.minRTTSeen > minRTTLife { // the route has become longer
		p.minRTT, p.minRTTSeen, p.peak = r.minRTT, a.Now, p.bandwidth
	}
	p.alone = false
	p.enter(cruise, a.Now)
}

func (c *bbr) OnLoss(l Loss) {
	p := c.byID[l.Path]
	if l.Timeout {
		// A timeout says nothing about the bandwidth, so the model stays. cwnd grows
		// again from one packet.
		p.slowStartCwnd = p.packet
		return
	}
	p.current.lost += float64(l.Bytes)
	if p.phase == competing {
		p.bottleneck.onLoss(p, l)
	}
}

func (c *bbr) OnResize(r Resize) {
	p := c.byID[r.Path]
	// An idle path keeps its cwnd, since pacing already prevents a burst.
	if !r.Idle {
		p.slowStartCwnd = max(p.cwnd()*r.Scale, 2*p.packet)
	}
}

func (c *bbr) Limits(id PathID) Limits {
	p := c.byID[id]
	capacity := p.bandwidth
	if p.phase == startup {
		capacity = max(capacity, rateOf(p.slowStartCwnd/2, max(p.srtt, p.current.lastRTT)))
	}
	return Limits{Window: int(min(p.cwnd(), math.MaxInt32)), Pacing: p.pacing(), Burst: p.burst(), Capacity: capacity}
}

func (p *bbrPath) cwnd() float64 {
	var cwnd float64
	base := p.baseRTT()
	switch p.phase {
	case startup:
		rounds := 3 * base
		if p.queueBuiltBy(p.current.lastRTT) { // the estimate is about to catch up
			rounds = 3 * base / 2
		}
		cwnd = max(p.bandwidth.during(rounds+slack), initialPackets*p.packet)
	case drain:
		cwnd = p.sendRate().during(base+slack) + 2*p.packet
	case probeRTT:
		cwnd = p.bandwidth.during(p.minRTT) / 2
	case competing:
		return min(p.slowStartCwnd, p.bottleneck.cwndOf(p))
	default:
		cwnd = p.sendRate().during(2*base+slack) + minPackets*p.packet
	}
	return min(p.slowStartCwnd, max(min(max(cwnd, float64(p.burst())), p.inflightHi), minPackets*p.packet))
}

func (p *bbrPath) pacing() Rate {
	switch p.phase {
	case startup:
		return startupGain * max(p.bandwidth, rateOf(initialPackets*p.packet, p.srtt))
	case drain:
		return drainGain * p.sendRate()
	case probeUp:
		return probeGain * p.sendRate()
	case competing:
		return avoidancePacing * rateOf(p.bottleneck.cwndOf(p), p.srtt)
	default:
		return p.sendRate()
	}
}
