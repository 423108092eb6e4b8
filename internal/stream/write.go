package stream

import (
	"fmt"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Messages up to this size are never spread over two buffers, which would fragment
// them for no reason.
const maxUnsplit = 16 << 10

// Options say how a message is delivered.
type Options struct {
	PPID      wire.PPID
	Unordered bool
	// Expires, unless zero, is when the message is given up.
	Expires time.Duration
	// MaxSends, unless zero, is how often each of its chunks may be sent.
	MaxSends int
}

// prPolicy holds the partial-reliability limits of a message. Its chunks share
// it.
type prPolicy struct {
	expires   time.Duration
	maxSends  int
	abandoned bool
}

// piece is queued data that lies in one buffer.
type piece struct {
	data     []byte
	buf      *buffer
	prPolicy *prPolicy
	ppid     wire.PPID
	// flags has Begin and End where the piece has those ends of its message.
	flags wire.DataFlags
	// unframed data has no boundaries: each cut of it becomes a whole message.
	unframed bool
}

type outbound struct {
	queue  ring.Queue[piece]
	tail   *buffer // takes the next write, if it has room
	unsent int
	// outstanding is the cost of the chunks that are cut and not yet released.
	outstanding int
	// chunks counts those, and beforeReset the ones that the reset must wait for.
	chunks, beforeReset int
	// peerBacklog is what lies unread at the peer, less its grant.
	peerBacklog int
	// delivered is the bytes that the peer has acknowledged.
	delivered int64

	nextOrdered, nextUnordered wire.MessageID
	current                    wire.MessageID
	nextFSN                    wire.FSN

	priority   int
	preference preference
	turn       turnState
	nextTurn   *Stream
	parkedAt   int
	writer     writerState

	signal    signalState
	cancelled *CancelError

	watched      bool // in expiry.expiring
	stopped      bool // the peer has stopped reading
	closing      bool
	resetDue     bool // it is in resetsDue, or has been
	reset        bool // the reset has been answered
	unreset      bool // and the answer was no
	queuedBehind bool // the id's last use has not been reset yet
}

func (o *outbound) queued() int { return o.unsent + overhead*o.queue.Len() }

// follow makes o the next use of an id after previous.
func (o *outbound) follow(previous *outbound) {
	o.queuedBehind = !previous.reset
	if previous.unreset {
		o.nextOrdered, o.nextUnordered = previous.nextOrdered, previous.nextUnordered
	}
}

type sender struct {
	unsent   int
	writeErr error

	sendBuffer
	scheduler
	peerWindows
	expiry
	signals       ring.Queue[*Stream]
	untoldCancels int
	resetsDue     ring.Queue[*Stream]
}

func (s *Set) initSender() { s.SetPipeSize(0, 0) }

// Unsent returns the bytes that have been written and not yet cut.
func (s *Set) Unsent() int { return s.unsent }

// EndWrites makes every later write fail with err. Queued data is still sent.
func (s *Set) EndWrites(err error) {
	s.writeErr = err
	s.rouseAllWriters()
}

// WriteErr returns the error given to EndWrites, or nil.
func (s *Set) WriteErr() error { return s.writeErr }

func (st *Stream) writeError() error {
	switch {
	case st.out.cancelled != nil:
		return st.out.cancelled
	case st.out.closing:
		return ErrWriteClosed
	case int(st.ID) >= st.set.cfg.Count:
		return ErrTooManyStreams
	case st.out.stopped:
		return ErrPeerStopped
	}
	return st.set.writeErr
}

// Write queues as much of p as fits, as data without boundaries. It returns
// ErrWouldBlock if that was not all.
func (st *Stream) Write(p []byte) (n int, err error) {
	if err := st.writeError(); err != nil {
		return 0, err
	}
	n = min(len(p), max(st.room(), 0))
	for rest := p[:n]; len(rest) > 0; {
		previous := st.out.tail
		data := st.store(rest, 1)
		rest = rest[len(data):]
		if q := &st.out.queue; q.Len() > 0 && q.Back().unframed && q.Back().buf == st.out.tail && previous == st.out.tail {
			q.Back().data = q.Back().data[:len(q.Back().data)+len(data)]
		} else {
			st.enqueue(piece{data: data, flags: wire.Whole, unframed: true})
		}
	}
	st.set.activate(st)
	if n < len(p) {
		return n, st.blockWriter()
	}
	return n, nil
}

// WriteMessage queues all of p or, with ErrWouldBlock, none of it.
func (st *Stream) WriteMessage(p []byte, opts Options) error {
	s := st.set
	switch err := st.writeError(); {
	case err != nil:
		return err
	case len(p) == 0:
		return ErrEmptyMessage
	case len(p) > s.cfg.MaxSend:
		return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrMessageTooLarge, len(p), s.cfg.MaxSend)
	}
	if room := st.room(); len(p) > room && (room <= 0 || !st.mayOvershoot(len(p))) {
		return st.blockWriter()
	}
	next := piece{ppid: opts.PPID, flags: wire.Begin}
	if opts.Unordered {
		next.flags |= wire.Unordered
	}
	if (opts.Expires != 0 || opts.MaxSends != 0) && !s.cfg.Reliable {
		next.prPolicy = &prPolicy{expires: opts.Expires, maxSends: opts.MaxSends}
		if opts.Expires != 0 {
			s.watchExpiry(st, opts.Expires)
		}
	}
	for len(p) > 0 {
		next.data = st.store(p, min(len(p), maxUnsplit))
		p = p[len(next.data):]
		if len(p) == 0 {
			next.flags |= wire.End
		}
		st.enqueue(next)
		next.flags &^= wire.Begin
	}
	s.activate(st)
	return nil
}

// store copies the start of p, at least atLeast bytes, to the tail buffer.
func (st *Stream) store(p []byte, atLeast int) []byte {
	o := &st.out
	if o.tail == nil || o.tail.room() < atLeast {
		// A busy stream gets large buffers, and a quiet one pins little.
		fresh := newBuffer(len(p) + o.unsent + o.outstanding)
		o.dropTail()
		o.tail = fresh
	}
	start := len(o.tail.data)
	o.tail.data = append(o.tail.data, p[:min(len(p), o.tail.room())]...)
	stored := o.tail.data[start:]
	o.unsent += len(stored)
	st.set.unsent += len(stored)
	st.set.buffered += len(stored)
	if o.turn == inTurn {
		st.set.addSendable(st, len(stored))
	}
	return stored
}

func (st *Stream) enqueue(p piece) {
	p.buf = st.out.tail.hold()
	st.out.queue.Push(p)
	st.set.buffered += overhead
}

func (o *outbound) dropTail() {
	if o.tail != nil {
		o.tail.release()
		o.tail = nil
	}
}

// CloseWrite ends the stream's outgoing direction behind what is queued.
func (st *Stream) CloseWrite() {
	if !st.out.closing {
		st.out.closing = true
		st.set.rouseWriter(st)
		st.resetIfDrained()
	}
}

func (st *Stream) resetIfDrained() {
	o := &st.out
	if !o.closing || o.queue.Len() > 0 || o.queuedBehind || o.resetDue {
		return
	}
	if !st.signalIfDrained() && o.beforeReset == 0 {
		o.resetDue = true
		st.set.resetsDue.Push(st)
	}
}

// ResetsDue reports whether TakeResets has anything to return.
func (s *Set) ResetsDue() bool { return s.resetsDue.Len() > 0 }

// TakeResets returns up to limit closed streams whose data has all been cut.
func (s *Set) TakeResets(limit int) (ids []wire.StreamID) {
	for len(ids) < limit && s.ResetsDue() {
		st := s.resetsDue.Pop()
		if int(st.ID) < s.cfg.Count {
			ids = append(ids, st.ID)
		} else { // the peer opened it, and it never could send
			s.OutgoingReset(st.ID)
		}
	}
	return ids
}

// OutgoingReset notes that the peer has performed a reset from TakeResets.
func (s *Set) OutgoingReset(id wire.StreamID) {
	st := s.sending(id)
	st.out.reset = true
	if next := st.successor; next != nil {
		next.out.follow(&st.out)
		s.activate(next)
		next.tellPreference()
		next.resetIfDrained()
	}
	s.retire(id)
}

// ResetRefused notes that the peer will not perform a reset from TakeResets.
// Its reader sees no end, and any next use of the id continues the stream.
func (s *Set) ResetRefused(id wire.StreamID) {
	s.sending(id).out.unreset = true
	s.OutgoingReset(id)
}
