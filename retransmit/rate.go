package retransmit

import "time"

// snapshot is the state of delivery when something was sent. Comparing it with
// the state at the acknowledgement gives a rate, as BBR measures it.
type snapshot struct {
	delivered   int64
	deliveredAt time.Duration
	// flightStart is the send time of what was last delivered.
	flightStart time.Duration
	appLimited  bool
}

type sampler struct {
	snapshot
	// limitedUntil is the delivered count at which a gap in sending has passed
	// through the path.
	limitedUntil int64
}

// MarkAppLimited notes that the path could have carried more than it was given.
func (l *Ledger) MarkAppLimited() {
	l.appLimited, l.limitedUntil = true, l.delivered+int64(l.inFlight)
}

func (s *sampler) restartSampling(now time.Duration) { s.deliveredAt, s.flightStart = now, now }

func (s *sampler) sampleRate(now time.Duration, newest *entry, minRTT time.Duration, out *Outcome) {
	s.delivered += int64(out.AckedBytes + out.SpuriousBytes)
	s.deliveredAt, s.flightStart = now, max(s.flightStart, newest.sentAt)
	if s.delivered > s.limitedUntil {
		s.appLimited = false
	}
	out.AppLimited = newest.appLimited
	// The longer interval keeps bunched acknowledgements from inflating the rate.
	if interval := max(now-newest.deliveredAt, newest.sentAt-newest.flightStart); interval >= minRTT {
		out.Rate = float64(s.delivered-newest.delivered) / interval.Seconds()
	}
}
