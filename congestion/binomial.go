package congestion

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// AIMD is the window law of additive increase and multiplicative decrease: a
// window of w packets gains Alpha each round trip, and gives up Beta·w at a
// loss. It acts on each path by itself, as do its kin [SQRT], [IIAD] and
// [MIMD]. Its name is "aimd".
type AIMD struct {
	// Alpha ("alpha") scales the increase. Zero means 1.
	Alpha float64
	// Beta ("beta") scales the decrease, and must be below 1. Zero means 0.5.
	Beta float64
	// Target ("target") is as for [Reno].
	Target time.Duration
}

type (
	// SQRT gains Alpha/√w and gives up Beta·√w. The defaults, 1 and 2/3, take
	// about Reno's share. Its name is "sqrt".
	SQRT AIMD
	// IIAD gains Alpha/w and gives up Beta. The defaults, 1 and 2/3, take about
	// Reno's share. Its name is "iiad".
	IIAD AIMD
	// MIMD gains Alpha·w and gives up Beta·w. The defaults are 0.01 and 0.125.
	// Its flows do not converge to equal shares. Its name is "mimd".
	MIMD AIMD
)

// New implements Factory.
func (a AIMD) New() (Controller, error) { return binomial{k: 0, l: 1, alpha: 1, beta: 0.5}.with(a) }

// New implements Factory.
func (s SQRT) New() (Controller, error) {
	return binomial{k: 0.5, l: 0.5, alpha: 1, beta: 2.0 / 3}.with(AIMD(s))
}

// New implements Factory.
func (i IIAD) New() (Controller, error) {
	return binomial{k: 1, l: 0, alpha: 1, beta: 2.0 / 3}.with(AIMD(i))
}

// New implements Factory.
func (m MIMD) New() (Controller, error) {
	return binomial{k: -1, l: 1, alpha: 0.01, beta: 0.125}.with(AIMD(m))
}

// binomial gains alpha/w^k each round trip, and gives up beta·w^l (Trivesaloor
// Narayanan, chapter I).
type binomial struct {
	stateless
	k, l, alpha, beta float64
}

func (b binomial) with(p AIMD) (Controller, error) {
	if !(p.Alpha >= 0) || math.IsInf(p.Alpha, 0) {
		return nil, fmt.Errorf("alpha is %v, and must be a positive number", p.Alpha)
	}
	if err := checkBeta(p.Beta); err != nil {
		return nil, err
	}
	b.alpha, b.beta = cmp.Or(p.Alpha, b.alpha), cmp.Or(p.Beta, b.beta)
	return newWindowed(b, p.Target)
}

func checkBeta(beta float64) error {
	if !(beta >= 0 && beta < 1) {
		return fmt.Errorf("beta is %v, and must be between 0 and 1", beta)
	}
	return nil
}

func (b binomial) increase(_ *pathTable[pathState[stateless]], p *pathState[stateless], a Ack) float64 {
	return min(b.alpha/math.Pow(p.cwnd/p.packet, b.k)*renoIncrease(p, a), float64(a.Bytes))
}

func (b binomial) decrease(_ *pathTable[pathState[stateless]], p *pathState[stateless]) float64 {
	return p.cwndAfterCut(b.beta * math.Pow(p.cwnd/p.packet, b.l) * p.packet)
}

// cwndAfterCut returns cwnd less some bytes. Slow start overshoots by up to a
// whole cwnd, which a law with small cuts would take hundreds of losses to give
// back, so a loss in slow start costs at least half.
func (p *pathState[S]) cwndAfterCut(bytes float64) float64 {
	if p.cwnd < p.ssthresh {
		bytes = max(bytes, p.cwnd/2)
	}
	return p.cwnd - bytes
}
