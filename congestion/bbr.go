package congestion

import (
	"math"
	"time"
)

// BBR, the default, keeps a little more in flight on each path than its bandwidth
// and round trip need. Like its namesake it measures both, keeps queues short, and
// does not take random loss for congestion.
//
// It finds the round trip by draining about twice the queue that it sees. Delay
// that remains is not its own, so it does not yield to that. Congestive loss and
// ECN's marks bound it by a CUBIC window, which the paths through one bottleneck
// share as in [BERP]. Its name is "bbr".
type BBR struct{}

// New implements Factory.
func (BBR) New() (Controller, error) { return new(bbr), nil }

const (
	// initialPackets is quic-go's initial window. A path that has been full once searches
	// for bandwidth from restartPackets (RFC 6928).
	initialPackets, restartPackets = 32, 10
	minPackets                     = 4
	// Above largeWindow packets, slow start grows by half. What its last round
	// overshoots is lost (compare RFC 3742).
	largeWindow = 512

	// The gain is the data in flight as a multiple of the BDP.
	leastGain, mostGain = 1.125, 3
	// newRouteGain looks for the bandwidth of a route that has changed.
	newRouteGain = 2
)

type bbr struct {
	pathTable[bbrPath]
}

type bbrPath struct {
	model
	gain float64
	// searchPackets is the least cwnd at mostGain.
	searchPackets float64
	// slowStartCwnd caps cwnd while it builds up, at the start or after a timeout.
	slowStartCwnd, beforeTimeout float64

	probe  rttProbe
	losses lossDetector
	bound  bound
	delays delayHistory
}

func (c *bbr) OnPathUp(e PathUp) {
	c.add(e.Path, &bbrPath{
		model: newModel(e), gain: mostGain, searchPackets: initialPackets, slowStartCwnd: initialPackets * float64(e.PacketSize),
		probe: rttProbe{confirmedAt: e.Now, unsettled: true}, // the handshake may have been lucky
	})
}

func (c *bbr) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.observe(a)
	p.delays.add(a)
	p.losses.onAck(a)
	p.growSlowStart(a)
	if rtt, measured := p.probe.onAck(&p.model, a); measured {
		p.onBaseRTT(a.Now, rtt, a.MinRTT)
	}
	if a.Marked > 0 {
		p.current.marked = true
		c.onCongestion(p, a.Now, a.SentAt, float64(a.InFlight+a.Bytes))
	}
	p.bound.onAck(a)
	if p.roundOver(a, p.gain == mostGain) {
		c.afterRound(p, p.endRound(a.Now), a.Now)
	}
}

func (p *bbrPath) growSlowStart(a Ack) {
	if a.Spurious > 0 { // any timeout was for a freeze
		p.slowStartCwnd, p.beforeTimeout = max(p.slowStartCwnd, p.beforeTimeout), 0
	}
	if p.gain == mostGain && !a.cwndLimited(p.slowStartCwnd) {
		return
	}
	step := float64(a.Bytes)
	if p.slowStartCwnd > largeWindow*p.packet {
		step /= 2
	}
	p.slowStartCwnd += step + float64(a.Spurious)
}

// onBaseRTT takes the round trip that was left when the path had drained.
func (p *bbrPath) onBaseRTT(now, rtt, lowest time.Duration) {
	if rtt < lowest+p.jitter+slack/2 { // the queue was the path's own
		p.bound.onOwnQueue(now)
	}
	rise := rtt - p.baseRTT
	if rise > max(p.target(), p.baseRTT/2) { // the bound was for another route
		p.bound.lift()
	}
	if rise > p.noise() && !p.uneven() {
		// cwnd has been too small for the round trip, and has held the rates down.
		p.restorePeak()
		if rise > p.target() {
			p.gain = max(p.gain, newRouteGain)
		}
	}
	p.baseRTT, p.peak = rtt, p.bandwidth
}

func (c *bbr) afterRound(p *bbrPath, r round, now time.Duration) {
	p.learnLoss(r)
	if p.gain < mostGain {
		p.searchPackets = restartPackets
	}
	p.updateBound(r, now)
	if !p.bound.active() {
		p.adjustGain(r)
	}
	if r.appLimited || !p.probe.due(&p.model, r, now, p.gain > leastGain) {
		return
	}
	// Paths through one bottleneck would take each other's queue for a stranger's.
	for _, q := range c.all {
		if q == p || p.delays.sharesQueue(&q.delays, false) {
			q.probe.start(&q.model)
		}
	}
}

// adjustGain raises the gain for as long as it brings more bandwidth, and lowers it
// fast once half of what it adds is queueing.
func (p *bbrPath) adjustGain(r round) {
	added := p.target() + scale(p.baseRTT, p.gain-leastGain)
	switch extra := p.gain - 1; {
	case r.rtt > p.baseRTT+added/2+2*p.jitter:
		p.gain = 1 + extra/4
	case r.appLimited: // which says nothing of the bandwidth
	case r.growth >= 1+min(extra/3, 0.25):
		p.gain = 1 + extra*3
	default:
		p.gain = 1 + extra/2
	}
	p.gain = min(max(p.gain, leastGain), mostGain)
}

func (c *bbr) OnLoss(l Loss) {
	p := c.byID[l.Path]
	if l.Timeout {
		// A timeout says nothing about the bandwidth, so the model stays. cwnd grows
		// again from one packet.
		p.slowStartCwnd, p.beforeTimeout = p.packet, max(p.beforeTimeout, p.slowStartCwnd)
		return
	}
	p.current.lost += float64(l.Bytes)
	p.current.lossRuns += l.Runs
	inFlight := float64(l.InFlight + l.Bytes)
	if p.losses.onLoss(l.Runs, inFlight/p.packet, p.queued(p.current.lastRTT)) {
		c.onCongestion(p, l.Now, l.SentAt, inFlight)
	}
	p.bound.onLoss(l, p.packet)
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
	cwnd, capacity := p.cwnd(), p.bandwidth
	if p.gain == mostGain {
		capacity = max(capacity, rateOf(cwnd/2, max(p.srtt, p.current.lastRTT)))
	}
	return Limits{
		Window: int(min(p.probe.limitCwnd(cwnd), math.MaxInt32)), Pacing: p.probe.limitPacing(p.pacing(cwnd)),
		Burst: p.burst(), Capacity: capacity, ECN: true,
	}
}

// burst lets what a SACK frees leave at once, which saves the pacer's wake-ups. A queue
// that has overflowed has no room for that, and in slow start the bandwidth is unknown.
func (p *bbrPath) burst() int {
	if p.bound.active() || p.gain == mostGain {
		return p.leastBurst()
	}
	return max(p.leastBurst(), p.sackWorth())
}

// sendRate is the rate to send at so that the bandwidth arrives despite random loss.
func (p *bbrPath) sendRate() Rate { return p.bandwidth / Rate(1-p.losses.background()) }

func (p *bbrPath) modelCwnd() float64 {
	cwnd := p.sendRate().during(p.baseRTT+p.headroom(p.gain)) + extraPackets*p.packet
	if p.gain == mostGain {
		cwnd = max(cwnd, p.searchPackets*p.packet)
	}
	return max(cwnd, float64(p.leastBurst()))
}

func (p *bbrPath) cwnd() float64 {
	if p.bound.active() {
		return min(p.slowStartCwnd, p.bound.cwnd, boundReach*p.modelCwnd())
	}
	return min(p.slowStartCwnd, p.modelCwnd(), p.trusted())
}

func (p *bbrPath) pacing(cwnd float64) Rate {
	switch {
	case p.bound.active():
		return avoidancePacing * rateOf(cwnd, min(p.srtt, p.current.lastRTT))
	case p.gain == mostGain:
		return mostGain * max(p.sendRate(), rateOf(p.searchPackets*p.packet, p.srtt))
	}
	byModel := Rate(max(p.gain, avoidancePacing)) * max(p.sendRate(), rateOf(minPackets*p.packet, p.baseRTT+slack))
	// When a fade ends, the round trip shows it before the bandwidth does.
	return max(byModel, avoidancePacing*rateOf(cwnd, max(p.current.lastRTT, slack)))
}
