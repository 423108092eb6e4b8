package congestion

import (
	"errors"
	"math"
	"time"
)

const (
	// minSsthresh is the lowest ssthresh after a loss, in packets (RFC 9260,
	// 7.2.3).
	minSsthresh = 4
	// Pacing is faster than cwnd per RTT, so that cwnd is what limits.
	slowStartPacing = 2
	avoidancePacing = 1.25
	// targetBand is q of Shailendra's target-delay rule (5.5).
	targetBand = 0.1
)

// law is what sets one window-based controller apart. S is its state per path.
type law[S any] interface {
	// observe sees every acknowledgement.
	observe(p *pathState[S], a Ack)
	// increase returns the bytes to add in congestion avoidance.
	increase(paths *pathTable[pathState[S]], p *pathState[S], a Ack) float64
	// decrease returns the window to keep after congestion.
	decrease(paths *pathTable[pathState[S]], p *pathState[S]) float64
}

// pathState is one path of a window-based controller.
type pathState[S any] struct {
	cwnd, ssthresh float64
	packet         float64
	srtt           time.Duration
	// reducedAt begins an episode of loss, which counts once.
	reducedAt time.Duration
	// recovering holds growth until data sent since then is acknowledged.
	recovering bool
	undo       undo[S]
	state      S
}

// undo is what to go back to if all of an episode's losses prove spurious.
type undo[S any] struct {
	cwnd, ssthresh float64
	state          S
	lost           int
	// done is set once that has happened. The episode has then cost nothing.
	done bool
}

// checkpoint makes the present state the one that an undo goes back to.
func (p *pathState[S]) checkpoint() {
	p.undo = undo[S]{cwnd: p.cwnd, ssthresh: p.ssthresh, state: p.state}
}

func (p *pathState[S]) rate() float64 { return float64(rateOf(p.cwnd, p.srtt)) }

// windowed is slow start, recovery and pacing as in RFC 9260, 7.2, around a law.
type windowed[S any] struct {
	pathTable[pathState[S]]
	law    law[S]
	target time.Duration
}

func newWindowed[S any](l law[S], target time.Duration) (Controller, error) {
	if target < 0 {
		return nil, errors.New("target delay is negative")
	}
	return &windowed[S]{law: l, target: target}, nil
}

func newPathState[S any](e PathUp) pathState[S] {
	packet := float64(e.PacketSize)
	return pathState[S]{
		cwnd:      min(4*packet, max(2*packet, 4404)), // RFC 9260, 7.2.1
		ssthresh:  math.MaxInt32,
		packet:    packet,
		srtt:      e.RTT,
		reducedAt: e.Now - 1,
	}
}

func (c *windowed[S]) OnPathUp(e PathUp) { c.add(e.Path, new(newPathState[S](e))) }

func (c *windowed[S]) OnAck(a Ack) {
	p := c.byID[a.Path]
	p.packet, p.srtt = float64(a.PacketSize), a.SmoothedRTT
	c.law.observe(p, a)
	if a.Marked > 0 {
		c.onMark(p, a)
		return
	}
	if a.Spurious > 0 && p.undo.lost > 0 {
		p.undo.lost -= a.Spurious
		if p.undo.lost <= 0 {
			p.cwnd, p.ssthresh, p.state, p.recovering = max(p.cwnd, p.undo.cwnd), p.undo.ssthresh, p.undo.state, false
			p.undo.done = true
		}
	}
	p.recovering = p.recovering && a.SentAt <= p.reducedAt
	if p.recovering || !c.belowTarget(p, a) {
		return
	}
	if !a.cwndLimited(p.cwnd) {
		return
	}
	// Slow start stops at ssthresh. A step beyond it would add a packet after each
	// loss, which is more than some laws cut.
	if p.cwnd < p.ssthresh {
		p.cwnd = min(p.cwnd+float64(a.Bytes), p.ssthresh)
	} else if !a.AppLimited {
		p.cwnd = max(p.cwnd+c.law.increase(&c.pathTable, p, a), p.packet)
	}
}

// onMark takes ECN's mark for a loss, once a round trip (RFC 3168, 6.1.2). A mark is
// never spurious, so the reduction stands even if the episode's losses are.
func (c *windowed[S]) onMark(p *pathState[S], a Ack) {
	if a.SentAt > p.reducedAt || p.undo.done {
		c.reduce(p, a.Now)
	}
	p.checkpoint()
}

// belowTarget applies Shailendra's target-delay rule (5.5): near the target the
// window stands still, and above it the window shrinks, once a round trip.
func (c *windowed[S]) belowTarget(p *pathState[S], a Ack) bool {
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
		p.checkpoint()
		c.reduce(p, l.Now)
	}
	p.undo.lost += l.Bytes
	if l.Timeout {
		p.cwnd, p.reducedAt, p.recovering = p.packet, l.Now, false
	}
}

func (c *windowed[S]) reduce(p *pathState[S], now time.Duration) {
	p.ssthresh = max(c.law.decrease(&c.pathTable, p), minSsthresh*p.packet)
	p.cwnd, p.reducedAt, p.recovering = min(p.cwnd, p.ssthresh), now, true
}

func (c *windowed[S]) OnResize(r Resize) { c.byID[r.Path].resize(r) }

func (p *pathState[S]) resize(r Resize) {
	if r.Idle {
		p.cwnd = max(p.cwnd*r.Scale, min(p.cwnd, minSsthresh*p.packet))
	} else {
		p.cwnd = max(p.cwnd*r.Scale, 2*p.packet) // Dahal, equation 6.3
	}
}

func (c *windowed[S]) Limits(id PathID) Limits {
	limits := c.byID[id].limits()
	limits.ECN = true
	return limits
}

func (p *pathState[S]) limits() Limits {
	gain := avoidancePacing
	if p.cwnd < p.ssthresh {
		gain = slowStartPacing
	}
	// The last packet may overrun the window, which matters if that is small.
	return Limits{Window: int(min(p.cwnd, math.MaxInt32)), Threshold: int(p.ssthresh), Pacing: rateOf(gain*(p.cwnd+p.packet), p.srtt)}
}

// stateless is for laws that need only the windows and round-trip times.
type stateless struct{}

func (stateless) observe(*pathState[stateless], Ack) {}

// renoIncrease is a packet per round trip.
func renoIncrease[S any](p *pathState[S], a Ack) float64 { return float64(a.Bytes) * p.packet / p.cwnd }
