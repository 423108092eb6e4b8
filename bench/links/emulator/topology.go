// Package emulator joins two network namespaces, a client and a server, by links
// that it shapes in real time. It carries IPv4 packets between TUN devices, so
// the kernel's transports meet the same links as those in user space.
//
// It shares no code with the simulator, so each is a check on the other.
package emulator

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// Topology is the links between the two hosts. The client has an interface on
// each, as a laptop would.
type Topology struct {
	Links []Link
	// Parallel gives the server an address on each link, and not one for all.
	Parallel bool
	// Shared sends all links through the first one's queue.
	Shared bool
}

// Link describes both directions of a link. Sizes include the IP header.
type Link struct {
	Rate  units.Rate
	Delay time.Duration // one way
	// Jitter is the most that is added to Delay. It keeps the order of packets.
	Jitter time.Duration
	// Queue is the time that a full queue takes to drain at Rate.
	Queue time.Duration
	Loss  units.Share
	// MTU, unless zero, is the size above which packets vanish without ICMP.
	MTU int
	NAT bool
	// NoUDP is a firewall that passes only TCP.
	NoUDP bool
	// CoDel marks the packets that allow it when the queue stays long, and drops
	// the others.
	CoDel bool
	// Bucket, unless zero, is that of a policer, which takes the queue's place.
	Bucket units.Size
	// Trace, unless nil, sets the rate in the direction of the data, where Rate
	// then only sizes the queue. The way back has ReturnRate.
	Trace      *Trace
	ReturnRate units.Rate

	Events []Event
}

// Event is something that happens to a link, at a time after Network.Play.
type Event struct {
	At time.Duration
	Do func(*link) error
}

// returning describes the direction of the acknowledgements.
func (l Link) returning() Link {
	if l.Trace != nil {
		l.Trace, l.Rate = nil, l.ReturnRate
	}
	return l
}

func (l Link) timeFor(bytes int) time.Duration {
	return time.Duration(float64(8*bytes) / float64(l.Rate) * float64(time.Second))
}

func (l Link) queueBytes() int { return int(float64(l.Rate) / 8 * l.Queue.Seconds()) }
