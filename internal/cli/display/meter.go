package display

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// meter is the recent readings of a count of bytes, the oldest first.
type meter []reading

type reading struct {
	at    time.Time
	bytes int64
}

func (m meter) add(at time.Time, bytes int64) meter {
	if len(m) > 0 && bytes < m[len(m)-1].bytes { // the count has started again
		m = nil
	}
	return append(m, reading{at, bytes}).since(at.Add(-etaSpan))
}

// since keeps the readings that span the time from start on.
func (m meter) since(start time.Time) meter {
	for len(m) > 1 && !m[1].at.After(start) {
		m = m[1:]
	}
	return m
}

func (m meter) rate(span time.Duration) units.Rate {
	last := m[len(m)-1]
	first := m.since(last.at.Add(-span))[0]
	return units.RateOf(last.bytes-first.bytes, last.at.Sub(first.at))
}
