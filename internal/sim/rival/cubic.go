package rival

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// Cubic is CUBIC (RFC 9438) without pacing or ECN. It leaves slow start when the
// delay rises, as HyStart does.
type Cubic struct{}

// New implements congestion.Factory.
func (Cubic) New() (congestion.Controller, error) {
	return newPerPath(func(e congestion.PathUp) flow {
		return &cubic{cwnd: initialPackets, packet: float64(e.PacketSize), slowStart: true, reducedAt: -1}
	})
}

// cubic counts windows in packets.
type cubic struct {
	cwnd, packet float64
	slowStart    bool
	rounds       rounds
	// roundMin is the least of this round's samples.
	roundMin time.Duration
	samples  int

	wMax, wReno, k   float64
	epoch, reducedAt time.Duration
}

const (
	cubicScale = 0.4
	cubicBeta  = 0.7
)

func (c *cubic) onAck(a congestion.Ack) {
	c.packet = float64(a.PacketSize)
	acked := float64(a.Bytes) / c.packet
	switch {
	case a.SentAt <= c.reducedAt || a.AppLimited:
	case c.slowStart:
		c.cwnd += acked
		if c.delayRose(a) {
			c.beginEpoch(a.Now, c.cwnd)
		}
	default:
		c.wReno += 3 * (1 - cubicBeta) / (1 + cubicBeta) * acked / c.cwnd
		target := c.wMax + cubicScale*math.Pow((a.Now-c.epoch+a.MinRTT).Seconds()-c.k, 3)
		c.cwnd += acked * min(max(max(target, c.wReno)-c.cwnd, 0)/c.cwnd, 0.5)
	}
}

func (c *cubic) delayRose(a congestion.Ack) bool {
	const leastWindow, leastSamples = 16, 8
	if c.rounds.advance(a) {
		c.roundMin, c.samples = math.MaxInt64, 0
	}
	if a.RTT > 0 {
		c.roundMin, c.samples = min(c.roundMin, a.RTT), c.samples+1
	}
	rise := min(max(a.MinRTT/8, 4*time.Millisecond), 16*time.Millisecond)
	return c.cwnd >= leastWindow && c.samples > leastSamples && c.roundMin >= a.MinRTT+rise
}

func (c *cubic) beginEpoch(now time.Duration, wMax float64) {
	c.slowStart, c.epoch, c.wMax, c.wReno = false, now, wMax, c.cwnd
	c.k = math.Cbrt(max(wMax-c.cwnd, 0) / cubicScale)
}

func (c *cubic) onLoss(l congestion.Loss) {
	if l.SentAt <= c.reducedAt {
		return
	}
	wMax := c.cwnd
	if c.cwnd < c.wMax { // fast convergence
		wMax *= (1 + cubicBeta) / 2
	}
	c.cwnd, c.reducedAt = max(c.cwnd*cubicBeta, 2), l.Now
	c.beginEpoch(l.Now, wMax)
}

func (*cubic) resize(float64) {}

func (c *cubic) limits() congestion.Limits { return congestion.Limits{Window: int(c.cwnd * c.packet)} }
