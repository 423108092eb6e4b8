package congestion

import "time"

// Reno is the control of RFC 9260, on each path by itself. Paths through one
// bottleneck then take a share each. Its name is "reno".
type Reno struct {
	// Target ("target"), unless zero, is a one-way delay to stay near, by
	// Shailendra's rule: the window stops growing within 10% of a round trip
	// of twice Target, and shrinks above that.
	Target time.Duration
}

// New implements Factory.
func (r Reno) New() (Controller, error) { return newWindowed(renoLaw{}, r.Target) }

type renoLaw struct{ stateless }

func (renoLaw) increase(_ *pathTable[window[stateless]], p *window[stateless], a Ack) float64 {
	if p.size == p.threshold { // still slow start, by RFC 9260, 7.2.1
		return min(float64(a.Bytes), p.packet)
	}
	return renoIncrease(p, a)
}

func (renoLaw) decrease(_ *pathTable[window[stateless]], p *window[stateless]) float64 {
	return p.size / 2
}
