package pathmgr

// Weighted aims at the least mean delay over all the data, which is the
// objective of Shailendra's 3.2.2. The rule is this project's own. It evens
// out the paths' marginal delays: a chunk's own, plus what it adds for the data
// behind it. So Weighted spills onto a slower path sooner than [MinMax] does,
// and lets the paths' delays differ. Its name is "weighted".
type Weighted struct{}

// New implements Factory.
func (Weighted) New() (Scheduler, error) { return weighted{}, nil }

type weighted struct{}

func (weighted) Copies() Copies { return CopyWhenFaster }

func (weighted) Pick(r Round) (Choice, bool) {
	choice, found := r.bestReady(func(a, b *Path) bool { return marginalDelay(a, 0) < marginalDelay(b, 0) })
	cost := marginalDelay(&r.Paths[choice.Index], 0)
	// A path that is not ready is worth the wait if it would still cost less
	// with the whole backlog queued for it.
	for i := range r.Paths {
		if p := &r.Paths[i]; !p.Ready && marginalDelay(p, r.Backlog) < cost {
			return choice, false
		}
	}
	return choice, found
}

// marginalDelay is d(λw)/dλ in seconds, for an M/D/1 queue whose mean wait is
// the path's present one, with some more bytes queued. Serving μ packets a
// second with a wait of q, such a queue has λ·dq/dλ = q(1 + 2μq).
func marginalDelay(p *Path, queued int) float64 {
	rate := max(float64(p.Rate), 1)
	travel := min(p.MinRTT/2, p.Arrival)
	wait := (p.Arrival - travel).Seconds() + float64(queued)/rate
	return travel.Seconds() + wait + wait*(1+2*rate/typicalPacket*wait)
}
