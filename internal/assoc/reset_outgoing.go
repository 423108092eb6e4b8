package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// resetStreamsWithin returns how many streams to name in a request of at most a size.
func resetStreamsWithin(size int) int {
	const fixedSize, idSize, most = 20, 2, 500
	return min((size-fixedSize)/idSize, most)
}

// outgoingResets asks the peer to reset the streams that this side has finished
// writing (RFC 6525, 5.1.2). To the reader that is the end of the stream.
type outgoingResets struct {
	streams    *stream.Set
	queue      *sendQueue
	incoming   *incomingResets
	control    *control
	shutdown   *shutdown
	negotiated *negotiated

	// pending is the streams of the one request that is outstanding, or nil.
	pending []wire.StreamID
	id      wire.RequestID
	lastTSN wire.TSN
	resend  retry
}

// advance makes the next request, if none is outstanding.
func (r *outgoingResets) advance(now time.Duration) {
	for r.pending == nil && r.streams.ResetsDue() && r.shutdown.allowsData() {
		r.pending, r.lastTSN = r.streams.TakeResets(resetStreamsWithin(r.control.room())), wire.TSN(r.coveringTSN())
		if !r.negotiated.has(wire.StreamReset) {
			r.end(wire.Denied)
		} else if r.pending != nil {
			r.send(now)
		}
	}
}

// coveringTSN returns one that no data of the streams that are due lies above. The
// lower it is, the less the reset waits for other streams' data.
func (r *outgoingResets) coveringTSN() sack.TSN {
	if r.negotiated.streams.ResetWhenAcked {
		return r.queue.cumulative
	}
	return r.queue.next() - 1
}

func (r *outgoingResets) send(now time.Duration) {
	q := wire.Request{Type: wire.ResetOutgoing, ID: r.id, Answers: r.incoming.lastInOrder(), LastTSN: r.lastTSN, Streams: r.pending}
	r.control.request(now, &r.resend, wire.Reconfig{Requests: []wire.Request{q}})
}

func (r *outgoingResets) onResponse(q wire.Request) {
	if r.pending != nil && q.ID == r.id && q.Result != wire.InProgress && q.Result != wire.AlreadyInProgress {
		r.end(q.Result)
	}
}

func (r *outgoingResets) end(result wire.Result) {
	for _, id := range r.pending {
		if result == wire.Performed || result == wire.NothingToDo {
			r.streams.OutgoingReset(id)
		} else {
			r.streams.ResetRefused(id)
		}
	}
	r.pending, r.resend = nil, retry{}
	r.id++
}

func (r *outgoingResets) due() time.Duration { return r.resend.at() }

func (r *outgoingResets) timeout(now time.Duration) {
	if r.resend.rings(now) && r.shutdown.allowsData() {
		r.send(now)
	}
}
