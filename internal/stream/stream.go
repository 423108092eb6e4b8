// Package stream holds an association's user data: the send queues and their
// fragmentation, reassembly and ordering, and the windows that bound both.
package stream

import (
	"errors"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// The errors of calls on a stream.
var (
	// ErrWouldBlock means: try again after the stream's callback has run.
	ErrWouldBlock = errors.New("would block")

	ErrWriteClosed     = errors.New("closed for writing")
	ErrPeerStopped     = errors.New("the peer has stopped reading")
	ErrEmptyMessage    = errors.New("a message cannot be empty")
	ErrMessageTooLarge = errors.New("message too large")
	ErrTooManyStreams  = errors.New("too many streams")
	ErrStreamInUse     = errors.New("stream is already open")
)

// Config is what the handshake settled about streams.
type Config struct {
	// Interleaved lets messages of different streams overlap (RFC 8260).
	Interleaved bool
	// Windowed gives each stream a window of its own.
	Windowed bool
	// Grants makes a backlog last until the next, and lets it widen a window.
	Grants bool
	// Odd makes Open choose odd ids. The other side then takes the even ones.
	Odd bool
	// Reliable overrides the limits of messages, for a peer that cannot skip any.
	Reliable bool
	// ResetWhenAcked holds a stream's reset back until the peer has all its data.
	ResetWhenAcked bool
	// Signals lets streams be cancelled, and end without waiting for other streams.
	Signals bool
	// Marks lets chunks be void. With it, one side may tell its streams' preferences, and
	// the other then heeds them.
	Marks, TellsPreferences bool
	// Count is one more than the highest id that can send, and PeerCount than
	// the highest that the peer can send on.
	Count, PeerCount int

	SendBuffer, ReceiveBuffer int
	MaxSend, MaxReceive       int // message sizes
}

// Stream is one use of a stream id, from its opening until both directions
// have been reset.
type Stream struct {
	ID wire.StreamID
	// OnReadable and OnWritable are called from Set.Notify, once after each
	// call that would have blocked.
	OnReadable, OnWritable func()

	set *Set
	in  inbound
	out outbound
	// successor is the id's next use. The peer can begin it before the last
	// answer about this one has arrived.
	successor *Stream
	claimed   bool // the application has it
}

// Set is all the streams of an association.
type Set struct {
	cfg Config
	// byID holds the oldest use of each id that is not over.
	byID      map[wire.StreamID]*Stream
	zero      *Stream
	live      int
	nextID    int
	arrivals  ring.Queue[*Stream]
	unclaimed int
	// exhausted is set from an Open that found no id until one may be free.
	exhausted bool

	sender
	receiver
}

// NewSet returns a set in which stream 0 is open.
func NewSet(cfg Config) *Set {
	s := &Set{cfg: cfg, byID: map[wire.StreamID]*Stream{}, nextID: 2}
	if cfg.Odd {
		s.nextID = 1
	}
	s.initSender()
	s.initReceiver()
	s.zero = s.create(0, nil)
	s.zero.claimed = true
	return s
}

// Zero returns the first use of stream 0.
func (s *Set) Zero() *Stream { return s.zero }

// Open opens a stream with a free id of this side's parity.
func (s *Set) Open() (*Stream, error) {
	if s.exhausted {
		return nil, ErrTooManyStreams
	}
	for range s.cfg.Count/2 + 1 {
		if s.nextID >= s.cfg.Count {
			s.nextID = 2 - s.nextID%2
		}
		id := s.nextID
		s.nextID += 2
		if id < s.cfg.Count && s.byID[wire.StreamID(id)] == nil {
			return s.OpenID(wire.StreamID(id))
		}
	}
	s.exhausted = true
	return nil, ErrTooManyStreams
}

// OpenID opens the stream with the given id, or takes it from those waiting to
// be accepted. If its last use is still being reset, writes queue behind that.
func (s *Set) OpenID(id wire.StreamID) (*Stream, error) {
	if int(id) >= s.cfg.Count {
		return nil, ErrTooManyStreams
	}
	var last *Stream
	for st := s.byID[id]; st != nil; last, st = st, st.successor {
		if !st.claimed {
			return s.claim(st), nil
		}
	}
	if last != nil && (!last.out.closing || last.out.unreset && !last.in.ended) {
		return nil, ErrStreamInUse
	}
	if s.full() {
		return nil, ErrTooManyStreams
	}
	st := s.create(id, last)
	st.claimed = true
	return st, nil
}

// Accept returns the next stream that the peer opened, or nil.
func (s *Set) Accept() *Stream {
	if s.unclaimed == 0 {
		return nil
	}
	return s.claim(*s.arrivals.Front())
}

// Acceptable reports whether Accept has a stream to return.
func (s *Set) Acceptable() bool { return s.unclaimed > 0 }

func (s *Set) claim(st *Stream) *Stream {
	st.claimed = true
	s.unclaimed--
	if s.arrivals.Len() > 2*s.unclaimed { // OpenID has taken most from the middle
		for range s.arrivals.Len() {
			if other := s.arrivals.Pop(); !other.claimed {
				s.arrivals.Push(other)
			}
		}
	}
	for s.arrivals.Len() > 0 && (*s.arrivals.Front()).claimed {
		s.arrivals.Drop()
	}
	return st
}

// full allows each id a second use, which overlaps the end of its first.
func (s *Set) full() bool { return s.live >= 2*max(s.cfg.Count, s.cfg.PeerCount) }

func (s *Set) create(id wire.StreamID, predecessor *Stream) *Stream {
	st := &Stream{ID: id, set: s}
	st.in.discarding = s.discardAll
	if predecessor == nil {
		s.byID[id] = st
	} else {
		predecessor.successor = st
		st.out.follow(&predecessor.out)
	}
	s.live++
	s.retire(id)
	return st
}

// receiving returns the use of id that arriving data belongs to, opening one
// on the peer's behalf if need be.
func (s *Set) receiving(id wire.StreamID) (*Stream, error) {
	if id == 0 && !s.zero.in.ended {
		return s.zero, nil
	}
	var last *Stream
	for st := s.byID[id]; st != nil; last, st = st, st.successor {
		if !st.in.ended {
			return st, nil
		}
	}
	if s.full() {
		return nil, ErrTooManyStreams
	}
	st := s.create(id, last)
	s.arrivals.Push(st)
	s.unclaimed++
	return st, nil
}

// Receiving reports whether a use of id is open for the peer's data.
func (s *Set) Receiving(id wire.StreamID) bool { return s.stillReceivingOn(id) != nil }

// stillReceivingOn returns the use of id whose incoming direction is open, or nil.
func (s *Set) stillReceivingOn(id wire.StreamID) *Stream {
	st := s.byID[id]
	for st != nil && st.in.ended {
		st = st.successor
	}
	return st
}

// sending returns the use of id that may send, or nil.
func (s *Set) sending(id wire.StreamID) *Stream {
	st := s.byID[id]
	for st != nil && st.out.reset {
		st = st.successor
	}
	return st
}

// retire frees the id of a stream once both directions have been reset. One
// that the peer would not reset stays, to hand its numbering on.
func (s *Set) retire(id wire.StreamID) {
	for st := s.byID[id]; st != nil && st.in.ended && st.out.reset; st = st.successor {
		if st.out.unreset && st.successor == nil {
			return
		}
		s.live--
		s.byID[id] = st.successor
		if st.successor == nil {
			delete(s.byID, id)
			s.exhausted = false
		}
	}
}

// Notify runs the callbacks of the streams that can go on. They may use the
// set, but not call Notify.
func (s *Set) Notify() {
	s.notifyReaders()
	s.notifyWriters()
}

// Memory returns about how many bytes of user data the set holds.
func (s *Set) Memory() int { return s.buffered + s.held + s.claimedCost }

// Unaccepted returns the number of streams that wait for Accept.
func (s *Set) Unaccepted() int { return s.unclaimed }

// Trim gives up the memory that an idle association has no use for.
func (s *Set) Trim() {
	s.arrivals.Trim()
	s.forgetEnded()
	s.named.Trim()
	s.changed.Trim()
	if s.unsent == 0 {
		s.forgetExpiries()
	}
	for _, st := range s.byID {
		st.out.queue.Trim()
		s.trimWaiting(st)
	}
	if len(s.awaited)+len(s.loose)+len(s.unsettled) == 0 {
		s.awaited, s.loose, s.unsettled = nil, nil, nil
	}
}

func call(f func()) {
	if f != nil {
		f()
	}
}
