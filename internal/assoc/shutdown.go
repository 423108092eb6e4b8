package assoc

import (
	"fmt"
	"io"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxShutdownAcks is how often SHUTDOWN ACK is sent. All data has arrived on both
// sides by then, and the peer's process may be gone.
const maxShutdownAcks = 6

var errPeerDiscards = fmt.Errorf("%w: it has closed without reading all the data", ErrReset)

// shutdownState is an open association's state in RFC 9260, 4.
type shutdownState uint8

const (
	established shutdownState = iota
	shutdownPending
	shutdownReceived
	shutdownSent
	shutdownAckSent
)

// shutdown ends an association once both sides have delivered what they have
// written (RFC 9260, 9.2).
type shutdown struct {
	streams     *stream.Set
	queue       *sendQueue
	receiver    *receiver
	control     *control
	activity    *activity
	downTimeout time.Duration

	state shutdownState
	// t2 is T2-shutdown, which repeats SHUTDOWN or SHUTDOWN ACK.
	t2 retry
	// peerDiscards is set once the peer has closed without reading all our data.
	peerDiscards bool
}

func (s *shutdown) begun() bool      { return s.state != established }
func (s *shutdown) allowsData() bool { return s.state < shutdownSent && !s.peerDiscards }

// expectsAck reports whether a SHUTDOWN ACK would end the association.
func (s *shutdown) expectsAck() bool { return s.state >= shutdownSent }

// nearlyComplete reports whether only the SHUTDOWN COMPLETE is missing.
func (s *shutdown) nearlyComplete() bool { return s.state == shutdownAckSent }

func (s *shutdown) begin() {
	if s.state == established {
		s.state = shutdownPending
		s.streams.EndWrites(ErrShutdown)
	}
	if s.receiver.discarded() { // the ABORT that says so may be long in coming
		s.control.complain(pathmgr.ForControl(s.control.paths.all, 0), wire.CauseDiscarded, nil)
	}
}

// onPeerDiscards ends the sending of data that nobody will read.
func (s *shutdown) onPeerDiscards() {
	s.peerDiscards = true
	s.streams.EndWrites(errPeerDiscards)
}

// advance takes the next step once everything has been acknowledged. A shutdown
// would tell the peer that its data has arrived too. If that is not so, advance
// returns the ABORT to end with.
func (s *shutdown) advance(now time.Duration) *fatalError {
	switch closed, _ := s.streams.ReadsClosed(); {
	case !s.begun():
	case s.peerDiscards && closed: // neither side reads, so there is nothing to wait for
		return &fatalError{wire.NewAbort(wire.CauseUserAbort, nil), errPeerDiscards}
	case s.peerDiscards:
	case s.allowsData() && !s.queue.empty(): // a signal that comes later can never be sent
	case s.receiver.discarded():
		return &fatalError{abort: wire.NewAbort(wire.CauseDiscarded, nil)}
	case s.state == shutdownPending:
		s.enter(now, shutdownSent)
	case s.state == shutdownReceived:
		s.enter(now, shutdownAckSent)
	}
	return nil
}

func (s *shutdown) enter(now time.Duration, state shutdownState) {
	s.state, s.t2 = state, retry{}
	s.send(now)
}

func (s *shutdown) send(now time.Duration) {
	if s.state == shutdownSent {
		s.control.request(now, &s.t2, wire.Shutdown{Cumulative: wire.TSN(s.receiver.tsns.Cumulative())})
	} else {
		s.control.request(now, &s.t2, wire.Chunk{Type: wire.TypeShutdownAck})
	}
}

func (s *shutdown) onShutdown(in *arrival) {
	switch s.state {
	case established, shutdownPending:
		s.state = shutdownReceived
	case shutdownSent:
		s.enter(in.now, shutdownAckSent)
	case shutdownAckSent:
		s.t2.onProgress() // the peer is still there
		s.control.reply(in, wire.Chunk{Type: wire.TypeShutdownAck})
	}
	// The peer shuts down only when all its data has been acknowledged.
	s.streams.EndReads(io.EOF)
	s.streams.EndWrites(ErrShutdown)
}

func (s *shutdown) due() time.Duration { return s.t2.at() }

// timeout reports whether the association is over: as good as complete, or with
// an error for its ABORT.
func (s *shutdown) timeout(now time.Duration) (over bool, err error) {
	switch {
	case !s.t2.rings(now):
	case s.state == shutdownAckSent && s.t2.tries >= maxShutdownAcks:
		return true, nil
	case s.state == shutdownSent && s.t2.tries > 0 && now-s.activity.heardAt > s.downTimeout:
		return true, timeoutError{fmt.Errorf("the shutdown went unanswered for %v", s.downTimeout)}
	default:
		s.send(now)
	}
	return false, nil
}
