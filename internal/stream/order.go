package stream

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

type inbound struct {
	// waiting holds complete ordered messages, indexed from next.
	next    wire.MessageID
	waiting ring.Queue[*message]

	first, last *message // ready to be read
	// The incomplete messages that the reader may start on, and the one it has.
	partialOrdered, partialUnordered, reading *message

	streamBacklog
	voids *voids

	blocked    bool // a reader is waiting
	discarding bool
	ended      bool

	// end is the peer's signal, and unorderedCount the complete unordered messages.
	end            *wire.Signal
	unorderedCount wire.MessageID
	cancelled      *CancelError
}

func (in *inbound) partial(unordered bool) **message {
	if unordered {
		return &in.partialUnordered
	}
	return &in.partialOrdered
}

// widen returns the message that a 16-bit SSN stands for, in a chunk so far above
// the cumulative TSN. Serial arithmetic decides (RFC 9260, 2.6), unless enough
// TSNs are missing for the message to be further ahead.
func (in *inbound) widen(ssn wire.MessageID, aboveCumulative sack.TSN) wire.MessageID {
	if ahead := uint16(ssn - in.next); sack.TSN(ahead) < aboveCumulative {
		return in.next + wire.MessageID(ahead)
	}
	return in.next + wire.MessageID(int16(ssn-in.next))
}

// passed reports whether another message has taken the place of m.
func (in *inbound) passed(m *message) bool { return !m.unordered && int32(m.id-in.next) < 0 }

// reserveSlot makes room for an ordered message to wait. An honest peer cannot
// have more messages missing than chunks fit the window.
func (s *Set) reserveSlot(st *Stream, id wire.MessageID) bool {
	w := &st.in.waiting
	distance := int(int32(id - st.in.next))
	if distance <= 0 || distance < w.Len() {
		return true
	}
	if distance >= w.Cap() && distance > (s.maxSlots()-s.slots+w.Cap())/2 {
		return false
	}
	s.slots -= w.Cap()
	for w.Len() <= distance {
		w.Push(nil)
	}
	s.slots += w.Cap()
	return true
}

// MaxSpan returns the most chunks that the receive buffer could hold.
func (s *Set) MaxSpan() int { return s.cfg.ReceiveBuffer / overhead }

func (s *Set) maxSlots() int { return s.limit() / overhead * 4 }

func (s *Set) trimWaiting(st *Stream) {
	s.slots -= st.in.waiting.Cap()
	st.in.waiting.Trim()
	s.slots += st.in.waiting.Cap()
}

// deliver takes a complete message.
func (s *Set) deliver(m *message) {
	st := m.stream
	s.conceal(m)
	switch distance := int(int32(m.id - st.in.next)); {
	case st.in.discarding || st.in.ended:
		s.drop(m)
	case m.unordered:
		st.in.unorderedCount++
		s.makeReady(m)
	case distance == 0:
		s.makeReady(m)
		s.passSlot(st)
		s.releaseInOrder(st)
	case distance < 0 || distance >= st.in.waiting.Len() || *st.in.waiting.At(distance) != nil:
		s.drop(m) // skipped already, or its number was used twice
	default:
		*st.in.waiting.At(distance) = m
		if s.doubtsSkip(st) && m.first > s.cumulative {
			s.makeMaps()
			s.unsettled[m.first] = unsettledEntry{message: m}
		}
	}
}

func (s *Set) makeReady(m *message) {
	switch in := &m.stream.in; {
	case in.first == nil:
		in.first, in.last = m, m
	case in.reading == m: // its rest goes before those that were complete sooner
		in.first, m.next = m, in.first
	default:
		in.last.next, in.last = m, m
	}
	s.addBacklog(m.stream, m.cost-m.claimed)
}

// passSlot moves on by one ordered message, whether or not it has arrived.
func (s *Set) passSlot(st *Stream) {
	st.in.next++
	if st.in.waiting.Len() == 0 {
		return
	}
	if m := s.popWaiting(st); m != nil {
		s.makeReady(m)
	}
	if s.slots > s.maxSlots()/4 {
		s.trimWaiting(st)
	}
}

// popWaiting returns nil for a slot whose message has not arrived.
func (s *Set) popWaiting(st *Stream) *message {
	m := st.in.waiting.Pop()
	if m != nil {
		delete(s.unsettled, m.first)
	}
	return m
}

func (s *Set) releaseInOrder(st *Stream) {
	for st.in.waiting.Len() > 0 && *st.in.waiting.Front() != nil {
		s.passSlot(st)
	}
}

// IncomingReset ends the incoming direction of the given streams, or of all
// if there are none. Everything sent on them before must have arrived.
func (s *Set) IncomingReset(ids []wire.StreamID) error {
	if len(ids) == 0 {
		ids = s.stillReceiving()
	}
	for _, id := range ids {
		st, err := s.receiving(id)
		if err != nil {
			return err
		}
		st.closeVoids()
		s.dropUnready(st)
		st.in.ended = true
		s.skips.onReset(id)
		s.wake(st)
		s.retire(id)
	}
	return nil
}

func (s *Set) stillReceiving() (ids []wire.StreamID) {
	for id := range s.byID {
		if s.stillReceivingOn(id) != nil {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

// dropUnready frees the messages of a stream that can no longer become ready.
func (s *Set) dropUnready(st *Stream) {
	in := &st.in
	if !in.ended { // or they belong to the id's next use
		s.dropOrphans(func(k fragmentKey) bool { return k.stream == st.ID })
	}
	for _, m := range [...]*message{in.partialOrdered, in.partialUnordered} {
		if m != nil {
			s.drop(m)
		}
	}
	for in.waiting.Len() > 0 {
		if m := s.popWaiting(st); m != nil {
			s.drop(m)
		}
	}
	s.trimWaiting(st)
}
