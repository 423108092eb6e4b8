package stream

import (
	"cmp"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/sack"
)

// All streams have the same window, which narrows as unread data fills half of
// the buffer. A stream that is being read then gets a grant on top of it. So
// unread streams hold little each, and leave the rest to the others.

// leastWindow is what a stream may send however full the buffer is.
const leastWindow = 512

// backlogs is what the receiver keeps to tell the peer of unread data.
type backlogs struct {
	// backlog is the cost of all that is ready to be read, in so many streams.
	backlog, backlogged int
	// changed holds the streams that the next SACK may have to name.
	changed ring.Queue[*Stream]
	// named holds those that any has. They are named again in rotation, in case
	// all repeats of a change were lost.
	named ring.Queue[*Stream]

	toldWindow int
	// updateDue is set if a reader has done something that is worth a SACK.
	updateDue bool
}

// streamBacklog is one stream's part of backlogs.
type streamBacklog struct {
	// backlog is the cost of what the reader could take, and taken of what it has.
	backlog int
	taken   int64
	// keptUp is the last period in which it read, or had nothing to read.
	keptUp period
	// firstTSN is that of the first chunk to arrive.
	firstTSN sack.TSN

	// told is the balance that the last SACK to name the stream had.
	told           int
	repeats        int
	changed, named bool
}

// readerWindow is how much a stream that is being read may have unacknowledged or
// unread. It always leaves part of the buffer to the others.
func (s *Set) readerWindow() int {
	if !s.cfg.Grants {
		return min(s.autoRwnd, max(s.ReceiveBuffer()-s.backlog, 0)/4*3)
	}
	return min(s.autoRwnd, max(s.unreserved()-s.backlog, s.lastShare()))
}

// StreamWindow returns the same for any other stream.
func (s *Set) StreamWindow() int {
	if !s.cfg.Grants {
		return s.readerWindow()
	}
	return min(s.readerWindow(), max(s.ReceiveBuffer()-2*s.backlog, s.lastShare()))
}

// lastShare is the window that is left when unread data has had its part. The nth
// stream to stall gets an nth of the first's, so that their sum grows very slowly.
func (s *Set) lastShare() int { return max(s.ReceiveBuffer()/128/(s.backlogged+1), leastWindow) }

// grant is what a stream gets on top of the stream window. It grows with reading
// as a cwnd does in slow start, and lapses a round trip after the reader stops.
// What was granted by then stays unread, so grants grow ever more slowly as such
// data takes their room.
func (s *Set) grant(in *inbound, window int) int {
	most := s.readerWindow() - window
	if most == 0 || in.backlog > 0 && in.keptUp+1 < s.period {
		return 0
	}
	free := min(float64(s.unreserved()-s.backlog)/float64(s.ReceiveBuffer()/4), 1)
	return int(min(4*free*free*float64(in.taken), float64(most)))
}

func (s *Set) addBacklog(st *Stream, cost int) {
	in := &st.in
	if cost == 0 {
		return
	}
	if in.backlog == 0 {
		s.backlogged++
		in.keptUp = s.period
	}
	in.backlog += cost
	s.backlog += cost
	if in.backlog == 0 {
		s.backlogged--
	}
	if cost > 0 {
		s.wake(st)
	}
	s.markChanged(st)
}

func (s *Set) onArrival(st *Stream, tsn sack.TSN) {
	st.in.firstTSN = cmp.Or(st.in.firstTSN, tsn)
	if st.in.discarding {
		st.in.repeats = backlogRepeats
	}
	s.markChanged(st)
}

// onRead follows a call that may have taken data.
func (s *Set) onRead(st *Stream) {
	in := &st.in
	in.keptUp = s.period
	if !s.cfg.Windowed || s.updateDue || in.ended {
		return
	}
	window := s.StreamWindow()
	grant := s.grant(in, window)
	s.updateDue = in.told-(in.backlog-grant) > (window+grant)/4
}

func (s *Set) markChanged(st *Stream) {
	if s.cfg.Windowed && !st.in.changed && !s.discardAll {
		st.in.changed = true
		s.changed.Push(st)
	}
}

// UpdateDue reports whether the streams' windows have changed enough to be worth
// a SACK.
func (s *Set) UpdateDue() bool {
	return s.updateDue || s.StreamWindow() > 2*s.toldWindow+2*leastWindow
}
