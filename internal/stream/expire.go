package stream

import (
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// sweepCost spaces the sweeps by the length of the queues that they go through,
// so that they take a small share of the time however many messages wait.
const sweepCost = time.Microsecond

// expiry finds the messages whose lifetime ends while they wait to be sent. They
// would otherwise keep their room until a path could take them.
type expiry struct {
	// expiring is the streams that may hold such messages.
	expiring []*Stream
	// No message expires before firstExpiry, and no sweep comes before nextSweep.
	firstExpiry, nextSweep time.Duration
}

func (s *Set) watchExpiry(st *Stream, at time.Duration) {
	if s.unsent == 0 {
		s.forgetExpiries()
	}
	if len(s.expiring) == 0 || at < s.firstExpiry {
		s.firstExpiry = at
	}
	if !st.out.watched {
		st.out.watched = true
		s.expiring = append(s.expiring, st)
	}
}

// NextExpiry returns when Expire must next be called, if ever.
func (s *Set) NextExpiry() (at time.Duration, ok bool) {
	return max(s.firstExpiry, s.nextSweep), len(s.expiring) > 0 && s.unsent > 0
}

// Expire drops the queued messages whose lifetime is over.
func (s *Set) Expire(now time.Duration) {
	if at, ok := s.NextExpiry(); !ok || now < at {
		return
	}
	s.firstExpiry, s.nextSweep = math.MaxInt64, now
	s.expiring = slices.DeleteFunc(s.expiring, func(st *Stream) bool {
		s.nextSweep += time.Duration(st.out.queue.Len()) * sweepCost
		st.out.watched = s.sweep(now, st)
		return !st.out.watched
	})
}

// forgetExpiries is for when nothing is queued, and so nothing can expire.
func (s *Set) forgetExpiries() {
	for _, st := range s.expiring {
		st.out.watched = false
	}
	clear(s.expiring)
	s.expiring = s.expiring[:0]
}

// sweep reports whether the stream keeps messages that will expire later.
func (s *Set) sweep(now time.Duration, st *Stream) (later bool) {
	q := &st.out.queue
	pieces := q.Len()
	for i := range pieces {
		p := q.Pop()
		switch {
		case p.prPolicy == nil:
		case !p.prPolicy.giveUp(now, 0):
			if at := p.prPolicy.expires; at != 0 {
				s.firstExpiry, later = min(s.firstExpiry, at), true
			}
		case i == 0 && p.flags&wire.Begin == 0:
			// The peer has the beginning. One byte stays, for Cut to skip the rest by.
			s.unqueue(st, len(p.data)-1)
			p.data, p.flags = p.data[:1], p.flags|wire.End
		default:
			s.discardPiece(st, &p)
			continue
		}
		q.Push(p)
	}
	if pieces > 0 && q.Len() == 0 {
		s.deactivate(st)
		st.resetIfDrained()
	}
	return later
}
