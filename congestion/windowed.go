package congestion

import (
	"errors"
	"math"
	"time"
)

const (
	// minThreshold is the least that a loss leaves, in packets (RFC 9260, 7.2.3).
	minThreshold = 4
	// Pacing runs ahead of the window, so that the window is what limits.
	slowStartPacing = 2
	avoidancePacing = 1.25
	// targetBand is q of Shailendra's target-delay rule (5.5).
	targetBand = 0.1
)

// law is what sets one window-based controller apart. S is its state per path.
type law[S any] interface {
	// observe sees every acknowledgement.
	observe(p *window[S], a Ack)
	// increase returns the bytes to add in congestion avoidance.
	increase(paths *pathTable[window[S]], p *window[S], a Ack) float64
	// decrease returns the window to keep after congestion.
	decrease(paths *pathTable[window[S]], p *window[S]) float64
}

// window is one path of a window-based controller.
type window[S any] struct {
	size, threshold float64
	packet          float64
	rtt             time.Duration
	// reducedAt begins an episode of loss, which counts once.
	reducedAt time.Duration
	// recovering holds growth until data sent since then is acknowledged.
	recovering bool
	undo       undo[S]
	state      S
}

// undo is what to go back to if all of an episode's losses prove spurious.
type undo[S any] struct {
	size, threshold float64
	state           S
	lost            int
}

func (p *window[S]) rate() float64 { return float64(rateOf(p.size, p.rtt)) }

// windowed is slow start, recovery and pacing as in RFC 9260, 7.2, around a law.
type windowed[S any] struct {
	pathTable[window[S]]
	law    law[S]
	target time.Duration
}

func newWindowed[S any](l law[S], target time.Duration) (Controller, error) {
	if target < 0 {
		return nil, errors.New("target delay is negative")
	}
	return &windowed[S]{law: l, target: target}, nil
}

func newWindow[S any](e PathUp) window[S] {
	packet := float64(e.PacketSize)
	return window[S]{
		size:      min(4*packet, max(2*packet, 4404)), // RFC 9260, 7.2.1
		threshold: math.MaxInt32,
		packet:    packet,
		rtt:       e.RTT,
		reducedAt: e.Now - 1,
	}
}

func (c *windowed[S]) OnPathUp(e PathUp) { c.add(e.Path, new(newWindow[S](e))) }

func (c *windowed[S]) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.packet, p.rtt = float64(a.PacketSize), a.SmoothedRTT
	c.law.observe(p, a)
	if a.Spurious > 0 && p.undo.lost > 0 {
		p.undo.lost -= a.Spurious
		if p.undo.lost <= 0 {
			p.size, p.threshold, p.state, p.recovering = max(p.size, p.undo.size), p.undo.threshold, p.undo.state, false
		}
	}
	p.recovering = p.recovering && a.SentAt <= p.reducedAt
	if p.recovering || !c.belowTarget(p, a) {
		return
	}
	if !a.cwndLimited(p.size) {
		return
	}
	// Slow start stops at the threshold. A step beyond it would hand back a
	// packet after each loss, which is more than a gentle law takes.
	if p.size < p.threshold {
		p.size = min(p.size+float64(a.Bytes), p.threshold)
	} else if !a.AppLimited {
		p.size = max(p.size+c.law.increase(&c.pathTable, p, a), p.packet)
	}
}

// belowTarget applies Shailendra's target-delay rule (5.5): near the target the
// window stands still, and above it the window shrinks, once a round trip.
func (c *windowed[S]) belowTarget(p *window[S], a Ack) bool {
	if c.target == 0 {
		return true
	}
	rtt := a.RTT
	if rtt == 0 {
		rtt = a.SmoothedRTT
	}
	load := float64(rtt) / float64(2*c.target)
	if load > 1+targetBand && a.SentAt > p.reducedAt {
		c.reduce(p, a.Now)
		p.undo.lost = 0
	}
	return load <= 1-targetBand
}

func (c *windowed[S]) OnLoss(l Loss) {
	p := c.byID[l.Path]
	if l.SentAt > p.reducedAt {
		p.undo = undo[S]{size: p.size, threshold: p.threshold, state: p.state}
		c.reduce(p, l.Now)
	}
	p.undo.lost += l.Bytes
	if l.Timeout {
		p.size, p.reducedAt, p.recovering = p.packet, l.Now, false
	}
}

func (c *windowed[S]) reduce(p *window[S], now time.Duration) {
	p.threshold = max(c.law.decrease(&c.pathTable, p), minThreshold*p.packet)
	p.size, p.reducedAt, p.recovering = min(p.size, p.threshold), now, true
}

func (c *windowed[S]) OnResize(r Resize) { c.byID[r.Path].resize(r) }

func (p *window[S]) resize(r Resize) {
	if r.Idle {
		p.size = max(p.size*r.Scale, min(p.size, minThreshold*p.packet))
	} else {
		p.size = max(p.size*r.Scale, 2*p.packet) // Dahal, equation 6.3
	}
}

func (c *windowed[S]) Limits(id PathID) Limits { return c.byID[id].limits() }

func (p *window[S]) limits() Limits {
	gain := avoidancePacing
	if p.size < p.threshold {
		gain = slowStartPacing
	}
	// The last packet may overrun the window, which matters if that is small.
	return Limits{Window: int(min(p.size, math.MaxInt32)), Threshold: int(p.threshold), Pacing: rateOf(gain*(p.size+p.packet), p.rtt)}
}

// stateless is for laws that need only the windows and round-trip times.
type stateless struct{}

func (stateless) observe(*window[stateless], Ack) {}

// renoIncrease is a packet per round trip.
func renoIncrease[S any](p *window[S], a Ack) float64 { return float64(a.Bytes) * p.packet / p.size }
