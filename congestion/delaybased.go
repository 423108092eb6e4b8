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
	// basePeriod is how often the least round trip is called into question.
	basePeriod = 10 * time.Second
	// nudge is how far above a round trip that never falls a starved flow aims.
	nudge = 1.05
)

// delayLaw is what sets one delay-based controller apart. S is its state per path.
type delayLaw[S any] interface {
	// step returns the bytes to add, or to take away, for an acknowledgement
	// that has a round-trip sample.
	step(p *delayWindow[S], a Ack) float64
}

// delayWindow is one path of a delay-based controller.
type delayWindow[S any] struct {
	window[stateless]
	base baseRTT
	// lossShare is a moving average over recent data.
	lossShare float64
	law       S
}

// delayBased steers each path's window by its round trip, around a law.
type delayBased[S any] struct {
	pathTable[delayWindow[S]]
	law delayLaw[S]
	// heedsLoss halves the window at any loss, as Reno does.
	heedsLoss bool
	// pacing is a multiple of a window per round trip, or zero.
	pacing float64
}

func (c *delayBased[S]) OnPathUp(e PathUp) {
	c.add(e.Path, &delayWindow[S]{window: newWindow[stateless](e), base: baseRTT{lightest: e.RTT}})
}

func (c *delayBased[S]) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.packet, p.rtt = float64(a.PacketSize), a.SmoothedRTT
	p.countLoss(a.Bytes, 0)
	if a.RTT == 0 {
		return
	}
	p.base.observe(a, p.size)
	p.recovering = p.recovering && a.SentAt <= p.reducedAt
	if p.recovering {
		return
	}
	// No law may outrun slow start, or grow a window that is not being used.
	step := min(c.law.step(p, a), float64(a.Bytes))
	if step < 0 || a.cwndLimited(p.size) {
		p.size = max(p.size+step, p.packet)
	}
}

func (c *delayBased[S]) OnLoss(l Loss) {
	p := c.byID[l.Path]
	switch {
	case l.Timeout:
		p.threshold = max(p.size/2, minThreshold*p.packet)
		p.size, p.reducedAt, p.recovering = p.packet, l.Now, false
	case (p.countLoss(l.Bytes, 1) > heavyLoss || c.heedsLoss) && l.SentAt > p.reducedAt:
		p.size, p.reducedAt, p.recovering = max(p.size/2, p.packet), l.Now, true
		p.threshold = p.size
	}
}

// countLoss moves the share of lost data toward 1 for bytes lost, or 0 for
// bytes delivered.
func (p *delayWindow[S]) countLoss(bytes int, lost float64) float64 {
	p.lossShare += (lost - p.lossShare) * min(float64(bytes)/max(p.size, lossSample*p.packet), 1)
	return p.lossShare
}

func (c *delayBased[S]) OnResize(r Resize) { c.byID[r.Path].resize(r) }

func (c *delayBased[S]) Limits(id PathID) Limits {
	p := c.byID[id]
	return Limits{Window: int(min(p.size, math.MaxInt32)), Pacing: Rate(c.pacing * p.rate())}
}

// baseRTT is a path's round trip with its queues empty.
//
// Ack.MinRTT will not do. It forgets, and a controller that keeps a queue
// standing would then take that queue for distance, and build another on top.
// This minimum rises only on the sign of a longer route: a window that has
// stayed under a quarter of what it was for a whole period.
type baseRTT struct {
	least, periodLeast time.Duration
	// lightest counts the handshake too, whose packets are small and early.
	lightest         time.Duration
	peak, periodPeak float64
	periodEnd        time.Duration
	// aim is the round trip at which the law holds a path, if it has one.
	aim time.Duration
}

func (b *baseRTT) observe(a Ack, window float64) {
	if b.least == 0 {
		b.least, b.periodLeast, b.lightest, b.periodEnd = a.RTT, a.RTT, cmp.Or(b.lightest, a.RTT), a.Now+basePeriod
	}
	b.least, b.periodLeast, b.lightest = min(b.least, a.RTT), min(b.periodLeast, a.RTT), min(b.lightest, a.RTT)
	b.peak, b.periodPeak = max(b.peak, window), max(b.periodPeak, window)
	if a.Now < b.periodEnd {
		return
	}
	switch starved := b.periodPeak < b.peak/4; {
	case starved && b.periodLeast > 2*b.aim:
		b.least, b.lightest, b.peak = b.periodLeast, b.periodLeast, b.periodPeak
	case starved && b.periodLeast > b.aim:
		// This may be the queue of a like flow that aims a little higher. If each
		// took the other's queue for distance, they would fill the buffer.
		b.lightest = time.Duration(float64(b.lightest) * nudge * float64(b.periodLeast) / float64(b.aim))
	}
	b.periodLeast, b.periodPeak, b.periodEnd = a.RTT, 0, a.Now+basePeriod
}
