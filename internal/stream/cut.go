package stream

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// minCut is the smallest fragment that is worth a chunk header.
const minCut = 32

// Chunk is data that has been cut to size, and is kept until it is released.
type Chunk struct {
	Payload []byte
	Stream  *Stream
	Message wire.MessageID
	FSN     wire.FSN
	PPID    wire.PPID
	Flags   wire.DataFlags
	Marks   wire.Marks

	buf      *buffer
	prPolicy *prPolicy
}

// Cut fills c with the next signal, or chunk of a stream in focus, of at most room bytes. It returns
// false if there is none, or if the next message would better start a new
// packet, where fullRoom bytes fit.
//
// A chunk that is Abandoned at once has no payload. It stands for the unsent
// rest of a message, whose beginning the peer must be told to drop.
func (s *Set) Cut(now time.Duration, room, fullRoom int, c *Chunk) bool {
	if s.Signalling() {
		if room >= wire.SignalSize {
			s.cutSignal(c)
		}
		return room >= wire.SignalSize
	}
	for st := s.nextInTurn(); st != nil; st = s.nextInTurn() {
		p := st.out.queue.Front()
		if p.prPolicy != nil && p.prPolicy.giveUp(now, 0) {
			begun := p.flags&wire.Begin == 0
			if begun {
				*c = Chunk{Stream: st, Message: st.out.current, Flags: p.flags & wire.Unordered, prPolicy: p.prPolicy}
				s.count(c, 1)
			}
			s.dropMessage(st)
			if begun {
				return true
			}
			continue
		}
		size := min(len(p.data), room)
		fitsNextPacket := !p.unframed && p.flags&wire.Whole == wire.Whole && len(p.data) <= fullRoom
		if size < len(p.data) && (size < minCut || fitsNextPacket) {
			return false
		}
		if p.unframed { // each cut is a message, which the peer's limit applies to
			size = min(size, max(s.cfg.MaxSend, 1))
		}
		s.cutPiece(st, p, min(size, s.largestCut(st)), c)
		return true
	}
	return false
}

func (s *Set) cutPiece(st *Stream, p *piece, size int, c *Chunk) {
	o, flags := &st.out, p.flags
	if !p.unframed {
		p.flags &^= wire.Begin
		if size < len(p.data) {
			flags &^= wire.End
		}
	}
	if flags&wire.Begin != 0 {
		counter := &o.nextOrdered
		if flags&wire.Unordered != 0 {
			counter = &o.nextUnordered
		}
		o.current, o.nextFSN = *counter, 0
		*counter++
	}
	// Field by field, since a literal is built aside and copied, which shows in profiles.
	c.Payload, c.Stream, c.buf, c.prPolicy = p.data[:size], st, p.buf.hold(), p.prPolicy
	c.Message, c.FSN, c.PPID, c.Flags, c.Marks = o.current, o.nextFSN, p.ppid, flags, wire.Marks(o.preference.inForce)
	o.nextFSN++
	s.count(c, 1)
	o.outstanding += Cost(size)
	s.buffered += Cost(size)
	s.take(st, size)

	if flags&wire.End == 0 && !s.cfg.Interleaved {
		s.midMessage = st
		return
	}
	s.finishTurn(st)
}

// take removes size bytes from the front piece of a stream in turn.
func (s *Set) take(st *Stream, size int) {
	p := st.out.queue.Front()
	s.unqueue(st, size)
	p.data = p.data[size:]
	if len(p.data) == 0 {
		p.buf.release()
		st.out.queue.Drop()
		s.buffered -= overhead
	}
}

// discardPiece frees a piece that its caller takes out of the queue.
func (s *Set) discardPiece(st *Stream, p *piece) {
	s.unqueue(st, len(p.data))
	s.buffered -= overhead
	p.buf.release()
	st.out.dropTail() // or Write would extend the piece before this one over it
}

// unqueue accounts for bytes that leave a stream's queue.
func (s *Set) unqueue(st *Stream, size int) {
	st.out.unsent -= size
	s.unsent -= size
	s.buffered -= size
	s.rouseWriter(st)
	if st.out.turn == inTurn {
		s.addSendable(st, -size)
	}
}

func (s *Set) finishTurn(st *Stream) {
	s.midMessage = nil
	s.endTurn(st)
	st.resetIfDrained()
}

func (s *Set) dropMessage(st *Stream) {
	for last := false; !last; {
		p := st.out.queue.Front()
		last = p.flags&wire.End != 0
		s.take(st, len(p.data))
	}
	s.finishTurn(st)
	st.out.dropTailIfIdle()
}

func (s *Set) count(c *Chunk, change int) {
	o := &c.Stream.out
	o.chunks += change
	if s.holdsReset(c) {
		o.beforeReset += change
	}
}

// holdsReset is always so of a chunk that may be given up. A FORWARD-TSN that
// named it could follow the reset, and skip messages of the id's next use. So it
// is of one that may be made void, and come again after the reset.
func (s *Set) holdsReset(c *Chunk) bool {
	return s.cfg.ResetWhenAcked || !c.Reliable() || c.Marks.Preference() == wire.OrdinaryOnly
}

// Release frees a chunk that the peer has cumulatively acknowledged. Those
// that were abandoned need it too.
func (s *Set) Release(c *Chunk) {
	if c.Stream == nil {
		return
	}
	o := &c.Stream.out
	s.count(c, -1)
	if s.holdsReset(c) {
		c.Stream.resetIfDrained()
	}
	if o.chunks == maxPlainChunks-1 && o.turn == parked {
		s.unpark(c.Stream)
	}
	if c.buf == nil {
		return
	}
	o.outstanding -= Cost(len(c.Payload))
	o.delivered += int64(len(c.Payload))
	s.parked.fix(c.Stream)
	s.buffered -= Cost(len(c.Payload))
	s.freed = true
	c.buf.release()
	o.dropTailIfIdle()
}

func (o *outbound) dropTailIfIdle() {
	if o.outstanding == 0 && o.unsent == 0 {
		o.dropTail()
	}
}

// Abandoned reports whether the chunk's message has been given up.
func (c *Chunk) Abandoned() bool { return c.prPolicy != nil && c.prPolicy.abandoned }

// Reliable reports whether the chunk's message will never be given up.
func (c *Chunk) Reliable() bool { return c.prPolicy == nil }

// Abandon gives up the message of a chunk that is not Reliable.
func (c *Chunk) Abandon() { c.prPolicy.abandoned = true }

// GiveUp abandons the chunk's message if its limits forbid another sending of
// a chunk that has had the given number. It reports whether it is abandoned.
func (c *Chunk) GiveUp(now time.Duration, sends int) bool {
	return c.prPolicy != nil && c.prPolicy.giveUp(now, sends)
}

func (f *prPolicy) giveUp(now time.Duration, sends int) bool {
	if f.expires != 0 && now >= f.expires || f.maxSends != 0 && sends >= f.maxSends {
		f.abandoned = true
	}
	return f.abandoned
}
