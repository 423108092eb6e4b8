package stream

import (
	"io"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Info describes a received message.
type Info struct {
	PPID      wire.PPID
	Unordered bool
	// Size is how many unread bytes of it have arrived.
	Size int
}

// front returns the message that the reader gets next, complete or not.
func (in *inbound) front() *message {
	switch {
	case in.reading != nil:
		return in.reading
	case in.first != nil:
		return in.first
	case in.partialOrdered != nil && in.partialOrdered.id == in.next:
		return in.partialOrdered
	}
	return in.partialUnordered
}

// Read takes the bytes that have arrived in order, across message boundaries.
func (st *Stream) Read(p []byte) (n int, err error) {
	for m := st.in.front(); n < len(p) && m != nil && m.unread > 0; m = st.in.front() {
		n += st.consume(m, p[n:])
	}
	if n == 0 && len(p) > 0 {
		return 0, st.nothingToRead()
	}
	st.set.onRead(st)
	return n, nil
}

// ReadMessage takes the next message, or what Read has left of it. If p is too
// short it takes nothing, and returns io.ErrShortBuffer.
func (st *Stream) ReadMessage(p []byte) (Info, error) {
	m := st.in.front()
	if m == nil {
		return Info{}, st.nothingToRead()
	}
	info := Info{m.ppid, m.unordered, m.unread}
	if m.unread > len(p) {
		return info, io.ErrShortBuffer
	}
	if !m.complete {
		// The reader has set memory aside for these fragments, so they leave
		// the window. A message larger than the window can then complete.
		st.set.claimCost(m)
		st.set.onRead(st)
		return Info{}, st.nothingToRead()
	}
	st.consume(m, p)
	st.set.onRead(st)
	return info, nil
}

func (st *Stream) consume(m *message, p []byte) (n int) {
	if m.frontSize > 0 {
		return st.readFromBatch(m, p)
	}
	s, in, freed := st.set, &st.in, 0
	for n < len(p) && m.head != nil {
		buf := m.head
		copied := copy(p[n:], buf.data[m.offset:])
		n += copied
		m.offset += copied
		if m.offset == len(buf.data) {
			freed += Cost(len(buf.data))
			m.head, m.offset = buf.next, 0
			buf.release()
		}
	}
	claimed := min(freed, m.claimed)
	m.unread, m.cost, m.claimed = m.unread-n, m.cost-freed, m.claimed-claimed
	s.claimedCost -= claimed
	s.vacate(st, freed-claimed)

	in.reading = m
	if m.complete && m.unread == 0 {
		in.first = m.next
		s.drop(m)
	}
	return n
}

func (s *Set) claimCost(m *message) {
	fresh := m.cost - m.claimed
	m.claimed = m.cost
	s.claimedCost += fresh
	s.vacate(m.stream, fresh)
}

// vacate returns to the window what the reader has taken.
func (s *Set) vacate(st *Stream, cost int) {
	s.held -= cost
	s.consumed += cost
	st.in.taken += int64(cost)
	s.addBacklog(st, -cost)
}

func (st *Stream) nothingToRead() error {
	switch s := st.set; {
	case st.in.cancelled != nil:
		return st.in.cancelled
	case st.in.complete():
		return io.EOF
	case s.readErr != nil:
		return s.readErr
	case !st.in.blocked:
		st.in.blocked = true
		s.blockedReaders++
	}
	return ErrWouldBlock
}

// CloseRead discards what is unread, and all that arrives later.
func (st *Stream) CloseRead() {
	s, in := st.set, &st.in
	in.discarding = true
	s.dropUnready(st)
	for in.first != nil {
		m := in.first
		in.first = m.next
		s.addBacklog(st, m.claimed-m.cost)
		s.drop(m)
	}
	s.onRead(st)
	s.wake(st)
}

// CloseReads is CloseRead for every stream, those yet to be opened included.
func (s *Set) CloseReads() {
	s.discardAll, s.discarded = true, s.discarded || s.held+s.claimedCost > 0
	for _, st := range s.byID {
		for ; st != nil; st = st.successor {
			st.CloseRead()
		}
	}
	for st := s.Accept(); st != nil; st = s.Accept() {
		st.CloseRead()
	}
}

// ReadsClosed reports whether CloseReads has been called, and whether it found
// data that had not been read.
func (s *Set) ReadsClosed() (closed, discarded bool) { return s.discardAll, s.discarded }

// EndReads makes reads fail with err once they have taken all that arrived.
func (s *Set) EndReads(err error) {
	if s.readErr != nil {
		return
	}
	s.readErr = err
	for _, st := range s.byID {
		for ; st != nil; st = st.successor {
			s.wake(st)
		}
	}
}

// ReadErr returns the error given to EndReads, or nil.
func (s *Set) ReadErr() error { return s.readErr }

func (s *Set) wake(st *Stream) {
	if st.in.blocked {
		st.in.blocked = false
		s.blockedReaders--
		s.woken.Push(st)
	}
}

func (s *Set) notifyReaders() {
	for s.woken.Len() > 0 {
		call(s.woken.Pop().OnReadable)
	}
}
