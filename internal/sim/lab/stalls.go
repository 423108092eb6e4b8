package lab

import (
	"math"
	"time"
)

// stalls finds a reader's longest wait for more data.
type stalls struct {
	// warmup is the time before which no waiting counts.
	warmup    time.Duration
	received  int64
	arrivedAt time.Duration
	longest   time.Duration
}

// note takes the total that the reader has by now.
func (s *stalls) note(now time.Duration, received int64) {
	if received == s.received {
		return
	}
	if s.received > 0 {
		s.longest = s.longestBy(now)
	}
	s.received, s.arrivedAt = received, now
}

// longestBy includes a wait that is still going on.
func (s *stalls) longestBy(now time.Duration) time.Duration {
	return max(s.longest, now-max(s.arrivedAt, s.warmup))
}

func (s *stalls) result(end time.Duration) float64 {
	if s.received == 0 || end <= s.warmup {
		return math.NaN()
	}
	return milliseconds(s.longestBy(end))
}
