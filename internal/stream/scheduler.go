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
// chunk each in rotation among equals (RFC 8260, 3.2 and 3.4). Streams of different
// preferences take different paths, so they have lines of their own, and a burst each.
type scheduler struct {
	lines []line // by falling priority, and then by preference; none is empty
	// focus is the preference of the streams that are being cut.
	focus wire.Preference
	// midMessage must go on, since without interleaving its fragments need
	// consecutive TSNs.
	midMessage *Stream
	// sendable is the unsent bytes of the streams in the lines.
	sendable   int
	sendableBy [wire.Preferences]int
}

type line struct {
	priority    int
	preference  wire.Preference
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
	s.addSendable(st, o.unsent)
	if i, found := s.findLine(st); found {
		s.lines[i].last.out.nextTurn, s.lines[i].last = st, st
	} else {
		s.lines = slices.Insert(s.lines, i, line{o.priority, st.Preference(), st, st})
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

func (s *Set) addSendable(st *Stream, bytes int) {
	s.sendable += bytes
	s.sendableBy[st.Preference()] += bytes
}

func (s *Set) findLine(st *Stream) (int, bool) {
	return slices.BinarySearchFunc(s.lines, st, func(l line, st *Stream) int {
		return cmp.Or(cmp.Compare(st.out.priority, l.priority), cmp.Compare(l.preference, st.Preference()))
	})
}

func (s *Set) leaveLine(st *Stream) {
	i, _ := s.findLine(st)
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
	s.addSendable(st, -st.out.unsent)
}

func (s *Set) nextInTurn() *Stream {
	if s.midMessage != nil {
		return s.midMessage
	}
	for i := range s.lines {
		if s.lines[i].preference == s.focus {
			return s.lines[i].first
		}
	}
	return nil
}

// PreferenceSet has a bit for each preference.
type PreferenceSet uint8

// With returns the set with one more.
func (set PreferenceSet) With(p wire.Preference) PreferenceSet { return set | 1<<p }

// Focus turns to the preference that is next after last, among those with the streams of
// the highest priority. It leaves some out, and returns false if no other has data.
func (s *Set) Focus(last wire.Preference, except PreferenceSet) (_ wire.Preference, ok bool) {
	if s.Signalling() && except.With(wire.NoPreference) != except {
		s.focus = wire.NoPreference
		return s.focus, true
	}
	var priority int
	for _, l := range s.lines {
		switch {
		case except.With(l.preference) == except:
		case !ok, l.priority == priority && s.focus <= last && l.preference > last:
			s.focus, priority, ok = l.preference, l.priority, true
		}
	}
	return s.focus, ok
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

// InFocus returns those of them that Cut would take.
func (s *Set) InFocus() int { return s.sendableBy[s.focus] + s.signals.Len()*wire.SignalSize }

// Confined returns those of them that may take only ordinary links.
func (s *Set) Confined() int { return s.sendableBy[wire.OrdinaryOnly] }

// LoneWindow returns the window of the one stream that has them all, or math.MaxInt.
func (s *Set) LoneWindow() int {
	if st := s.nextInTurn(); st != nil && s.cfg.Windowed && s.alone(st) {
		return s.peerStreamWindow + max(-st.out.peerBacklog, 0)
	}
	return math.MaxInt
}
