package congestion

import "time"

// LIA is the linked increases algorithm of RFC 6356: all paths together take
// what one Reno flow would on the best of them. Its name is "lia".
type LIA struct {
	// Target ("target") is as for [Reno].
	Target time.Duration
}

// New implements Factory.
func (l LIA) New() (Controller, error) { return newWindowed(liaLaw{}, l.Target) }

type liaLaw struct{ renoLaw }

func (liaLaw) increase(paths *pathTable[pathState[stateless]], p *pathState[stateless], a Ack) float64 {
	best := paths.max(func(q *pathState[stateless]) float64 { return q.rate() / q.srtt.Seconds() })
	return linkedIncrease(paths, p, a, best)
}

// linkedIncrease is RFC 6356's equation 1, where best is the numerator's
// maximum. The total window cancels between alpha and the increase.
func linkedIncrease[S any](paths *pathTable[pathState[S]], p *pathState[S], a Ack, best float64) float64 {
	total := paths.sum((*pathState[S]).rate)
	return min(float64(a.Bytes)*p.packet*best/(total*total), renoIncrease(p, a))
}
