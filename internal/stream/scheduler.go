package stream

import (
	"cmp"
	"math"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

type turnState uint8

const (
	idle   turnState = iota // nothing to send
	inTurn                  // in the line of its priority
	parked                  // its window is closed
)

// scheduler orders the streams that have data: the highest priority first, and a
// chunk each in rotation among equals (RFC 8260, 3.2 and 3.4).
type scheduler struct {
	lines []line // by falling priority; none is empty
	// midMessage must go on, since without interleaving its fragments need
	// consecutive TSNs.
	midMessage *Stream
	// sendable is the unsent bytes of the streams in the lines.
	sendable int
}

type line struct {
	priority    int
	first, last *Stream
}

// SetPriority makes the stream go before those with a lower number.
func (st *Stream) SetPriority(priority int) {
	s := st.set
	if st.out.turn == inTurn {
		s.leaveLine(st)
	}
	st.out.priority = priority
	s.activate(st)
}

// activate gives an idle stream its place, if it has data.
func (s *Set) activate(st *Stream) {
	o := &st.out
	if o.turn != idle || o.queue.Len() == 0 || o.queuedBehind {
		return
	}
	if s.windowRoom(st) <= 0 && st != s.midMessage {
		o.turn = parked
		s.parked.add(st)
		return
	}
	o.turn = inTurn
	s.sendable += o.unsent
	if i, found := s.findLine(o.priority); found {
		s.lines[i].last.out.nextTurn, s.lines[i].last = st, st
	} else {
		s.lines = slices.Insert(s.lines, i, line{o.priority, st, st})
	}
}

// deactivate takes away a stream's place.
func (s *Set) deactivate(st *Stream) {
	switch st.out.turn {
	case inTurn:
		s.leaveLine(st)
	case parked:
		st.out.turn = idle
		s.parked.remove(st)
		s.rouseWriter(st)
	}
}

func (s *Set) findLine(priority int) (int, bool) {
	return slices.BinarySearchFunc(s.lines, priority, func(l line, p int) int { return cmp.Compare(p, l.priority) })
}

func (s *Set) leaveLine(st *Stream) {
	i, _ := s.findLine(st.out.priority)
	l := &s.lines[i]
	var before *Stream
	link := &l.first
	for *link != st {
		before, link = *link, &(*link).out.nextTurn
	}
	*link = st.out.nextTurn
	if l.last == st {
		l.last = before
	}
	if l.first == nil {
		s.lines = slices.Delete(s.lines, i, i+1)
	}
	st.out.turn, st.out.nextTurn = idle, nil
	s.sendable -= st.out.unsent
}

func (s *Set) nextInTurn() *Stream {
	if s.midMessage != nil || len(s.lines) == 0 {
		return s.midMessage
	}
	return s.lines[0].first
}

// endTurn sends a stream to the back of its line, or out of it.
func (s *Set) endTurn(st *Stream) {
	if s.alone(st) && st.out.queue.Len() > 0 && s.windowRoom(st) > 0 {
		return
	}
	s.leaveLine(st)
	s.activate(st)
}

func (s *Set) alone(st *Stream) bool {
	return len(s.lines) == 1 && s.lines[0].first == st && s.lines[0].last == st
}

// Sendable returns the bytes that wait for a path.
func (s *Set) Sendable() int { return s.sendable + s.signals.Len()*wire.SignalSize }

// LoneWindow returns the window of the one stream that has them all, or math.MaxInt.
func (s *Set) LoneWindow() int {
	if st := s.nextInTurn(); st != nil && s.cfg.Windowed && s.alone(st) {
		return s.peerStreamWindow + max(-st.out.peerBacklog, 0)
	}
	return math.MaxInt
}
