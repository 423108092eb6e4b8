package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// Counters are a path's totals.
type Counters struct {
	// Packets and their bytes, of all kinds, as UDP payloads.
	PacketsSent, PacketsReceived int64
	BytesSent, BytesReceived     int64
	// BytesAcked and BytesLost are of data chunks, with their headers.
	BytesAcked, BytesLost int64
	// Retransmissions counts the chunks sent again after a loss, or as a probe
	// for one. Copies counts those reinjected while in flight on another path.
	Retransmissions, Copies int64
	Timeouts                int64
	// PacketsMarked counts the packets sent that arrived with ECN's mark.
	PacketsMarked int64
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
	ID wire.PathID
	// Origin is the Route that the path was opened on.
	Route, Origin Route
	State         pathmgr.State
	Terms
	// Named is set for a path that AddPath has asked for, until it is closed.
	Named bool
	// Reason says why the path is not active.
	Reason           error
	RTT, MinRTT      time.Duration
	Window, InFlight int
	Rate             congestion.Rate
	Loss             float64
	PacketSize       int
	Offload, ECN     bool
	Counters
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
	s := Stats{Dropped: a.dropped, Abandoned: a.queue.abandoned, KeyUpdates: a.framer.keyUpdates()}
	if a.streams != nil {
		s.Refused, s.Duplicates = a.receiver.refused, a.receiver.duplicateCount
		s.Memory, s.ReceiveWindow, s.PeerWindow = a.Memory(), a.streams.Window(), a.sender.window.rwnd()
	}
	return s
}

// Memory returns about how many bytes of user data an open association holds.
func (a *Association) Memory() int { return a.streams.Memory() + a.receiver.parts.cost }

// Bookkeeping returns about how many bytes the peer has made an open association
// hold that no window covers: streams not yet accepted, and resets that wait.
func (a *Association) Bookkeeping() int {
	const streamSize = 400
	return a.streams.Unaccepted()*streamSize + a.resetsIn.memory()
}

// NextEvent takes the oldest event.
func (a *Association) NextEvent() (Event, bool) { return a.events.next() }
