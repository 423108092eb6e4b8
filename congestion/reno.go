package congestion

import "time"

// Reno is the congestion control of RFC 9260, on each path by itself. Paths
// through a shared bottleneck therefore take a share each. Its name is "reno".
type Reno struct {
	// Target ("target"), unless zero, is a one-way delay to stay near, by
	// Shailendra's rule. The window stops growing when the round trip is within 10%
	// of twice Target, and shrinks above that.
	Target time.Duration
}

// New implements Factory.
func (r Reno) New() (Controller, error) { return newWindowed(renoLaw{}, r.Target) }

type renoLaw struct{ stateless }

func (renoLaw) increase(_ *pathTable[pathState[stateless]], p *pathState[stateless], a Ack) float64 {
	if p.cwnd == p.ssthresh { // still slow start, by RFC 9260, 7.2.1
		return min(float64(a.Bytes), p.packet)
	}
	return renoIncrease(p, a)
}

func (renoLaw) decrease(_ *pathTable[pathState[stateless]], p *pathState[stateless]) float64 {
	return p.cwnd / 2
}
