package congestion

import "time"

// The constants of Dahal's sections 4.4 and 4.5.8. Steps are shares of the
// threshold, and runs are counts of acknowledgements.
const (
	firstFactor = 1.1
	leastFactor = 1.025

	probeRaise = 0.12 // α1
	probeLower = 0.05 // β1
	leanRaise  = 0.05 // α2
	bullyLower = 0.03 // β2

	probeRun  = 2  // γ1, γ2
	settleRun = 5  // γ31, −γ32
	stateRun  = 15 // γ41, γ42, γ51, γ52
	maxProbes = 20 // probe_clamp
)

// dynamicThreshold finds RBCC's threshold, as a multiple of the least round
// trip, from how the window and the round trip move.
type dynamicThreshold struct {
	factor   float64
	lastRTT  time.Duration
	lastCwnd float64
	// falls (rtt_count) is the run of falling round trips, or if negative, of
	// rising ones. growth is likewise the run of windows that grew, or did not.
	falls, growth int

	// The probe phase.
	settled        bool
	raises, lowers int
	oddAck         bool

	// The normal phase: for how many acknowledgements a state's signs have
	// shown, and how many times in a row each state has been declared.
	signs, leans, bullies int
}

// observe takes a round trip and the window in packets, and returns the multiple.
func (d *dynamicThreshold) observe(rtt time.Duration, cwnd float64) float64 {
	if d.factor == 0 {
		d.factor, d.lastRTT, d.lastCwnd = firstFactor, rtt, cwnd
	}
	d.growth = extend(d.growth, cwnd > d.lastCwnd)
	d.falls = extend(d.falls, rtt < d.lastRTT)
	if rtt == d.lastRTT {
		d.falls = 0
	}
	d.lastRTT, d.lastCwnd = rtt, cwnd
	if d.settled {
		d.watch(cwnd)
	} else {
		d.probe(cwnd)
	}
	d.factor = max(d.factor, leastFactor)
	return d.factor
}

// extend lengthens a run upward or downward, or begins one the other way.
func extend(run int, up bool) int {
	if up {
		return max(run, 0) + 1
	}
	return min(run, 0) - 1
}

// probe is heuristics I to III. A probe is a change of the threshold, and each
// tightens the test for a raise and loosens that for a cut.
func (d *dynamicThreshold) probe(cwnd float64) {
	probes := d.raises + d.lowers
	raiseClamp, lowerClamp := min(-5+probes, 2), min(-10+probes, -2)
	d.oddAck = !d.oddAck
	switch {
	case probes >= maxProbes || d.growth >= settleRun && d.falls <= -settleRun:
		d.settled = true
	case d.growth <= -probeRun && d.falls >= 0 && cwnd <= 1.5, d.falls >= raiseClamp && !d.oddAck:
		d.raises++
		d.factor *= 1 + probeRaise/float64(d.raises)
	case d.growth >= probeRun && d.falls <= lowerClamp:
		d.lowers++
		d.factor *= 1 - probeLower/float64(d.lowers)
	}
}

// watch is heuristics IV and V.
func (d *dynamicThreshold) watch(cwnd float64) {
	const lowerClamp = -10
	lean := d.growth <= -stateRun && d.falls >= 0 && cwnd <= 2
	bully := d.growth >= stateRun && d.falls <= lowerClamp && cwnd > 2
	if -stateRun < d.growth && d.growth < stateRun {
		d.signs = 0
	}
	if !lean && !bully {
		return
	}
	d.signs++
	if d.signs <= stateRun {
		return
	}
	if lean {
		d.leans, d.bullies = d.leans+1, 0
		d.factor *= 1 + leanRaise/float64(d.leans)
	} else {
		d.leans, d.bullies = 0, d.bullies+1
		d.factor *= 1 - bullyLower/float64(d.bullies)
	}
	d.signs, d.falls, d.growth = 0, 0, 0
}
