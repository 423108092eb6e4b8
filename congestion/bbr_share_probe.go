package congestion

import "time"

const (
	shareProbeInterval = 5 * time.Second
	// The rounds of a measurement. Each shows the data sent in the one before.
	beforeRound = 1
	liftRound   = 2
	dipRound    = 3
	afterRound  = 5
	// settleRounds is how long other flows take to answer a loss.
	settleRounds = 3
)

// shareProbe measures a sender's share of a bottleneck that has a standing
// queue. It withholds part of cwnd for two round trips. The queue shrinks by
// those bytes, so the RTT falls by the time that the bottleneck takes to send
// them. That gives the bottleneck's rate.
type shareProbe struct {
	// round counts up from zero during a measurement. Below zero it waits.
	round       int
	notBefore   time.Duration
	dip         float64
	before, low time.Duration
}

func (g *shareProbe) restart(now time.Duration) {
	*g = shareProbe{round: -settleRounds, notBefore: now}
}

func (g *shareProbe) running() bool { return g.round >= 0 }

func (g *shareProbe) withheld() float64 {
	if g.running() && g.round < liftRound {
		return g.dip
	}
	return 0
}

// afterRound returns the share, if the round has completed a measurement. The
// share is zero if withholding data did not lower the RTT: the extra delay is
// then a longer route, and not a queue.
func (g *shareProbe) afterRound(r round, cwnd float64, minRTT, now time.Duration) (share float64, ok bool) {
	rtt := r.meanRTT()
	if r.appLimited {
		g.restart(now)
	}
	if now < g.notBefore {
		return 0, false
	}
	g.round++
	switch g.round {
	case 0: // little enough that the queue stays
		g.dip = cwnd * min(0.4, 0.75*(1-minRTT.Seconds()/rtt.Seconds()))
	case beforeRound:
		g.before = rtt
	case dipRound:
		g.low = rtt
	case afterRound:
		// The round trip must have come back, or something else has moved it.
		high, dip := (g.before+rtt)/2, g.dip
		fall, drift := high-g.low, (rtt - g.before).Abs()
		g.restart(now)
		if drift > max(fall/2, slack) || dip <= 0 {
			return 0, false
		}
		g.notBefore = now + shareProbeInterval
		if fall >= slack/2 {
			share = fall.Seconds() / high.Seconds() * cwnd / dip
		}
		return share, fall > -slack
	}
	return 0, false
}
