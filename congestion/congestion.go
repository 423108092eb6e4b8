// Package congestion holds the congestion controllers, and the interface for
// writing another. A controller is the sender's own choice: the peer need not
// know it.
//
// Sizes are in bytes, chunk headers included. Times such as Ack.Now are
// offsets from an arbitrary origin, so that a controller runs unchanged in
// virtual time.
package congestion

import "time"

// PathID names a path within its association. An id can return after
// OnPathDown, and is then a new path.
type PathID uint8

// Rate is a speed in bytes per second.
type Rate float64

// Factory makes a controller for each association. The exported algorithms are
// Factories whose zero values are ready to use.
type Factory interface {
	// New returns an error if the Factory's parameters are out of range.
	New() (Controller, error)
}

// Controller decides how much each path of one association may send. It sees
// all the paths, so that it can couple them. Its methods are never called
// concurrently, name only paths that are up, and must not block.
type Controller interface {
	OnPathUp(PathUp)
	OnPathDown(PathDown)
	OnAck(Ack)
	// OnLoss comes before the OnAck for the same SACK.
	OnLoss(Loss)
	OnResize(Resize)
	// Limits is asked after each event on the path, and must be cheap.
	Limits(PathID) Limits
}

// Limits say how much a path may send, and how fast.
type Limits struct {
	// Window is the congestion window (cwnd): the most that may be in flight. One
	// packet may always be.
	Window int
	// Pacing is the rate to send at. Zero turns pacing off.
	Pacing Rate
	// Burst is how much may leave at once, if that is more than a millisecond's
	// worth of Pacing.
	Burst int
	// Threshold is the slow-start threshold (ssthresh), if the controller has one.
	Threshold int
	// Capacity is the rate that the scheduler should count on. Zero stands for one
	// Window per round trip.
	Capacity Rate
	// ECN lets routers mark the path's packets rather than drop them. The controller
	// must then answer [Ack.Marked] as it would a loss (RFC 3168).
	ECN bool
}

// PathUp announces a path that is new, or back after failing.
type PathUp struct {
	Now        time.Duration
	Path       PathID
	PacketSize int
	// RTT is a first guess.
	RTT time.Duration
}

// PathDown announces that a path has failed or been closed.
type PathDown struct {
	Now  time.Duration
	Path PathID
}

// Ack describes what one SACK newly acknowledged on a path.
type Ack struct {
	Now   time.Duration
	Path  PathID
	Bytes int
	// Spurious is how much more has arrived after being reported as lost.
	Spurious int
	// Marked is how many more packets have arrived with ECN's mark for congestion.
	// It stays zero unless the controller asks for [Limits.ECN].
	Marked int
	// SentAt is when the newest of this data was sent.
	SentAt time.Duration
	// InFlight is what remains in flight.
	InFlight   int
	PacketSize int

	// RTT is this SACK's sample, less the receiver's delay, or zero.
	RTT                 time.Duration
	SmoothedRTT, MinRTT time.Duration
	// Delivery is the rate over about the last round trip, or zero.
	Delivery Rate
	// AppLimited says that the data was sent while the path had room for more.
	AppLimited bool
}

// cwndLimited reports whether at least half of cwnd was in flight when the SACK
// arrived. An emptier window has not been tested, and must not grow.
func (a Ack) cwndLimited(cwnd float64) bool { return 2*float64(a.InFlight+a.Bytes) >= cwnd }

// Loss describes data that is given up as lost.
type Loss struct {
	Now   time.Duration
	Path  PathID
	Bytes int
	// Runs is how many runs of consecutive losses begin in this data.
	Runs int
	// SentAt is when the newest of this data was sent.
	SentAt time.Duration
	// InFlight is what remains in flight.
	InFlight int
	// Timeout is set if the path fell silent, and all its data was given up.
	Timeout bool
}

// Resize asks the controller to multiply a path's congestion window by Scale,
// because the window may be out of date.
type Resize struct {
	Now  time.Duration
	Path PathID
	// Scale is between 0 and 1.
	Scale float64
	// Idle is set if the path has been unused (RFC 9260, 7.2.1). Otherwise
	// the scheduler is asking, as SPC does when it switches to the path.
	Idle bool
}

// during returns the bytes that pass in d.
func (r Rate) during(d time.Duration) float64 { return float64(r) * d.Seconds() }

func rateOf(bytes float64, d time.Duration) Rate {
	return Rate(bytes / max(d, time.Microsecond).Seconds())
}
