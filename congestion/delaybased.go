package congestion

import (
	"cmp"
	"math"
	"time"
)

const (
	// minQueueing is the least queueing delay worth aiming at: below it, on a
	// LAN, a host's own jitter would pass for congestion.
	minQueueing = 2 * time.Millisecond
	// heavyLoss is the share of lost data that no controller puts down to
	// noise. A buffer too small to show the delay aimed at would otherwise be
	// flooded without limit.
	heavyLoss = 0.25
	// lossSample is the least number of packets that the share is taken over.
	lossSample = 100
	// baseRTTPeriod is how often the minimum RTT is checked for a route change.
	baseRTTPeriod = 10 * time.Second
	// starvedMargin is how far above the observed RTT a starved flow moves its
	// target.
	starvedMargin = 1.05
)

// delayLaw is what sets one delay-based controller apart. S is its state per path.
type delayLaw[S any] interface {
	// step returns the bytes to add, or to take away, for an acknowledgement
	// that has a round-trip sample.
	step(p *delayPath[S], a Ack) float64
}

// delayPath is one path of a delay-based controller.
type delayPath[S any] struct {
	pathState[stateless]
	base baseRTT
	// lossShare is a moving average over recent data.
	lossShare float64
	law       S
}

// delayBased steers each path's window by its round trip, around a law.
type delayBased[S any] struct {
	pathTable[delayPath[S]]
	law delayLaw[S]
	// heedsLoss halves the window at any loss, as Reno does.
	heedsLoss bool
	// pacing is a multiple of a window per round trip, or zero.
	pacing float64
}

func (c *delayBased[S]) OnPathUp(e PathUp) {
	c.add(e.Path, &delayPath[S]{pathState: newPathState[stateless](e), base: baseRTT{withHandshake: e.RTT}})
}

func (c *delayBased[S]) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.packet, p.srtt = float64(a.PacketSize), a.SmoothedRTT
	p.countLoss(a.Bytes, 0)
	if a.RTT == 0 {
		return
	}
	p.base.observe(a, p.cwnd)
	p.recovering = p.recovering && a.SentAt <= p.reducedAt
	if p.recovering {
		return
	}
	// No law may outrun slow start, or grow a window that is not being used.
	step := min(c.law.step(p, a), float64(a.Bytes))
	if step < 0 || a.cwndLimited(p.cwnd) {
		p.cwnd = max(p.cwnd+step, p.packet)
	}
}

func (c *delayBased[S]) OnLoss(l Loss) {
	p := c.byID[l.Path]
	switch {
	case l.Timeout:
		p.ssthresh = max(p.cwnd/2, minSsthresh*p.packet)
		p.cwnd, p.reducedAt, p.recovering = p.packet, l.Now, false
	case (p.countLoss(l.Bytes, 1) > heavyLoss || c.heedsLoss) && l.SentAt > p.reducedAt:
		p.cwnd, p.reducedAt, p.recovering = max(p.cwnd/2, p.packet), l.Now, true
		p.ssthresh = p.cwnd
	}
}

// countLoss moves the share of lost data toward 1 for bytes lost, or 0 for
// bytes delivered.
func (p *delayPath[S]) countLoss(bytes int, lost float64) float64 {
	p.lossShare += (lost - p.lossShare) * min(float64(bytes)/max(p.cwnd, lossSample*p.packet), 1)
	return p.lossShare
}

func (c *delayBased[S]) OnResize(r Resize) { c.byID[r.Path].resize(r) }

func (c *delayBased[S]) Limits(id PathID) Limits {
	p := c.byID[id]
	return Limits{Window: int(min(p.cwnd, math.MaxInt32)), Pacing: Rate(c.pacing * p.rate())}
}

// baseRTT is a path's round trip with its queues empty.
//
// Ack.MinRTT will not do, since it expires. A controller that keeps a queue
// standing would then count that queue as propagation delay, and build another
// on top. This minimum rises only on the sign of a longer route: a cwnd that has
// stayed under a quarter of its peak for a whole period.
type baseRTT struct {
	least, periodLeast time.Duration
	// withHandshake also counts the handshake's RTT, whose packets are small and
	// meet no queue of this flow's.
	withHandshake    time.Duration
	peak, periodPeak float64
	periodEnd        time.Duration
	// target is the RTT at which the law holds a path, if it has one.
	target time.Duration
}

func (b *baseRTT) observe(a Ack, cwnd float64) {
	if b.least == 0 {
		b.least, b.periodLeast, b.withHandshake, b.periodEnd = a.RTT, a.RTT, cmp.Or(b.withHandshake, a.RTT), a.Now+baseRTTPeriod
	}
	b.least, b.periodLeast, b.withHandshake = min(b.least, a.RTT), min(b.periodLeast, a.RTT), min(b.withHandshake, a.RTT)
	b.peak, b.periodPeak = max(b.peak, cwnd), max(b.periodPeak, cwnd)
	if a.Now < b.periodEnd {
		return
	}
	switch starved := b.periodPeak < b.peak/4; {
	case starved && b.periodLeast > 2*b.target:
		b.least, b.withHandshake, b.peak = b.periodLeast, b.periodLeast, b.periodPeak
	case starved && b.periodLeast > b.target:
		// The extra delay may be the queue of a similar flow with a slightly higher
		// target. If each counted the other's queue as propagation delay, together
		// they would fill the buffer.
		b.withHandshake = time.Duration(float64(b.withHandshake) * starvedMargin * float64(b.periodLeast) / float64(b.target))
	}
	b.periodLeast, b.periodPeak, b.periodEnd = a.RTT, 0, a.Now+baseRTTPeriod
}
