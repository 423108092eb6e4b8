package pathmgr

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

// FlowDiv divides the flow by the optimisers of package flowdiv (Shailendra,
// chapter 3). It fits their model to what it measures on each path, and sends in
// the shares that they find. By default it minimises the delay of the slowest path
// in use. Its name is "flowdiv".
type FlowDiv struct {
	// Weighted ("weighted") minimises the mean delay of all data instead.
	Weighted bool
	// Target ("target"), unless zero, is a mean one-way delay. Each path then carries
	// the most that it can within that, and the rest of the data waits.
	Target time.Duration
}

// New implements Factory.
func (f FlowDiv) New() (Scheduler, error) {
	switch {
	case f.Target < 0:
		return nil, errors.New("target delay is negative")
	case f.Target > 0 && f.Weighted:
		return nil, errors.New("weighted and target exclude each other")
	}
	return &division{objective: f}, nil
}

// solveInterval is the least time between two solutions. It is longer where a round
// trip is, so that each sees the effect of the last.
const solveInterval = 100 * time.Millisecond

type division struct {
	frugal
	objective FlowDiv
	byID      []dividedPath

	solvedAt, solveAt time.Duration
}

// dividedPath is one path's estimates, and its part in the division.
type dividedPath struct {
	pathFit
	// share is its fraction of the flow, and limit the most to have in flight.
	share float64
	limit int
	// carried is the bytes that it has delivered or has in flight, and owed is how
	// far that is behind its share.
	carried int64
	owed    float64
}

func (d *division) path(id congestion.PathID) *dividedPath {
	for len(d.byID) <= int(id) {
		d.byID = append(d.byID, dividedPath{limit: math.MaxInt})
	}
	return &d.byID[id]
}

func (d *division) OnAck(a congestion.Ack) { d.path(a.Path).observe(a) }

func (d *division) Pick(r Round) (Choice, bool) {
	if r.Now >= d.solveAt {
		d.solve(r)
	}
	if d.objective.Target > 0 {
		return d.withinLimits(r)
	}
	turn := &r.Paths[d.takeTurns(r)]
	// Another path stands in if it would deliver the end of the backlog sooner. So a
	// bulk flow fills every path, and the shares matter where there is a choice.
	var rate float64
	for i := range r.Paths {
		rate += float64(r.Paths[i].Rate)
	}
	choice, found := r.bestReady(func(a, b *Path) bool { return a == turn || b != turn && arrivesSooner(a, b) })
	return choice, found && (r.Paths[choice.Index].Arrival-turn.Arrival).Seconds()*rate <= float64(r.Backlog)
}

// takeTurns returns the path that is furthest behind its share. Data counts for the
// path that delivers it, whichever path lost it before.
func (d *division) takeTurns(r Round) (next int) {
	var sent, shares float64
	for i := range r.Paths {
		p := d.path(r.Paths[i].ID)
		more := p.delivered + int64(r.Paths[i].InFlight) - p.carried
		p.carried, p.owed = p.carried+more, p.owed-float64(more)
		sent, shares = sent+float64(more), shares+p.share
	}
	most := math.Inf(-1)
	for i := range r.Paths {
		p := d.path(r.Paths[i].ID)
		if p.share == 0 {
			continue
		}
		p.owed += sent * p.share / shares
		if p.owed > most {
			next, most = i, p.owed
		}
	}
	return next
}

func (d *division) withinLimits(r Round) (Choice, bool) {
	hasRoom := func(p *Path) bool { return p.InFlight < d.path(p.ID).limit }
	choice, found := r.bestReady(func(a, b *Path) bool { return hasRoom(a) && (!hasRoom(b) || arrivesSooner(a, b)) })
	// If no path can meet the target, the data still moves, a burst at a time.
	return choice, found && (hasRoom(&r.Paths[choice.Index]) || !slices.ContainsFunc(r.Paths, func(p Path) bool { return p.InFlight > 0 }))
}

func (d *division) solve(r Round) {
	var network flowdiv.Network
	var load flowdiv.Load
	elapsed, interval, packet := r.Now-d.solvedAt, solveInterval, d.packetSize(r)
	for i := range r.Paths {
		p := d.path(r.Paths[i].ID)
		p.update(elapsed, &r.Paths[i])
		network.Paths = append(network.Paths, flowdiv.Path{p.link(d.objective.ceiling(&r.Paths[i]), packet)})
		load, interval = load+flowdiv.Load(p.rate/packet), max(interval, r.Paths[i].RTT)
	}
	d.solvedAt, d.solveAt = r.Now, r.Now+interval
	shares, err := d.objective.divide(network, load)
	if err != nil { // an estimate was out of range, and the last division stands
		return
	}
	for i, share := range shares {
		p := d.path(r.Paths[i].ID)
		p.share, p.owed = float64(share.Load), p.owed/2
		p.limit = p.inFlightAt(share, packet)
	}
}

// packetSize is the model's unit, which has to be the same for all paths.
func (d *division) packetSize(r Round) float64 {
	var largest int
	for i := range r.Paths {
		largest = max(largest, d.path(r.Paths[i].ID).packetSize)
	}
	return float64(cmp.Or(largest, typicalPacket))
}

// ceiling is the most that a path is counted on for. A share above its controller's rate
// would wait in vain. But a limit must leave the controller room to find a higher one.
func (f FlowDiv) ceiling(p *Path) congestion.Rate {
	if f.Target > 0 {
		return math.MaxFloat32
	}
	return p.Rate
}

func (f FlowDiv) divide(n flowdiv.Network, load flowdiv.Load) ([]flowdiv.Share, error) {
	if f.Target > 0 {
		return n.TargetDelay(f.Target)
	}
	capacity, err := n.Capacity()
	if err != nil {
		return nil, err
	}
	// The optimisers need some load, and cannot fill the paths to the brim.
	load = min(max(load, 1), 0.99*capacity)
	if f.Weighted {
		return n.WeightedAverage(load)
	}
	return n.MinMax(load)
}
