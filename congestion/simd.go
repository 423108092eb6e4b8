package congestion

import (
	"cmp"
	"math"
	"time"
)

// SIMD is the window law of square increase and multiplicative decrease, on
// each path by itself: the window grows with the square of the time since the
// last loss, at a pace that gives it about Reno's share. Its name is "simd".
type SIMD struct {
	// Beta ("beta") is the share of the window given up at a loss, and must be
	// below 1. Zero means 1/16.
	Beta float64
	// Target ("target") is as for [Reno].
	Target time.Duration
}

// New implements Factory.
func (s SIMD) New() (Controller, error) {
	if err := checkBeta(s.Beta); err != nil {
		return nil, err
	}
	return newWindowed(simdLaw{cmp.Or(s.Beta, 1.0/16)}, s.Target)
}

// simdEpoch is the time between two losses.
type simdEpoch struct{ alpha, rounds float64 }

type simdLaw struct{ beta float64 }

func (simdLaw) observe(*pathState[simdEpoch], Ack) {}

// increase follows w = w₀ + (αt/2)², which solves Trivesaloor Narayanan's
// equation 1.6. Taken step by step, that equation would never leave w₀.
func (simdLaw) increase(_ *pathTable[pathState[simdEpoch]], p *pathState[simdEpoch], a Ack) float64 {
	e := &p.state
	before := e.rounds
	e.rounds += float64(a.Bytes) / p.cwnd
	return min(e.alpha*e.alpha/4*(e.rounds*e.rounds-before*before)*p.packet, float64(a.Bytes))
}

// decrease sets the next epoch's α by equation 1.7.
func (l simdLaw) decrease(_ *pathTable[pathState[simdEpoch]], p *pathState[simdEpoch]) float64 {
	p.state = simdEpoch{alpha: 3 * math.Sqrt(l.beta) / ((1 - 2*l.beta/3) * math.Sqrt(2*p.cwnd/p.packet))}
	return p.cwndAfterCut(l.beta * p.cwnd)
}
