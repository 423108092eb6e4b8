package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxEvents bounds the events that nobody has taken. The oldest give way.
const maxEvents = 4 * PathLimit

// Counters are a path's totals.
type Counters struct {
	// Packets and their bytes, of all kinds, as UDP payloads.
	PacketsSent, PacketsReceived int64
	BytesSent, BytesReceived     int64
	// BytesAcked and BytesLost are of data chunks, with their headers.
	BytesAcked, BytesLost int64
	// Retransmissions counts the chunks sent again after a loss, or as a probe
	// for one. Copies counts those sent while still in flight on another path.
	Retransmissions, Copies int64
	Timeouts                int64
}

func (c *Counters) countSent(packets, bytes int) {
	c.PacketsSent += int64(packets)
	c.BytesSent += int64(bytes)
}

// Dropped counts the packets that were not acted on.
type Dropped struct {
	// Malformed packets have a wrong checksum or cannot be parsed.
	Malformed int64
	// Stray packets have a wrong tag, port or cookie.
	Stray int64
	// Forged packets failed authentication, or are replays.
	Forged int64
	// Refused counts handshakes, and data chunks for which there was no room.
	Refused int64
}

// Stats describes an association.
type Stats struct {
	Dropped
	// Duplicates counts the data chunks that had arrived before.
	Duplicates int64
	// Abandoned counts the chunks that partial reliability gave up.
	Abandoned  int64
	KeyUpdates int
	// Memory is about how many bytes of user data are held, in both directions.
	Memory                    int
	ReceiveWindow, PeerWindow int
}

// PathInfo describes a path.
type PathInfo struct {
	ID     wire.PathID
	Route  Route
	State  pathmgr.State
	Backup bool
	// Reason says why the path is not active.
	Reason           error
	RTT, MinRTT      time.Duration
	Window, InFlight int
	Rate             congestion.Rate
	Loss             float64
	PacketSize       int
	Offload          bool
	Counters
}

// EventKind says what happened to a path.
type EventKind uint8

// The kinds of event.
const (
	PathChanged EventKind = iota // it is new, or in a new state
	PathRebound
	PathResized
	OffloadStopped
)

// Event is a change to a path, and the path just after it.
type Event struct {
	At   time.Duration
	Kind EventKind
	Path PathInfo
}

type journal struct {
	Dropped
	duplicates, abandoned int64
	events                ring.Queue[Event]
}

func (a *Association) record(now time.Duration, kind EventKind, p *path) {
	if !p.route.Remote.IsValid() {
		return
	}
	if a.journal.events.Len() == maxEvents {
		a.journal.events.Drop()
	}
	a.journal.events.Push(Event{now, kind, p.info()})
}

// NextEvent takes the oldest event.
func (a *Association) NextEvent() (Event, bool) {
	events := &a.journal.events
	if events.Len() == 0 {
		return Event{}, false
	}
	defer events.Trim()
	return events.Pop(), true
}

func (p *path) info() PathInfo {
	info := PathInfo{
		ID: p.id, Route: p.route, State: p.state, Backup: p.backup, Reason: p.reason,
		Window: p.limits.Window, InFlight: p.ledger.InFlight(), Loss: p.loss,
		PacketSize: p.mtu.size, Offload: !p.offload.off, Counters: p.Counters,
	}
	if p.validated {
		info.RTT, info.MinRTT = p.ledger.RTT.Smoothed(), p.ledger.RTT.Min()
	}
	if p.up {
		info.Rate = p.rate()
	}
	return info
}

// Paths describes the paths, that of the handshake first. A closed one is
// listed until its id is used again.
func (a *Association) Paths() []PathInfo {
	infos := make([]PathInfo, 0, len(a.paths.all))
	for _, p := range a.paths.all {
		if p.route.Remote.IsValid() {
			infos = append(infos, p.info())
		}
	}
	return infos
}

// Stats returns the association's totals.
func (a *Association) Stats() Stats {
	s := Stats{Dropped: a.journal.Dropped, Duplicates: a.journal.duplicates, Abandoned: a.journal.abandoned, PeerWindow: a.out.peerWindow}
	if a.streams != nil {
		s.Memory, s.ReceiveWindow = a.Memory(), a.streams.Window()
	}
	if a.protection.session != nil {
		s.KeyUpdates = int(a.protection.session.Epoch())
	}
	return s
}

// Memory returns about how many bytes of user data an open association holds.
func (a *Association) Memory() int { return a.streams.Memory() + a.in.partsCost }

// Bookkeeping returns about how many bytes the peer has made an open association
// hold that no window covers: streams not yet accepted, and resets that wait.
func (a *Association) Bookkeeping() int {
	const streamSize, idSize = 400, 2
	size := a.streams.Unaccepted() * streamSize
	for _, d := range a.resets.deferred {
		size += cap(d.streams) * idSize
	}
	return size
}
