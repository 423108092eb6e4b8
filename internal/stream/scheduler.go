package stream

import (
	"cmp"
	"math"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxPlainChunks is how many DATA chunks a stream may have outstanding. With
// more, the peer could not tell which message a 16-bit number stands for.
const maxPlainChunks = math.MaxInt16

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

	parked           []*Stream
	peerStreamWindow int
	reported         []*Stream // those with a peerBacklog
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

func (s *Set) windowRoom(st *Stream) int {
	if !s.cfg.Interleaved && st.out.chunks >= maxPlainChunks {
		return 0
	}
	if !s.cfg.Windowed {
		return math.MaxInt
	}
	return s.peerStreamWindow - st.out.outstanding - st.out.peerBacklog
}

// activate gives an idle stream its place, if it has data.
func (s *Set) activate(st *Stream) {
	o := &st.out
	if o.turn != idle || o.queue.Len() == 0 || o.queuedBehind {
		return
	}
	if s.windowRoom(st) <= 0 && st != s.midMessage {
		o.turn, s.parked = parked, append(s.parked, st)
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

// deactivate takes away the place of a stream that has no more data.
func (s *Set) deactivate(st *Stream) {
	switch st.out.turn {
	case inTurn:
		s.leaveLine(st)
	case parked:
		st.out.turn = idle
		s.parked = slices.DeleteFunc(s.parked, func(other *Stream) bool { return other == st })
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

// Sendable returns the bytes that wait for a path, and how many of them the
// streams' own windows let through.
func (s *Set) Sendable() (bytes, room int) {
	bytes = s.sendable + s.signals.Len()*wire.SignalSize
	if st := s.nextInTurn(); st != nil && s.alone(st) {
		return bytes, max(s.windowRoom(st), 1)
	}
	return bytes, math.MaxInt
}

// Parked reports whether any stream waits for its window to open.
func (s *Set) Parked() bool { return len(s.parked) > 0 }

// SetPeerWindows takes the stream windows from the newest SACK.
func (s *Set) SetPeerWindows(window int, backlogs []wire.Backlog) {
	s.peerStreamWindow = window
	for _, st := range s.reported {
		st.out.peerBacklog = 0
	}
	clear(s.reported)
	s.reported = s.reported[:0]
	for _, b := range backlogs {
		// Until something has been acknowledged, the entry may be about the
		// id's previous use.
		switch st := s.sending(b.Stream); {
		case st == nil || !st.out.delivered:
		case !b.Cancelled || !s.cfg.Signals:
			st.out.peerBacklog, s.reported = int(min(b.Size, math.MaxInt32/2)), append(s.reported, st)
			if b.Stopped {
				st.out.stopped, s.freed = true, true
			}
		case st.out.cancelled == nil:
			st.dropQueue(&CancelError{Code: wire.CancelCode(b.Size), ByPeer: true})
		}
	}
	s.unpark()
}

func (s *Set) unpark() {
	s.parked = slices.DeleteFunc(s.parked, func(st *Stream) bool {
		if s.windowRoom(st) <= 0 {
			return false
		}
		st.out.turn = idle
		s.activate(st)
		return true
	})
}
