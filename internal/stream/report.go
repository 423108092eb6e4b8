package stream

import (
	"cmp"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// maxBacklogs is how many streams one SACK names at most.
	maxBacklogs = 96
	// backlogRepeats is how many SACKs carry each change.
	backlogRepeats = 8
)

// Report fills in what a SACK says of the streams. One that acknowledges no data
// may be the answer to a blocked sender, and so says as much as fits a size.
func (s *Set) Report(out *wire.PathSack, size int, acknowledgesData bool) {
	most := min(out.BacklogsWithin(size), maxBacklogs)
	window, list := s.StreamWindow(), out.Backlogs[:0]
	switch {
	case !s.cfg.Grants:
		list = s.appendLargest(list, most)
	case acknowledgesData:
		list = s.appendReminders(s.appendChanges(list, most, window), 1, window)
	default:
		list = s.appendChanges(list, most, window)
		list = s.appendReminders(list, most-len(list), window)
	}
	out.StreamWindow, out.Backlogs = uint32(window), list
	s.toldWindow, s.updateDue = window, false
}

// appendLargest serves a peer that forgets what a SACK does not repeat.
func (s *Set) appendLargest(list []wire.Backlog, most int) []wire.Backlog {
	large := min(16<<10, s.cfg.ReceiveBuffer/8)
	for range s.changed.Len() {
		st := s.changed.Pop()
		in := &st.in
		in.changed, in.told = false, 0
		if !in.ended && (in.discarding || in.backlog >= large) {
			in.told = in.backlog
			list = append(list, st.entry())
			s.markChanged(st)
		}
	}
	if len(list) > most {
		slices.SortStableFunc(list, func(a, b wire.Backlog) int { return cmp.Compare(b.Size, a.Size) })
	}
	return list[:min(len(list), most)]
}

// appendChanges leaves room for a reminder.
func (s *Set) appendChanges(list []wire.Backlog, most, window int) []wire.Backlog {
	for n := s.changed.Len(); n > 0 && len(list) < most-1; n-- {
		st := s.changed.Pop()
		in := &st.in
		in.changed = false
		grant := s.grant(in, window)
		balance := in.backlog - grant
		if max(balance-in.told, in.told-balance) > (window+grant)/8 || in.told > 0 && balance <= 0 {
			in.repeats = backlogRepeats
		}
		if in.ended || in.repeats == 0 {
			continue
		}
		if in.firstTSN <= s.cumulative { // until then the peer may ignore the entry
			in.repeats--
		}
		in.told = balance
		list = append(list, st.entry())
		s.markChanged(st)
		s.remember(st)
	}
	return list
}

// remember adds a stream to those that get reminders.
func (s *Set) remember(st *Stream) {
	if st.in.named {
		return
	}
	if s.named.Len() > 2*s.live {
		s.forgetEnded()
	}
	st.in.named = true
	s.named.Push(st)
}

func (s *Set) forgetEnded() {
	for range s.named.Len() {
		if st := s.named.Pop(); !st.in.ended {
			s.named.Push(st)
		}
	}
}

func (s *Set) appendReminders(list []wire.Backlog, most, window int) []wire.Backlog {
	for range min(most, s.named.Len()) {
		st := s.named.Pop()
		if st.in.ended {
			continue
		}
		s.named.Push(st)
		if !st.in.changed {
			st.in.told = st.in.backlog - s.grant(&st.in, window)
			list = append(list, st.entry())
		}
	}
	return list
}

func (st *Stream) entry() wire.Backlog {
	in := &st.in
	if why := in.cancelled; why != nil && !why.ByPeer {
		return wire.Backlog{Stream: st.ID, Stopped: true, Cancelled: true, Size: uint32(why.Code)}
	}
	return wire.Backlog{Stream: st.ID, Stopped: in.discarding, Granted: in.told < 0, Size: uint32(max(in.told, -in.told))}
}
