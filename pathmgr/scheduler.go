// Package pathmgr holds the states of a path, the ranking that decides which
// paths may be used, and the schedulers that divide a flow among those. A
// scheduler is the sender's own choice: the peer need not know it.
package pathmgr

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// Factory makes a scheduler for each association. The exported algorithms are
// Factories whose zero values are ready to use.
type Factory interface {
	// New returns an error if the Factory's parameters are out of range.
	New() (Scheduler, error)
}

// Scheduler chooses the path for new data. Its methods are never called
// concurrently, and must not block.
type Scheduler interface {
	// Pick is asked once for each burst, of about a millisecond's data. If it
	// returns false, or a path that is not ready, it is asked again when a
	// path has become ready or an acknowledgement has come.
	Pick(Round) (Choice, bool)
	// Copies is asked once.
	Copies() Copies
}

// AckObserver is what a Scheduler implements too, to follow acknowledgements.
type AckObserver interface {
	OnAck(congestion.Ack)
}

// Copies says when data that is in flight is reinjected: sent on another path too.
type Copies uint8

const (
	// CopyOnTrouble copies only from a path that has fallen silent.
	CopyOnTrouble Copies = iota
	// CopyWhenFaster also copies what is overdue. It lets a path with nothing else
	// to send copy from a slower one: at the end of a transfer, or when the peer's
	// window is full.
	CopyWhenFaster
	// CopyAlways sends everything on every path.
	CopyAlways
)

// Round is the situation in which a scheduler picks. It is valid during the call.
type Round struct {
	// Now is an offset from an arbitrary origin.
	Now time.Duration
	// Paths are the usable paths, the primary first. At least one is ready.
	Paths []Path
	// Backlog is the bytes that wait to be sent.
	Backlog int
	// Window is the most that the receiver lets be unacknowledged, counting
	// from the oldest such byte.
	Window int
}

// Path describes a path to a scheduler. Sizes are in bytes.
type Path struct {
	ID congestion.PathID
	// Ready is set if the path's window and pacing let it send now.
	Ready bool
	// Arrival is how long a packet given to the path should take to arrive,
	// waiting and queueing included.
	Arrival          time.Duration
	RTT, MinRTT      time.Duration
	Rate             congestion.Rate
	Window, InFlight int
	// Loss is the recent share of data lost, from 0 to 1.
	Loss float64
	// Lagging is set while data in flight has taken much longer than is usual.
	Lagging bool
}

// Choice is a scheduler's answer.
type Choice struct {
	// Index is the path's place in Round.Paths.
	Index int
	// Resize, if between 0 and 1, asks the congestion controller to scale the path's
	// window by this factor.
	Resize float64
}

// typicalPacket is the size that a model counts on, for want of a better one.
const typicalPacket = 1400

// bestReady returns the ready path that no other ready one is better than.
func (r Round) bestReady(better func(a, b *Path) bool) (best Choice, found bool) {
	for i := range r.Paths {
		if p := &r.Paths[i]; p.Ready && (!found || better(p, &r.Paths[best.Index])) {
			best.Index, found = i, true
		}
	}
	return best, found
}

func arrivesSooner(a, b *Path) bool { return a.Arrival < b.Arrival }
