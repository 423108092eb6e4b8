package pathmgr

import (
	"math"
	"slices"
	"time"
)

// MinMax, the default, gives each chunk the path on which it should arrive
// first. The rule is this project's own; [FlowDiv] has the min-max division of
// Shailendra's thesis. It waits for a fast path rather than put the end of a
// transfer on a slow one, or block the receiver behind one, and avoids a path that is
// lagging. Its name is "minmax".
type MinMax struct{}

// New implements Factory.
func (MinMax) New() (Scheduler, error) { return minMax{}, nil }

type minMax struct{}

func (minMax) Copies() Copies { return CopyWhenFaster }

func (minMax) Pick(r Round) (Choice, bool) {
	choice, found := r.bestReady(func(a, b *Path) bool {
		if a.Lagging != b.Lagging {
			return b.Lagging
		}
		return arrivesSooner(a, b)
	})
	if !found || r.distrusts(&r.Paths[choice.Index]) {
		return choice, false
	}
	// If the ready path is not the soonest, the sooner ones go on sending while
	// its chunk travels.
	slow := &r.Paths[choice.Index]
	var sentMeanwhile, held float64
	for i := range r.Paths {
		if fast := &r.Paths[i]; fast.Arrival < slow.Arrival {
			sentMeanwhile += float64(fast.Rate) * (slow.Arrival - fast.Arrival).Seconds()
			held += float64(fast.Rate) * (slow.Arrival + fast.MinRTT/2 + repairTime(slow, fast)).Seconds()
		}
	}
	return choice, sentMeanwhile < float64(r.Backlog) && (held < float64(r.Window) || sentMeanwhile < float64(r.Window)/16)
}

// distrusts reports whether a path is lagging, while a faster one is not. Holding
// back the fastest would cost more than its delay does.
func (r Round) distrusts(p *Path) bool {
	return p.Lagging && slices.ContainsFunc(r.Paths, func(other Path) bool { return !other.Lagging && other.Rate > p.Rate })
}

// repairTime is how much longer the receiver waits because slow loses data.
func repairTime(slow, fast *Path) time.Duration {
	chance := -math.Expm1(-slow.Loss * float64(slow.Rate) * slow.RTT.Seconds() / typicalPacket)
	return time.Duration(chance * float64(slow.MinRTT/2+fast.RTT))
}
