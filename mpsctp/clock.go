package mpsctp

import "time"

var (
	processStart = time.Now()
	// bubbleStart is where the clock of a testing/synctest bubble begins.
	bubbleStart = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
)

// now is the core's clock, which must not be negative.
func now() time.Duration {
	if elapsed := time.Since(processStart); elapsed >= 0 {
		return elapsed
	}
	return time.Since(bubbleStart) // the real clock is monotonic, so this is a bubble's
}

// timeOf returns the time at which the core's clock read at.
func timeOf(at time.Duration) time.Time { return time.Now().Add(at - now()) }
