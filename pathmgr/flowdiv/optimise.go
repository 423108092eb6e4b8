package flowdiv

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// ErrOverload means that the paths cannot carry a load, however it is divided.
var ErrOverload = errors.New("flowdiv: the load cannot be carried")

// MinMax divides a load so that the slowest path in use is as fast as it can be
// (3.2.1). The paths in use then have the same delay.
func (n Network) MinMax(load Load) ([]Share, error) { return n.level(load, chain.delay) }

// WeightedAverage divides a load so that the mean delay of all packets is least
// (3.2.2).
func (n Network) WeightedAverage(load Load) ([]Share, error) { return n.level(load, chain.marginal) }

// TargetDelay returns the most that each path can carry with a mean delay within
// its target (3.3). It takes one target for all the paths, or one for each.
func (n Network) TargetDelay(targets ...time.Duration) ([]Share, error) {
	paths, err := n.model()
	if err != nil {
		return nil, err
	}
	if len(targets) != 1 && len(targets) != len(paths) {
		return nil, fmt.Errorf("flowdiv: %d targets for %d paths", len(targets), len(paths))
	}
	shares := make([]Share, len(paths))
	for i, c := range paths {
		target := targets[i%len(targets)]
		if target <= 0 {
			return nil, fmt.Errorf("flowdiv: target is %v, and must be positive", target)
		}
		shares[i] = c.share(c.loadAt(chain.delay, target.Seconds()))
	}
	return shares, nil
}

// cost rises with a path's load, without bound as the path fills.
type cost func(c chain, load float64) float64

// level finds the division in which all paths in use have the same cost, and
// the idle ones a higher cost. Both objectives are convex, so that is the optimum.
func (n Network) level(load Load, f cost) ([]Share, error) {
	paths, err := n.model()
	if err != nil {
		return nil, err
	}
	if !load.valid() {
		return nil, fmt.Errorf("flowdiv: load is %v", load)
	}
	carried := func(level float64) (sum float64) {
		for _, c := range paths {
			sum += c.loadAt(f, level)
		}
		return sum
	}
	want := float64(load)
	if want >= total(paths) || carried(math.MaxFloat64) < want {
		return nil, fmt.Errorf("%w: %.6g packets/s is offered, and the paths are full at %.6g", ErrOverload, want, total(paths))
	}
	low, high := bisect(math.MaxFloat64, func(level float64) bool { return carried(level) < want })

	// Between the two levels, interpolation makes the loads add up.
	var part float64
	if least, most := carried(low), carried(high); most > least {
		part = (want - least) / (most - least)
	}
	shares := make([]Share, len(paths))
	for i, c := range paths {
		least := c.loadAt(f, low)
		shares[i] = c.share(least + part*(c.loadAt(f, high)-least))
	}
	return shares, nil
}

// loadAt returns the highest load whose cost is within level, or zero.
func (c chain) loadAt(f cost, level float64) float64 {
	if f(c, 0) >= level {
		return 0
	}
	load, _ := bisect(c.capacity, func(load float64) bool { return f(c, load) <= level })
	return load
}

// bisect returns the neighbouring numbers in [0, limit] between which below
// turns false. Positive floats are ordered as their bits are, so 64 steps do.
func bisect(limit float64, below func(float64) bool) (low, high float64) {
	lo, hi := uint64(0), math.Float64bits(limit)
	for hi-lo > 1 {
		if mid := lo + (hi-lo)/2; below(math.Float64frombits(mid)) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return math.Float64frombits(lo), math.Float64frombits(hi)
}
