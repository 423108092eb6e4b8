package assoc

import (
	"math"
	"time"
)

const (
	// Never is the deadline of an association that waits for nothing.
	Never time.Duration = math.MaxInt64
	// longAgo is the time of what has not happened, and is safe to subtract.
	longAgo time.Duration = math.MinInt64 / 4
)

// alarm is a time to act at. The zero value is not set.
type alarm struct {
	time  time.Duration
	armed bool
}

func alarmAt(at time.Duration) alarm { return alarm{at, true} }

func (t *alarm) set(at time.Duration) { *t = alarmAt(at) }
func (t *alarm) stop()                { t.armed = false }

func (t *alarm) at() time.Duration { return when(t.time, t.armed) }

// rings reports whether the time has come, and if so stops the alarm.
func (t *alarm) rings(now time.Duration) bool {
	due := t.at() <= now
	t.armed = t.armed && !due
	return due
}

// retry times the repeats of a request.
type retry struct {
	alarm
	tries int
}

// sent counts a try. The wait for an answer doubles from first up to limit.
func (r *retry) sent(now, first, limit time.Duration) {
	r.set(now + backoff(first, r.tries, limit))
	r.tries++
}

// onProgress lets the waits start short again.
func (r *retry) onProgress() { r.tries = min(r.tries, 1) }

func backoff(first time.Duration, doublings int, limit time.Duration) time.Duration {
	return min(first<<min(doublings, 16), max(first, limit))
}

func when(at time.Duration, ok bool) time.Duration {
	if !ok {
		return Never
	}
	return at
}
