package stream

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// ErrNoRoom means that a chunk was not stored, and must not be acknowledged.
var ErrNoRoom = errors.New("no room for the chunk")

var errOutOfSequence = errors.New("a message whose number is far ahead of its stream")

// longJump is the most TSNs that Advance visits one by one without need. A
// FORWARD-TSN can name any distance.
const longJump = 4096

// message is a run of fragments that starts at a message's beginning.
type message struct {
	stream     *Stream
	head, tail *buffer
	offset     int // how much of head has been read
	unread     int
	total      int
	cost       int
	// claimed is the part of cost that no longer counts against rwnd, because a
	// waiting reader has a buffer for it.
	claimed int
	// frontSize is zero unless this is a batch, and then its first message's size.
	frontSize int

	id        wire.MessageID
	ppid      wire.PPID
	unordered bool
	complete  bool
	// exposed marks a message that is its stream's partial one.
	exposed bool
	awaits  fragmentKey
	first   sack.TSN
	next    *message
}

var messagePool = sync.Pool{New: func() any { return new(message) }}

// fragmentKey finds a fragment's place. DATA chunks do not number their
// fragments, but give them consecutive TSNs, so there the TSN serves.
type fragmentKey struct {
	stream    wire.StreamID
	unordered bool
	message   wire.MessageID
	number    wire.FSN
}

type looseFragment struct {
	buf *buffer
	tsn sack.TSN
}

// unsettledEntry is an incomplete message, or a complete one that waits on a stream
// whose skip is in doubt, or else a loose fragment.
type unsettledEntry struct {
	message *message
	key     fragmentKey
}

// assembler holds what is fragmented. Whole messages never touch it.
type assembler struct {
	awaited map[fragmentKey]*message
	loose   map[fragmentKey]looseFragment
	orphans []fragmentKey // among the loose
	// unsettled lists its entries until the cumulative TSN passes them.
	unsettled  map[sack.TSN]unsettledEntry
	cumulative sack.TSN
	// advanced is how far the last Advance moved it.
	advanced sack.TSN
	// consecutive is the one exposed message that DATA chunks can be extending.
	consecutive *message
	// withVoids counts the streams that have any.
	withVoids int
}

// Receive stores a chunk that has not arrived before. Any error but ErrNoRoom
// is the end of the association.
func (s *Set) Receive(tsn sack.TSN, d *wire.Data) error {
	if len(d.Payload) == 0 {
		return ErrEmptyMessage
	}
	st, err := s.receiving(d.Stream)
	if err != nil {
		return err
	}
	if s.cfg.Marks && !s.cfg.TellsPreferences {
		st.heed(tsn, d.Marks)
	}
	if s.IsSignal(d.Flags) {
		return st.onSignal(d.Payload)
	}
	s.onArrival(st, tsn)
	s.overtaken.add(Cost(len(d.Payload)))
	switch {
	case d.Marks&(wire.Void|wire.Again) == 0 || !s.cfg.Marks:
		return s.reassemble(st, tsn, d)
	case d.Marks&wire.Void != 0:
		st.onVoid(tsn, d)
		return nil
	}
	return st.onAgain(d)
}

func (s *Set) reassemble(st *Stream, tsn sack.TSN, d *wire.Data) error {
	if st.in.discarding {
		return nil
	}
	id, unordered := d.Message, d.Flags&wire.Unordered != 0
	if !s.cfg.Interleaved {
		id = st.in.widen(id, tsn-s.cumulative)
	}
	if d.Flags&wire.Whole == wire.Whole && !unordered && id == st.in.next && len(d.Payload) <= min(s.cfg.MaxReceive, maxBufferSize-recordHeaderSize) {
		s.appendToBatch(st, d)
		return nil
	}
	begins := d.Flags&wire.Begin != 0
	if begins && !unordered && !s.reserveSlot(st, id) {
		if tsn == s.cumulative+1 && st.in.voids == nil { // nothing is missing that could make room
			return errOutOfSequence
		}
		return ErrNoRoom
	}

	buf := newBuffer(len(d.Payload))
	buf.data, buf.ends = append(buf.data, d.Payload...), d.Flags&wire.End != 0
	s.held += Cost(len(d.Payload))

	key := keyOf(d)
	if !s.cfg.Interleaved {
		key.message, key.number = 0, wire.FSN(tsn)
	}
	if begins {
		m := messagePool.Get().(*message)
		m.stream, m.id, m.ppid, m.unordered, m.awaits, m.first = st, id, d.PPID, unordered, key, tsn
		return s.extend(m, buf)
	}
	if m := s.awaited[key]; m != nil {
		delete(s.awaited, key)
		return s.extend(m, buf)
	}
	s.dropLoose(key)
	s.makeMaps()
	s.loose[key], s.unsettled[tsn] = looseFragment{buf, tsn}, unsettledEntry{key: key}
	return nil
}

// extend adds buf to m, and then the fragments that were waiting behind it.
func (s *Set) extend(m *message, buf *buffer) error {
	begins, costBefore := m.total == 0, m.cost
	m.add(buf)
	for !m.complete {
		f, ok := s.loose[m.awaits]
		if !ok {
			break
		}
		delete(s.loose, m.awaits)
		delete(s.unsettled, f.tsn)
		m.add(f.buf)
	}
	if m.exposed {
		s.addBacklog(m.stream, m.cost-costBefore)
	}
	if m.complete && !begins {
		delete(s.unsettled, m.first)
	}
	if m.total > s.cfg.MaxReceive {
		s.drop(m)
		return ErrMessageTooLarge
	}
	if m.complete {
		s.deliver(m)
		return nil
	}
	s.makeMaps()
	if other := s.awaited[m.awaits]; other != nil {
		s.drop(other)
	}
	s.awaited[m.awaits] = m
	if begins {
		s.unsettled[m.first] = unsettledEntry{message: m}
	}
	return nil
}

func (m *message) add(buf *buffer) {
	if m.head == nil {
		m.head = buf
	} else {
		m.tail.next = buf
	}
	m.tail, m.complete = buf, buf.ends
	m.unread += len(buf.data)
	m.total += len(buf.data)
	m.cost += Cost(len(buf.data))
	m.awaits.number++
}

func (a *assembler) makeMaps() {
	if a.awaited == nil {
		a.awaited = map[fragmentKey]*message{}
		a.loose = map[fragmentKey]looseFragment{}
		a.unsettled = map[sack.TSN]unsettledEntry{}
	}
}

// Advance tells the set that every TSN up to cumulative has arrived or been
// abandoned. It must be called before any chunk is received, to set the start.
func (s *Set) Advance(cumulative sack.TSN) {
	if cumulative > s.cumulative+longJump+sack.TSN(len(s.unsettled)) {
		for _, tsn := range slices.Sorted(maps.Keys(s.unsettled)) {
			if tsn <= cumulative {
				s.settle(tsn)
			}
		}
	} else {
		for tsn := s.cumulative + 1; tsn <= cumulative && len(s.unsettled) > 0; tsn++ {
			s.settle(tsn)
		}
	}
	s.cumulative, s.advanced = cumulative, cumulative-s.cumulative
	s.overtaken.advance(s.advanced)
	if m := s.consecutive; m != nil && int32(m.awaits.number-wire.FSN(cumulative)) <= 0 {
		s.drop(m)
	}
}

func (s *Set) settle(tsn sack.TSN) {
	entry, ok := s.unsettled[tsn]
	if !ok || s.putsOff(tsn, entry) {
		return
	}
	delete(s.unsettled, tsn)
	switch m := entry.message; {
	case m != nil && m.complete:
		s.confirmSkip(m)
	case m != nil:
		s.confirmSkip(m)
		s.expose(m)
	case !s.adopt(entry.key): // the fragment before it will never come
		s.dropLoose(entry.key)
	}
}

// expose lets the reader start on an incomplete message. Nothing before it is
// missing, so no earlier message can come to fill the window behind it.
func (s *Set) expose(m *message) {
	in := &m.stream.in
	if in.discarding || in.ended {
		s.drop(m)
		return
	}
	if !s.cfg.Interleaved && s.consecutive != nil {
		s.drop(s.consecutive)
	}
	if older := *in.partial(m.unordered); older != nil {
		s.drop(older)
	}
	*in.partial(m.unordered), m.exposed = m, true
	if !s.cfg.Interleaved {
		s.consecutive = m
	}
	s.addBacklog(m.stream, m.cost)
}

// conceal undoes expose.
func (s *Set) conceal(m *message) {
	if !m.exposed {
		return
	}
	*m.stream.in.partial(m.unordered), m.exposed = nil, false
	if s.consecutive == m {
		s.consecutive = nil
	}
	s.addBacklog(m.stream, m.claimed-m.cost)
	s.wake(m.stream) // m may have kept the reader from others
}

func (s *Set) dropLoose(key fragmentKey) {
	if f, ok := s.loose[key]; ok {
		delete(s.loose, key)
		delete(s.unsettled, f.tsn)
		s.held -= Cost(len(f.buf.data))
		f.buf.release()
	}
}

// drop frees a message that is in neither of its stream's queues.
func (s *Set) drop(m *message) {
	s.conceal(m)
	if !m.complete {
		if s.awaited[m.awaits] == m {
			delete(s.awaited, m.awaits)
		}
		delete(s.unsettled, m.first)
	}
	for buf := m.head; buf != nil; {
		next := buf.next
		buf.release()
		buf = next
	}
	s.held -= m.cost - m.claimed
	s.claimedCost -= m.claimed
	if in := &m.stream.in; in.reading == m {
		in.reading = nil
	}
	*m = message{}
	messagePool.Put(m)
}
