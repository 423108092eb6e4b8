package stream

import (
	"container/heap"
	"math"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxPlainChunks is how many DATA chunks a stream may have outstanding. With
// more, the peer could not tell which message a 16-bit number stands for.
const maxPlainChunks = math.MaxInt16

// peerWindows is the sender's view of the streams' windows.
type peerWindows struct {
	peerStreamWindow int
	parked           parkedStreams
	// reported holds the streams that the last SACK named, for a peer whose
	// backlogs do not last.
	reported []*Stream
}

// windowUsed is how much of the stream window the stream has taken.
func (o *outbound) windowUsed() int { return o.outstanding + o.peerBacklog }

func (s *Set) windowRoom(st *Stream) int {
	if !s.cfg.Interleaved && st.out.chunks >= maxPlainChunks {
		return 0
	}
	if !s.cfg.Windowed {
		return math.MaxInt
	}
	return s.peerStreamWindow - st.out.windowUsed()
}

// largestCut lets a chunk overshoot the stream's window by an eighth at most. In a
// wide window that never cuts one short.
func (s *Set) largestCut(st *Stream) int {
	if !s.cfg.Grants {
		return math.MaxInt
	}
	return max(s.windowRoom(st), s.peerStreamWindow/8, minCut)
}

// Parked reports whether any stream waits for its window to open.
func (s *Set) Parked() bool { return len(s.parked) > 0 }

// SetPeerWindows takes the stream windows from the newest SACK.
func (s *Set) SetPeerWindows(window int, backlogs []wire.Backlog) {
	s.peerStreamWindow = window
	for _, st := range s.reported {
		s.setPeerBacklog(st, 0)
	}
	clear(s.reported)
	s.reported = s.reported[:0]
	for _, b := range backlogs {
		// Until something has been acknowledged, the entry may be about the
		// id's previous use.
		if st := s.sending(b.Stream); st != nil && st.out.delivered > 0 {
			s.onBacklog(st, b)
		}
	}
	for s.Parked() && s.windowRoom(s.parked[0]) > 0 {
		s.unpark(s.parked[0])
	}
}

func (s *Set) onBacklog(st *Stream, b wire.Backlog) {
	if b.Cancelled && s.cfg.Signals {
		if st.out.cancelled == nil {
			st.dropQueue(&CancelError{Code: wire.CancelCode(b.Size), ByPeer: true})
		}
		return
	}
	size := int(min(b.Size, math.MaxInt32/4))
	if !s.cfg.Grants {
		s.reported = append(s.reported, st)
	} else if b.Granted {
		size = -size
	}
	s.setPeerBacklog(st, size)
	if b.Stopped && !st.out.stopped {
		st.out.stopped = true
		s.rouseWriter(st)
	}
}

func (s *Set) setPeerBacklog(st *Stream, size int) {
	st.out.peerBacklog = size
	s.parked.fix(st)
}

func (s *Set) unpark(st *Stream) {
	s.deactivate(st)
	s.activate(st)
}

// parkedStreams is a heap of the streams whose windows are closed. The first is
// the nearest to opening, so a SACK costs the same however many have stalled.
type parkedStreams []*Stream

func (p *parkedStreams) add(st *Stream)    { heap.Push(p, st) }
func (p *parkedStreams) remove(st *Stream) { heap.Remove(p, st.out.parkedAt) }

// fix follows a change of windowUsed.
func (p *parkedStreams) fix(st *Stream) {
	if st.out.turn == parked {
		heap.Fix(p, st.out.parkedAt)
	}
}

func (p parkedStreams) Len() int           { return len(p) }
func (p parkedStreams) Less(i, j int) bool { return p[i].out.windowUsed() < p[j].out.windowUsed() }

func (p parkedStreams) Swap(i, j int) {
	p[i], p[j] = p[j], p[i]
	p[i].out.parkedAt, p[j].out.parkedAt = i, j
}

func (p *parkedStreams) Push(x any) {
	st := x.(*Stream)
	st.out.parkedAt, *p = len(*p), append(*p, st)
}

func (p *parkedStreams) Pop() any {
	last := len(*p) - 1
	(*p)[last], *p = nil, (*p)[:last]
	return nil
}
