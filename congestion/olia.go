package congestion

import "time"

// OLIA is the opportunistic linked increases algorithm of Khalili and others.
// It couples paths as LIA does, and also moves window from the paths that have
// most to those that are best. Its name is "olia".
type OLIA struct {
	// Target ("target") is as for [Reno].
	Target time.Duration
}

// New implements Factory.
func (o OLIA) New() (Controller, error) { return newWindowed(oliaLaw{}, o.Target) }

// lossIntervals are the bytes acknowledged since the last loss, and between the
// two before.
type lossIntervals struct{ current, previous float64 }

type oliaLaw struct{}

func (oliaLaw) observe(p *pathState[lossIntervals], a Ack) { p.state.current += float64(a.Bytes) }

// oliaQuality grows with the rate that Reno would reach on the path.
func oliaQuality(p *pathState[lossIntervals]) float64 {
	return max(p.state.current, p.state.previous) / (p.srtt.Seconds() * p.srtt.Seconds())
}

func (oliaLaw) increase(paths *pathTable[pathState[lossIntervals]], p *pathState[lossIntervals], a Ack) float64 {
	largest := paths.max(func(q *pathState[lossIntervals]) float64 { return q.cwnd })
	best := paths.max(oliaQuality)
	var givers, takers float64
	for _, q := range paths.all {
		if q.cwnd == largest {
			givers++
		} else if oliaQuality(q) == best {
			takers++
		}
	}
	var shift float64
	n := float64(len(paths.all))
	switch {
	case takers == 0:
	case p.cwnd == largest:
		shift = -1 / (n * givers)
	case oliaQuality(p) == best:
		shift = 1 / (n * takers)
	}
	total := paths.sum((*pathState[lossIntervals]).rate)
	return (p.rate()/p.srtt.Seconds()/(total*total) + shift/p.cwnd) * p.packet * float64(a.Bytes)
}

func (oliaLaw) decrease(_ *pathTable[pathState[lossIntervals]], p *pathState[lossIntervals]) float64 {
	p.state = lossIntervals{previous: p.state.current}
	return p.cwnd / 2
}
