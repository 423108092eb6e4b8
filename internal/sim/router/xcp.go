package router

import (
	"math"
	"time"
)

// The constants of the efficiency controller, and the share of the traffic that
// is shuffled (Trivesaloor Narayanan, chapter III).
const (
	xcpAlpha = 0.4
	xcpBeta  = 0.226
	xcpGamma = 0.1

	// Below shortestInterval a busy machine's timers would be all that is measured.
	shortestInterval = 10 * time.Millisecond
	longestInterval  = time.Second
)

// xcp decides once in each control interval, from what it measured in the last.
// Its feedback is in bytes per second until it goes into a packet.
type xcp struct {
	law        law
	start, end time.Duration

	input, leastQueued int
	// The mean round trip is over flows, and not over packets (equation 3.2).
	rttSum, rttWeight  float64
	increase, decrease budget
}

// budget is feedback of one sign, which packets share by their weights.
type budget struct{ left, perWeight, weights float64 }

// renew expects the weights of the last interval again, times stretch.
func (b *budget) renew(total, stretch float64) {
	if b.weights > 0 {
		*b = budget{left: total, perWeight: total / (b.weights * stretch)}
	} else {
		*b = budget{}
	}
}

func (b *budget) spend(weight float64) float64 {
	share := min(b.perWeight*weight, b.left)
	b.left, b.weights = b.left-share, b.weights+weight
	return share
}

// meter sees every packet that counts as load.
func (x *xcp) meter(now time.Duration, load Load, size int) {
	if now >= x.end {
		x.control(now, load)
	}
	x.input, x.leastQueued = x.input+size, min(x.leastQueued, load.Queued)
}

// control is the efficiency controller (equation 3.3).
func (x *xcp) control(now time.Duration, load Load) {
	interval := shortestInterval
	if x.rttWeight > 0 {
		interval = min(max(time.Duration(x.rttSum/x.rttWeight*float64(time.Second)), interval), longestInterval)
	}
	d, elapsed := interval.Seconds(), max(now-x.start, shortestInterval).Seconds()
	input := float64(x.input) / elapsed
	change := xcpAlpha*(load.Rate-input) - xcpBeta*float64(min(x.leastQueued, load.Queued))/d
	shuffled := max(xcpGamma*input-math.Abs(change), 0)
	x.increase.renew(shuffled+max(change, 0), d/elapsed)
	x.decrease.renew(shuffled+max(-change, 0), d/elapsed)
	*x = xcp{law: x.law, start: now, end: now + interval, leastQueued: math.MaxInt, increase: x.increase, decrease: x.decrease}
}

// allocate is the fairness controller. It returns a change to the window.
func (x *xcp) allocate(e *epoch, c senderState, size int) float64 {
	// Over an interval, these add up to the same for each flow.
	share := float64(size) / c.rate()
	x.rttSum, x.rttWeight = x.rttSum+share*c.rtt, x.rttWeight+share
	e.follow(x.start, c, size)
	up, down := x.law(c.rate(), e)
	return (x.increase.spend(share*up) - x.decrease.spend(share*down)) * c.rtt
}

// law returns the weights by which a flow's rate rises and falls. Only their
// ratios to those of other flows matter, so the laws' constants are left out.
type law func(rate float64, e *epoch) (up, down float64)

// binomial rises by 1/rate^k, and falls by rate^l.
func binomial(k, l float64) law {
	return func(rate float64, _ *epoch) (up, down float64) { return math.Pow(rate, -k), math.Pow(rate, l) }
}

// simd is equation 3.8.
func simd(rate float64, e *epoch) (up, down float64) { return math.Sqrt(e.gain(rate) / e.peak), rate }

// fourthRootSIMD is the variant of chapters IV and V, which looks one step back.
func fourthRootSIMD(rate float64, e *epoch) (up, down float64) {
	return math.Sqrt(math.Sqrt(e.gain(e.previous) / e.peak)), rate
}

// epoch is the history that SIMD needs. The thesis leaves open what ends an
// epoch under XCP. Here it is a control interval in which the window shrank.
type epoch struct {
	interval time.Duration
	cwnd     float64
	// These are rates: at the start of this interval and of the last, before and
	// after the latest decrease, and of one packet per round trip.
	current, previous, peak, base, step float64
}

func (e *epoch) follow(interval time.Duration, c senderState, size int) {
	rate := c.rate()
	switch {
	case e.cwnd == 0:
		*e = epoch{current: rate, previous: rate, peak: rate, base: rate}
	case e.interval == interval:
		return
	case c.cwnd < e.cwnd:
		e.peak, e.base = e.current, rate
		fallthrough
	default:
		e.previous, e.current = e.current, rate
	}
	e.interval, e.cwnd, e.step = interval, c.cwnd, float64(size)/c.rtt
}

// gain is at least a step, or a flow would never leave its base.
func (e *epoch) gain(rate float64) float64 { return max(rate-e.base, e.step) }
