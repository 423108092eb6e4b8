package congestion

import "math"

// STPD is the self-tuning proportional-derivative control, ST-PD. It steers
// each path's window to keep one packet queued at the bottleneck, with gains
// that fuzzy rules choose from the bandwidth-delay product. A loss leaves the
// window alone. Its name is "stpd".
type STPD struct{}

// New implements Factory.
func (STPD) New() (Controller, error) {
	return &delayBased[pdState]{law: pdLaw{}, pacing: avoidancePacing}, nil
}

type pdState struct{ lastError float64 }

type pdLaw struct{}

// step is equations 3.2 to 3.5, in packets. The thesis acknowledges each
// packet, so a SACK for several takes as many proportional steps.
func (pdLaw) step(p *delayPath[pdState], a Ack) float64 {
	bdp := float64(a.InFlight+a.Bytes) / p.packet
	service := bdp / a.RTT.Seconds()
	queued := (a.RTT - p.base.least).Seconds() * service
	err := max(1, minQueueing.Seconds()*service) - queued
	change := err - p.law.lastError
	p.law.lastError = err

	// The error is at most a packet, so the law alone would fill a long path at
	// under a packet a round trip. Slow start runs until a queue shows.
	if p.cwnd < p.ssthresh && err > 0 {
		return float64(a.Bytes)
	}
	p.ssthresh = 0
	kp, kd := fuzzyGains(bdp)
	return kp*err*float64(a.Bytes) + kd*change*p.packet
}

// pdRules are the two rule bases of section 3.4.3.2, from extremely small
// products to extremely large ones. The medium gains are the averages of 4.3.3.
// The others are ours: Kp times the product is the loop's gain per round trip,
// which must stay below about one.
var pdRules = [...]struct{ bdp, kp, kd float64 }{
	{1, 0.6, 0.01},
	{2, 0.45, 0.02},
	{3, 0.368, 0.033},
	{16, 0.04, 0.1},
	{1 << 16, 1e-5, 0.3},
}

// fuzzyGains fuzzifies the product with triangles that peak at the rules, and
// takes the centre of maximum. The axes are logarithmic, which lets five terms
// span products from one packet to tens of thousands.
func fuzzyGains(bdp float64) (kp, kd float64) {
	upper := 1
	for upper < len(pdRules)-1 && pdRules[upper].bdp < bdp {
		upper++
	}
	low, high := pdRules[upper-1], pdRules[upper]
	degree := min(max(math.Log(bdp/low.bdp)/math.Log(high.bdp/low.bdp), 0), 1)
	return low.kp * math.Pow(high.kp/low.kp, degree), low.kd * math.Pow(high.kd/low.kd, degree)
}
