package pathmgr

import "github.com/mpsctp/go-mpsctp/congestion"

type (
	// Primary sends on the oldest usable path, and keeps the others for
	// failover, as standard SCTP does. Its name is "primary".
	Primary struct{}
	// RoundRobin gives the ready paths a burst each in turn. Its name is
	// "roundrobin".
	RoundRobin struct{}
	// TxCwnd takes the ready path with the largest congestion window
	// (Shailendra, 6.3). Its name is "txcwnd".
	TxCwnd struct{}
	// Redundant sends everything on every path. Data then arrives with the
	// delay of the best path at each moment, and at the rate of the fastest.
	// Its name is "redundant".
	Redundant struct{}
)

// New implements Factory.
func (Primary) New() (Scheduler, error) { return primary{}, nil }

// New implements Factory.
func (RoundRobin) New() (Scheduler, error) { return new(roundRobin), nil }

// New implements Factory.
func (TxCwnd) New() (Scheduler, error) { return txCwnd{}, nil }

// New implements Factory.
func (Redundant) New() (Scheduler, error) { return redundant{}, nil }

type frugal struct{}

func (frugal) Copies() Copies { return CopyOnTrouble }

type primary struct{ frugal }

func (primary) Pick(Round) (Choice, bool) { return Choice{}, true }

type roundRobin struct {
	frugal
	next congestion.PathID
}

func (s *roundRobin) Pick(r Round) (Choice, bool) {
	choice, found := r.bestReady(func(a, b *Path) bool { return a.ID-s.next < b.ID-s.next })
	s.next = r.Paths[choice.Index].ID + 1
	return choice, found
}

type txCwnd struct{ frugal }

func (txCwnd) Pick(r Round) (Choice, bool) {
	return r.bestReady(func(a, b *Path) bool { return a.Window > b.Window })
}

type redundant struct{}

func (redundant) Copies() Copies              { return CopyAlways }
func (redundant) Pick(r Round) (Choice, bool) { return r.bestReady(arrivesSooner) }
