package congestion

import (
	"cmp"
	"fmt"
	"time"
)

// BERP is Shailendra's bandwidth estimation based resource pooling (Multipath
// Transport and Flow Division for Multihomed Hosts, 4.5). It links increases as
// LIA does. At a loss, a path that has a tenth of the total bandwidth gives up a
// tenth of its window, and so on. Its name is "berp".
type BERP struct {
	// Cap ("cap") is the most of its window that a path gives up at a loss, up
	// to 1. Zero means 0.5. The thesis has no cap, so that one loss empties the
	// window of a lone path.
	Cap float64
	// Target ("target") is as for [Reno].
	Target time.Duration
}

// New implements Factory.
func (b BERP) New() (Controller, error) {
	if !(b.Cap >= 0 && b.Cap <= 1) {
		return nil, fmt.Errorf("cap is %v, and must be between 0 and 1", b.Cap)
	}
	return newWindowed(berpLaw{cmp.Or(b.Cap, 0.5)}, b.Target)
}

// berpMemory is the pole of the bandwidth filter (4.5.3).
const berpMemory = 0.9

// bandwidthFilter takes a sample each round trip (5.1.1).
type bandwidthFilter struct {
	estimate, lastSample Rate
	sampledAt            time.Duration
}

type berpLaw struct{ cap float64 }

func (berpLaw) observe(p *pathState[bandwidthFilter], a Ack) {
	f := &p.state
	switch {
	case a.Delivery == 0:
		return
	case f.estimate == 0:
		f.estimate = a.Delivery
	case a.Now-f.sampledAt < a.SmoothedRTT:
		return
	default:
		f.estimate = berpMemory*f.estimate + (1-berpMemory)*(a.Delivery+f.lastSample)/2
	}
	f.lastSample, f.sampledAt = a.Delivery, a.Now
}

func berpBandwidth(p *pathState[bandwidthFilter]) float64 {
	return cmp.Or(float64(p.state.estimate), p.rate())
}

// beta is equation 4.4.
func (l berpLaw) beta(p *pathState[bandwidthFilter], total float64) float64 {
	return min(berpBandwidth(p)/total, l.cap)
}

// increase is equations 4.1 and 4.3.
func (l berpLaw) increase(paths *pathTable[pathState[bandwidthFilter]], p *pathState[bandwidthFilter], a Ack) float64 {
	total, best := paths.sum(berpBandwidth), 0.0
	for _, q := range paths.all {
		best = max(best, 2*l.beta(q, total)*q.rate()/q.srtt.Seconds())
	}
	return linkedIncrease(paths, p, a, best)
}

// decrease is equation 4.5.
func (l berpLaw) decrease(paths *pathTable[pathState[bandwidthFilter]], p *pathState[bandwidthFilter]) float64 {
	return p.cwnd * (1 - l.beta(p, paths.sum(berpBandwidth)))
}
