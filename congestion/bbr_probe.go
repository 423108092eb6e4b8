package congestion

import (
	"math"
	"time"
)

const (
	// drainFactor is what a probe withholds, as a multiple of the queue. A flow with
	// 1/drainFactor of a bottleneck thereby removes just that queue, and keeps its
	// baseRTT. A smaller flow finds a higher one, and so sends more; a larger, less.
	drainFactor = 2.3
	// leastFill is the share of the BDP that a probe leaves in flight.
	leastFill = 0.67

	probeInterval = 2 * time.Second
	// probeRounds is the rounds between probes while baseRTT is moving.
	probeRounds = 4
	// alarmRounds is how many a long queue must last, to call for a probe.
	alarmRounds = 3
)

type probeState uint8

const (
	waiting   probeState = iota
	draining             // until the data in flight is down to the goal
	sampling             // sending at the earlier rate, so that no queue builds
	listening            // for the acknowledgements of that data
)

// rttProbe measures a path's baseRTT. It pauses the sender for part of a round trip,
// and times the packets that follow.
type rttProbe struct {
	state probeState
	goal  float64
	rate  Rate
	// The samples are of the data that was sent from drainedAt on.
	drainedAt time.Duration
	rtts      meanRTT
	lowest    time.Duration

	// confirmedAt is when baseRTT was last seen, and rounds counts those since a probe.
	confirmedAt time.Duration
	rounds      int
	// unsettled asks for another probe soon.
	unsettled bool
	// overfullRounds counts those in a row.
	overfullRounds int
	// found is what the last probe measured.
	found time.Duration
}

// due takes a round, and reports whether to start. Only a long queue interrupts a
// search for bandwidth.
func (pr *rttProbe) due(m *model, r round, now time.Duration, searching bool) bool {
	if pr.state != waiting {
		return false
	}
	pr.rounds++
	pr.overfullRounds++
	if !m.overfull(r.rtt) {
		pr.overfullRounds = 0
	}
	if r.rtt < m.baseRTT+m.target()/4 {
		pr.confirmedAt = now
	}
	stale := pr.unsettled || now-pr.confirmedAt > probeInterval
	return pr.overfullRounds >= alarmRounds || stale && !searching && pr.rounds >= probeRounds
}

func (pr *rttProbe) start(m *model) {
	if pr.state != waiting {
		return
	}
	queue := max(m.previous.rtt-m.baseRTT, m.target()/2)
	left := max(m.baseRTT+queue-scale(queue, drainFactor), scale(m.baseRTT, leastFill))
	pr.state, pr.rate = draining, max(m.previous.rate, rateOf(2*m.packet, m.baseRTT))
	pr.goal = max(m.previous.rate.during(left), 2*m.packet)
}

// onAck returns the new baseRTT, if this acknowledgement ends a probe.
func (pr *rttProbe) onAck(m *model, a Ack) (rtt time.Duration, measured bool) {
	end := pr.drainedAt + max(m.baseRTT/2, slack)
	switch {
	case pr.state == draining && float64(a.InFlight) <= pr.goal:
		pr.state, pr.drainedAt, pr.rtts, pr.lowest = sampling, a.Now, meanRTT{}, math.MaxInt64
		return 0, false
	case pr.state == sampling && a.Now >= end:
		pr.state = listening
	}
	if pr.state < sampling || a.SentAt < pr.drainedAt || a.RTT == 0 {
		return 0, false
	}
	pr.rtts.add(a)
	pr.lowest = min(pr.lowest, a.RTT)
	if a.SentAt < end {
		return 0, false
	}
	return pr.finish(m), true
}

func (pr *rttProbe) finish(m *model) time.Duration {
	// cwnd must cover the mean. But one pause of the link raises that, so a rise
	// beyond the jitter must show in every sample. On an uneven link, it must show in
	// two probes, unless baseRTT is still the handshake's.
	plausible, before := m.baseRTT+m.jitter, pr.found
	pr.found = max(pr.lowest, min(pr.rtts.mean(), plausible))
	pr.unsettled = (pr.found - m.baseRTT).Abs() > m.noise()
	pr.state, pr.confirmedAt, pr.rounds, pr.overfullRounds = waiting, pr.drainedAt, 0, 0
	if m.uneven() && before > 0 {
		return min(pr.found, max(before, plausible))
	}
	return pr.found
}

func (pr *rttProbe) limitCwnd(cwnd float64) float64 {
	if pr.state == draining {
		return min(cwnd, pr.goal)
	}
	return cwnd
}

func (pr *rttProbe) limitPacing(rate Rate) Rate {
	if pr.state == sampling {
		return min(rate, pr.rate)
	}
	return rate
}
