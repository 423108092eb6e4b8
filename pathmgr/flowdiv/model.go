// Package flowdiv divides a flow among disjoint paths whose links are known, as
// in chapter 3 of Shailendra's Multipath Transport and Flow Division for
// Multihomed Hosts. Each link is an M/D/1 queue: packets are of one size, and
// arrive as a Poisson process.
//
// Use it for planning. On a live connection, the scheduler FlowDiv of package
// pathmgr estimates the links and solves for them.
package flowdiv

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Load is a rate in packets per second.
type Load float64

// Link is one hop of a path.
type Link struct {
	// Capacity is the link's bit rate over the size of a packet.
	Capacity Load
	// Background is the other traffic on the link.
	Background Load
	// Loss is the chance that a packet is lost, from 0 up to but not including 1.
	Loss float64
	// Delay is the propagation delay.
	Delay time.Duration
}

// Path is the links from the source to the destination, in order.
type Path []Link

// Recovery says who sends a lost packet again.
type Recovery uint8

const (
	// EndToEnd has the source do it, so that a packet crosses the links before
	// the loss again (3.4.1).
	EndToEnd Recovery = iota
	// LinkByLink has the node before the lossy link do it (3.4.2).
	LinkByLink
)

// Network is a set of paths that share no link.
type Network struct {
	Paths    []Path
	Recovery Recovery
}

// Share is one path's part in a division.
type Share struct {
	Load Load
	// Delay is the path's mean delay under that load. It is [Never] if the
	// background traffic alone fills a link.
	Delay time.Duration
}

// Never is the delay of a path that is full.
const Never = time.Duration(math.MaxInt64)

// Capacity returns the load that the paths together can approach, but not reach.
func (n Network) Capacity() (Load, error) {
	paths, err := n.model()
	return Load(total(paths)), err
}

// Evaluate returns the delays that a given load on each path would meet.
func (n Network) Evaluate(loads []Load) ([]Share, error) {
	paths, err := n.model()
	if err != nil {
		return nil, err
	}
	if len(loads) != len(paths) {
		return nil, fmt.Errorf("flowdiv: %d loads for %d paths", len(loads), len(paths))
	}
	shares := make([]Share, len(paths))
	for i, load := range loads {
		if !load.valid() {
			return nil, fmt.Errorf("flowdiv: path %d: load is %v", i+1, load)
		}
		shares[i] = paths[i].share(float64(load))
	}
	return shares, nil
}

func (l Load) valid() bool { return l >= 0 && !math.IsInf(float64(l), 0) }

func (l Link) check() error {
	switch {
	case !l.Capacity.valid() || l.Capacity == 0:
		return fmt.Errorf("capacity is %v, and must be positive", l.Capacity)
	case !l.Background.valid():
		return fmt.Errorf("background load is %v", l.Background)
	case !(l.Loss >= 0 && l.Loss < 1):
		return fmt.Errorf("loss is %v, and must be at least 0 and below 1", l.Loss)
	case l.Delay < 0:
		return errors.New("delay is negative")
	}
	return nil
}

// queue is a link as the flow meets it.
type queue struct {
	// spare is what the background traffic leaves of the capacity.
	spare float64
	// copies is how often the link carries each packet (equations 3.11, 3.16).
	copies float64
}

// chain is a path as a function from load to delay, in seconds.
type chain struct {
	queues []queue
	// fixed is the part of one attempt's delay that no load changes.
	fixed float64
	// attempts is how often the source sends each packet (equation 3.10).
	attempts float64
	capacity float64
}

func (n Network) model() ([]chain, error) {
	if len(n.Paths) == 0 {
		return nil, errors.New("flowdiv: no paths")
	}
	if n.Recovery > LinkByLink {
		return nil, fmt.Errorf("flowdiv: unknown kind of recovery %d", n.Recovery)
	}
	chains := make([]chain, len(n.Paths))
	for i, path := range n.Paths {
		if len(path) == 0 {
			return nil, fmt.Errorf("flowdiv: path %d has no links", i+1)
		}
		for j, link := range path {
			if err := link.check(); err != nil {
				return nil, fmt.Errorf("flowdiv: path %d, link %d: %w", i+1, j+1, err)
			}
		}
		chains[i] = newChain(path, n.Recovery)
	}
	return chains, nil
}

func newChain(path Path, recovery Recovery) chain {
	c := chain{attempts: 1, capacity: math.Inf(1)}
	for i := len(path) - 1; i >= 0; i-- {
		link := path[i]
		q := queue{spare: max(float64(link.Capacity-link.Background), 0), copies: c.attempts / (1 - link.Loss)}
		if recovery == EndToEnd {
			c.attempts = q.copies
		}
		c.queues = append(c.queues, q)
		c.fixed += 1/(2*float64(link.Capacity)) + link.Delay.Seconds()
		c.capacity = min(c.capacity, q.spare/q.copies)
	}
	return c
}

// delay is equations 3.15 and 3.20. A link's M/D/1 delay (3.14) is written as
// 1/2μ + 1/2(μ−Λ).
func (c chain) delay(load float64) float64 {
	if load >= c.capacity {
		return math.Inf(1)
	}
	sum := c.fixed
	for _, q := range c.queues {
		sum += 1 / (2 * max(q.spare-q.copies*load, 0))
	}
	return c.attempts * sum
}

// marginal is the derivative of load times delay.
func (c chain) marginal(load float64) float64 {
	if load >= c.capacity {
		return math.Inf(1)
	}
	var slope float64
	for _, q := range c.queues {
		room := q.spare - q.copies*load
		slope += q.copies / (2 * room * room)
	}
	return c.delay(load) + load*c.attempts*slope
}

func (c chain) share(load float64) Share {
	s := Share{Load: Load(load), Delay: Never}
	if delay := c.delay(load); delay < Never.Seconds()/2 {
		s.Delay = time.Duration(delay * float64(time.Second))
	}
	return s
}

func total(paths []chain) (capacity float64) {
	for _, c := range paths {
		capacity += c.capacity
	}
	return capacity
}
