package stream

import (
	"errors"
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A stream reset waits for the data of all streams that was sent before it, and
// cannot say why a stream ends. A signal can: it is a chunk of the stream itself,
// which goes just before the reset. The reset then only frees the id.

// ErrCannotCancel means that the peer does not understand signals.
var ErrCannotCancel = errors.New("the peer cannot be told of a cancelled stream")

// CancelError ends the calls on a direction that either side has cancelled.
type CancelError struct {
	Code   wire.CancelCode
	ByPeer bool
}

func (e *CancelError) Error() string { return fmt.Sprintf("cancelled with code %d", e.Code) }

// signalState is how far a stream's one outgoing signal has come.
type signalState uint8

const (
	signalUnsent signalState = iota
	signalQueued
	signalCut
)

// CancelWrite drops what is queued, and has the peer's reads fail with the code.
// It does nothing once the stream's end is on its way.
func (st *Stream) CancelWrite(code wire.CancelCode) error {
	if !st.set.cfg.Signals {
		return ErrCannotCancel
	}
	if o := &st.out; o.signal != signalCut && int(st.ID) < st.set.cfg.Count && o.cancelled == nil {
		st.set.untoldCancels++
		st.dropQueue(&CancelError{Code: code})
	}
	return nil
}

// CancelRead is CloseRead, and has the peer's writes fail with the code.
func (st *Stream) CancelRead(code wire.CancelCode) error {
	s := st.set
	if !s.cfg.Signals {
		return ErrCannotCancel
	}
	if st.in.cancelled == nil {
		st.in.cancelled = &CancelError{Code: code}
		st.CloseRead()
		s.markChanged(st)
		st.in.repeats, s.updateDue = backlogRepeats, true
	}
	return nil
}

// dropQueue ends the outgoing direction without what is queued.
func (st *Stream) dropQueue(why *CancelError) {
	s, o := st.set, &st.out
	o.cancelled, o.closing, s.freed = why, true, true
	for ; o.queue.Len() > 0; o.queue.Drop() {
		s.discardPiece(st, o.queue.Front())
	}
	s.deactivate(st)
	st.resetIfDrained()
}

// signalIfDrained reports whether the reset must wait for the stream's signal.
func (st *Stream) signalIfDrained() (pending bool) {
	s, o := st.set, &st.out
	if !s.cfg.Signals || int(st.ID) >= s.cfg.Count {
		return false
	}
	if o.signal == signalUnsent {
		o.signal = signalQueued
		s.signals.Push(st)
	}
	return o.signal == signalQueued
}

// Signalling reports whether signals wait to be cut.
func (s *Set) Signalling() bool { return s.signals.Len() > 0 }

// Cancelling reports whether a cancel has yet to be cut. It may be waiting for the
// reset of its id's last use.
func (s *Set) Cancelling() bool { return s.untoldCancels > 0 }

func (s *Set) cutSignal(c *Chunk) {
	st := s.signals.Pop()
	o := &st.out
	if o.preference.queued { // which is ahead of any other that the stream has
		o.preference.queued, o.preference.untold = false, false
		s.fillSignal(c, st, wire.Signal{Kind: wire.SignalPreference})
		return
	}
	signal := wire.Signal{Kind: wire.SignalEnd, Ordered: o.nextOrdered, Unordered: o.nextUnordered}
	if o.cancelled != nil {
		signal = wire.Signal{Kind: wire.SignalCancel, Code: o.cancelled.Code}
		if !o.cancelled.ByPeer {
			s.untoldCancels--
		}
	}
	s.fillSignal(c, st, signal)
	o.signal = signalCut
	st.resetIfDrained()
}

func (s *Set) fillSignal(c *Chunk, st *Stream, signal wire.Signal) {
	*c = Chunk{Payload: signal.Append(nil), Stream: st, Flags: wire.Whole | wire.Signalling, Marks: wire.Marks(st.Preference())}
	s.count(c, 1)
}

// IsSignal reports whether a chunk with these flags carries no user data.
func (s *Set) IsSignal(flags wire.DataFlags) bool { return s.cfg.Signals && flags&wire.Signalling != 0 }

func (st *Stream) onSignal(payload []byte) error {
	var signal wire.Signal
	switch err := signal.Parse(payload); {
	case err != nil:
		return err
	case signal.Kind == wire.SignalPreference:
	case signal.Kind == wire.SignalEnd:
		st.in.end = &signal
		st.set.wake(st)
	case st.in.cancelled == nil:
		st.in.cancelled = &CancelError{Code: signal.Code, ByPeer: true}
		st.CloseRead()
	}
	return nil
}

// complete reports whether all of the stream's messages have arrived.
func (in *inbound) complete() bool {
	return in.ended || in.end != nil && in.next == in.end.Ordered && in.unorderedCount == in.end.Unordered
}
