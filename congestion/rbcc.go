package congestion

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"
)

// RBCC is Dahal's RTT based congestion control (A Study on Transport Layer
// Congestion Controls, 3.3 and 4.1). Each path's window grows while its round
// trip is below a threshold and shrinks above it, in proportion to the
// difference. A loss halves the window. Its name is "rbcc".
type RBCC struct {
	// F ("f") is the threshold as a multiple of the least round trip. It must
	// be above 1. Zero means 2.
	F float64
	// Dynamic ("dynamic") finds the multiple by probing (4.4), in place of F.
	Dynamic bool
	// Base ("base"), unless zero, is the least round trip, known beforehand as
	// in the thesis. Otherwise it is measured.
	Base time.Duration
}

type (
	// RBCCWL is RBCC for wireless links (5.2): it takes smaller steps, and a
	// loss leaves the window alone. Its name is "rbcc-wl".
	RBCCWL RBCC
	// RBCA, RTT based congestion avoidance, is RBCC-WL fitted to SCTP (6.1.1).
	// Once both count bytes and allow for the receiver's delay, as here, the
	// two are the same rule. Its name is "rbca".
	RBCA RBCC
)

// New implements Factory.
func (r RBCC) New() (Controller, error) { return rbccLaw{RBCC: r}.controller() }

// New implements Factory.
func (r RBCCWL) New() (Controller, error) { return rbccLaw{RBCC: RBCC(r), wireless: true}.controller() }

// New implements Factory.
func (r RBCA) New() (Controller, error) { return RBCCWL(r).New() }

type rbccLaw struct {
	RBCC
	wireless bool
}

func (l rbccLaw) controller() (Controller, error) {
	switch {
	case l.F != 0 && l.Dynamic:
		return nil, errors.New("f and dynamic exclude each other")
	case l.F != 0 && !(l.F > 1) || math.IsInf(l.F, 0):
		return nil, fmt.Errorf("f is %v, and must be above 1", l.F)
	case l.Base < 0:
		return nil, errors.New("base is negative")
	}
	// As in the thesis there is no pacing, under which SPC switches too often.
	return &delayBased[dynamicThreshold]{law: l, heedsLoss: !l.wireless}, nil
}

// step is equation 3.4, or 5.3 and 6.1. The thesis acknowledges each packet, so
// a SACK for several takes as many steps.
func (l rbccLaw) step(p *delayPath[dynamicThreshold], a Ack) float64 {
	factor := cmp.Or(l.F, 2)
	if l.Dynamic {
		factor = p.law.observe(a.RTT, p.cwnd/p.packet)
	}
	threshold := max(factor*float64(cmp.Or(l.Base, p.base.withHandshake)), float64(cmp.Or(l.Base, p.base.least)+minQueueing))
	rtt := float64(a.RTT)
	p.base.target = time.Duration(threshold)
	scale := min(rtt, threshold)
	if l.wireless {
		scale = max(rtt, threshold)
	}
	return (threshold - rtt) / scale * float64(a.Bytes)
}
