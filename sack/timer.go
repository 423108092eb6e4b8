package sack

import "time"

// MaxDelay is the longest that a Timer holds back a SACK.
const MaxDelay = 10 * time.Millisecond

const (
	// At high rates a SACK for every second packet would cost as much as the
	// data. They are then spaced in time, up to a number of packets.
	spacing      = 500 * time.Microsecond
	maxUnacked   = 64
	usualUnacked = 2 // RFC 9260, 6.2
	// A longer round trip needs only so many SACKs, but one in maxSpacing. More
	// would fill a thin uplink.
	sacksPerRTT = 10
	maxSpacing  = 4 * time.Millisecond
)

// Timer decides when a SACK is due. The zero value owes none.
type Timer struct {
	owed     bool
	packets  int
	due      time.Duration
	lastSent time.Duration
	rtt      time.Duration
}

// SetRTT lets the SACKs be further apart, on a path with a long round trip.
func (t *Timer) SetRTT(rtt time.Duration) { t.rtt = rtt }

// OnPacket counts a packet that carried data.
func (t *Timer) OnPacket(now time.Duration) {
	t.packets++
	switch {
	case t.packets >= maxUnacked:
		t.Demand(now)
	case t.packets >= usualUnacked:
		t.Demand(max(now, t.lastSent+min(max(t.rtt/sacksPerRTT, spacing), maxSpacing)))
	default:
		t.Demand(now + MaxDelay)
	}
}

// Demand makes a SACK due no later than the given time.
func (t *Timer) Demand(at time.Duration) {
	if !t.owed || at < t.due {
		t.owed, t.due = true, at
	}
}

// Due returns when a SACK must be sent, if one is owed.
func (t *Timer) Due() (at time.Duration, owed bool) { return t.due, t.owed }

// OnSack notes that a SACK was sent.
func (t *Timer) OnSack(now time.Duration) { *t = Timer{lastSent: now, rtt: t.rtt} }
