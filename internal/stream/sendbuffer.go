package stream

import "slices"

const (
	// minQueue is the least that a stream may queue ahead of sending.
	minQueue = 256 << 10
	// minShare is what a stream may buffer however much the others hold.
	minShare = 4 << 10
)

// sendBuffer is the space that the streams' writers share. Its last quarter is
// kept for streams that have shown that their data is taken.
type sendBuffer struct {
	// buffered is the cost of all that is queued or outstanding.
	buffered   int
	queueLimit int
	// writers are blocked, and looked at whenever room has been freed.
	writers []*Stream
	freed   bool
	dormant int
	// stranded is set while no path may carry the confined streams.
	stranded bool
}

type writerState uint8

const (
	notBlocked writerState = iota
	blocked                // in sendBuffer.writers
	// A dormant writer's stream is parked, and the buffer crowded. There may be
	// thousands, so they are not looked at until one of the two changes.
	dormant
)

// SetPipeSize sizes the queues for the bytes that the paths hold together. The
// scheduler must see that much ahead to tell bulk from the tail of a transfer. A
// standing backlog comes on top.
func (s *Set) SetPipeSize(bytes, standing int) {
	s.queueLimit = min(min(max(bytes, minQueue), s.cfg.SendBuffer)+standing, s.cfg.SendBuffer/2)
}

func (s *Set) sendBufferSize() int { return s.capped(s.cfg.SendBuffer) }

func (s *Set) commonSize() int { return s.sendBufferSize() / 4 * 3 }

// commonRoom is what is left of the part that any stream may use.
func (s *Set) commonRoom() int { return s.commonSize() - s.buffered }

// earnedRoom is what is left of the whole. The messages of stalled streams that
// overshoot the common part are not taken from it.
func (s *Set) earnedRoom() int {
	overshoot := max(s.unsent-s.sendable+s.Stranded()-s.commonSize(), 0)
	return s.sendBufferSize() - s.buffered + 2*min(overshoot/2, s.cfg.MaxSend)
}

// earned is how much the stream may queue in the last quarter.
func (o *outbound) earned() int { return minShare + int(min(o.delivered/16, 1<<29)) }

// room returns how much more the stream may queue.
func (st *Stream) room() int {
	s, o := st.set, &st.out
	earned := min(o.earned()-o.queued(), s.earnedRoom())
	return min(s.queueLimit-o.queued(), max(s.commonRoom(), earned, minShare-o.queued()-o.outstanding))
}

// mayOvershoot lets one message exceed the buffer, or a large one could never
// be sent. What fills the buffer may be for a reader that never comes, so there
// is then a bounded reserve for the streams that hold nothing.
func (st *Stream) mayOvershoot(size int) bool {
	s, o := st.set, &st.out
	excess := -s.commonRoom()
	if excess < 0 || size <= o.earned() && s.earnedRoom() > 0 {
		return true
	}
	return (s.Parked() || s.stranded) && o.queued()+o.outstanding == 0 && excess/2 < s.cfg.MaxSend
}

func (st *Stream) blockWriter() error {
	if st.out.writer == notBlocked {
		st.out.writer = blocked
		st.set.writers = append(st.set.writers, st)
	}
	return ErrWouldBlock
}

// rouseWriter has the stream's writer looked at, if it is blocked.
func (s *Set) rouseWriter(st *Stream) {
	s.freed = true
	if st.out.writer == dormant {
		st.out.writer = blocked
		s.writers = append(s.writers, st)
		s.dormant--
	}
}

func (s *Set) rouseAllWriters() {
	s.freed = true
	for i := 0; s.dormant > 0; i++ {
		s.rouseWriter(s.parked[i])
	}
}

// notifyWriters waits for a good deal of room, so that writers wake seldom.
func (s *Set) notifyWriters() {
	if !s.freed {
		return
	}
	enough := min(s.queueLimit, s.sendBufferSize(), minQueue) / 2
	if s.commonRoom() >= enough {
		s.rouseAllWriters()
	}
	s.freed = false
	listed := len(s.writers) // a callback that blocks again is listed behind these
	for i := range listed {
		switch st := s.writers[i]; {
		case st.hasRoom(enough) || st.writeError() != nil:
			st.out.writer = notBlocked
			call(st.OnWritable)
		case st.out.turn == parked && s.commonRoom() < enough:
			st.out.writer = dormant
			s.dormant++
		default:
			s.writers = append(s.writers, st)
		}
	}
	s.writers = slices.Delete(s.writers, 0, listed)
}

func (st *Stream) hasRoom(enough int) bool {
	room := st.room()
	return room >= enough || room > 0 && st.out.unsent == 0
}
