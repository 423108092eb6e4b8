package retransmit

import (
	"cmp"
	"time"
)

const (
	// initialRTT stands in until something is known of a path.
	initialRTT = 100 * time.Millisecond
	// granularity is the precision that timers are trusted to have.
	granularity = time.Millisecond
	// minRTTLife lets the minimum follow a route that has become longer.
	minRTTLife = 30 * time.Second
	// The usual round trip rises by at most one part in usualSlope of the time that
	// passes.
	usualSlope = 6
)

// RTT estimates a path's round-trip time (RFC 9260, 6.3.1). The zero value
// knows nothing yet.
type RTT struct {
	smoothed, variation time.Duration
	measured            bool
	// The minimum is the lower of two periods', the current one and the last.
	minimum, lastMinimum time.Duration
	periodStart          time.Duration
	usual, sampledAt     time.Duration
}

// Guess sets an estimate that the first sample replaces.
func (r *RTT) Guess(rtt time.Duration) {
	rtt = max(rtt, time.Microsecond)
	*r = RTT{smoothed: rtt, variation: rtt / 2, minimum: rtt, lastMinimum: rtt, usual: rtt}
}

// Sample adds a measurement.
func (r *RTT) Sample(now, rtt time.Duration) {
	rtt = max(rtt, time.Microsecond)
	if !r.measured {
		r.Guess(rtt)
		r.measured, r.periodStart, r.sampledAt = true, now, now
		return
	}
	if now-r.periodStart > minRTTLife {
		r.lastMinimum, r.minimum, r.periodStart = r.minimum, rtt, now
	}
	r.minimum = min(r.minimum, rtt)
	r.usual, r.sampledAt = min(rtt, r.usual+min((now-r.sampledAt)/usualSlope, patience/2)), now
	r.variation += ((r.smoothed - rtt).Abs() - r.variation) / 4
	r.smoothed += (rtt - r.smoothed) / 8
}

// Smoothed returns the moving average.
func (r *RTT) Smoothed() time.Duration {
	if r.smoothed == 0 {
		return initialRTT
	}
	return r.smoothed
}

// Usual returns a round trip that follows the samples down at once, and up only
// slowly. A freeze or a fade hardly moves it.
func (r *RTT) Usual() time.Duration { return cmp.Or(r.usual, initialRTT) }

// Min returns the lowest recent sample.
func (r *RTT) Min() time.Duration {
	if r.smoothed == 0 {
		return initialRTT
	}
	return min(r.minimum, r.lastMinimum)
}

// Bound returns a time within which an immediate answer should come.
func (r *RTT) Bound() time.Duration {
	if r.smoothed == 0 {
		return 3 * initialRTT
	}
	return r.smoothed + max(4*r.variation, granularity)
}
