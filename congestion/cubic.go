package congestion

import (
	"math"
	"time"
)

// Cubic is CUBIC (RFC 9438), on each path by itself. Its name is "cubic".
type Cubic struct {
	// Target ("target") is as for [Reno].
	Target time.Duration
}

// New implements Factory.
func (c Cubic) New() (Controller, error) { return newWindowed(cubicLaw{}, c.Target) }

type cubicLaw struct{}

func (cubicLaw) observe(*pathState[cubicCurve], Ack) {}

func (cubicLaw) increase(_ *pathTable[pathState[cubicCurve]], p *pathState[cubicCurve], a Ack) float64 {
	return p.state.increase(p.cwnd, a)
}

func (cubicLaw) decrease(_ *pathTable[pathState[cubicCurve]], p *pathState[cubicCurve]) float64 {
	return p.state.decrease(p.cwnd)
}

const (
	cubicC     = 0.4
	cubicBeta  = 0.7
	cubicAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
)

// cubicCurve is the window's course between two losses.
type cubicCurve struct {
	peak float64 // W_max
	// elapsed runs only while the window is in use (RFC 9438, 5.8).
	elapsed, lastAck time.Duration
	start            float64 // cwnd_epoch; zero until the curve begins
	reno             float64 // W_est
}

// increase returns the bytes to add to the window.
func (c *cubicCurve) increase(cwnd float64, a Ack) float64 {
	if c.start == 0 {
		c.peak, c.start, c.reno, c.elapsed, c.lastAck = max(c.peak, cwnd), cwnd, cwnd, 0, a.Now
	}
	c.elapsed += min(a.Now-c.lastAck, a.SmoothedRTT)
	c.lastAck = a.Now
	packet, acked := float64(a.PacketSize), float64(a.Bytes)

	alpha := cubicAlpha
	if c.reno >= c.peak {
		alpha = 1
	}
	c.reno += alpha * packet * acked / cwnd

	scale := cubicC * packet
	t := (c.elapsed + a.SmoothedRTT).Seconds() - math.Cbrt((c.peak-c.start)/scale)
	target := min(max(scale*t*t*t+c.peak, cwnd), 1.5*cwnd)
	return max((target-cwnd)*acked/cwnd, min(c.reno-cwnd, acked))
}

// decrease returns the window after a loss.
func (c *cubicCurve) decrease(cwnd float64) float64 { return c.decreaseBy(cubicBeta, cwnd) }

// decreaseBy does so for any beta, with fast convergence (4.7).
func (c *cubicCurve) decreaseBy(beta, cwnd float64) float64 {
	peak := cwnd
	if cwnd < c.peak {
		peak = cwnd * (1 + beta) / 2
	}
	*c = cubicCurve{peak: peak}
	return cwnd * beta
}
