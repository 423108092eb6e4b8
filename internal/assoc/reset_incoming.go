package assoc

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// A peer should have one request outstanding, but some have many.
	maxDeferred  = 64
	requestsKept = 1 << 12
)

// incomingResets answers the peer's requests to reset its outgoing streams
// (RFC 6525, 5.2.2), and denies all others.
type incomingResets struct {
	negotiated *negotiated
	streams    *stream.Set
	control    *control
	// first is the id of the peer's first request. Ids are widened like TSNs.
	first sack.TSN
	// renumbers is set if the peer may answer "in progress" by asking again under
	// the next id, as older dcSCTP does.
	renumbers bool

	seen     sack.TSNSet
	deferred []deferredReset
	// lastDeferred is the last request that was answered "in progress".
	lastDeferred *deferredReset
}

// deferredReset waits for the data that was sent before it.
type deferredReset struct {
	id      wire.RequestID
	lastTSN sack.TSN
	streams []wire.StreamID // sorted
}

// repeats reports whether d asks for the same as the request just before it.
func (d *deferredReset) repeats(last *deferredReset) bool {
	return last != nil && d.id == last.id+1 && d.lastTSN == last.lastTSN && slices.Equal(d.streams, last.streams)
}

// lastInOrder returns the id up to which all requests have come.
func (r *incomingResets) lastInOrder() wire.RequestID { return wire.RequestID(r.seen.Cumulative()) }

// onRequests takes those of one chunk, which comes when the data has arrived up to
// cumulative. Their answers share a chunk too (RFC 6525, 5.2.1).
func (r *incomingResets) onRequests(in *arrival, cumulative sack.TSN, requests ...wire.Request) error {
	var answers []wire.Request
	for _, q := range requests {
		result, err := r.decide(q, cumulative)
		if err != nil {
			return err
		}
		answers = append(answers, response(q.ID, result))
	}
	r.answer(in, answers...)
	return nil
}

func (r *incomingResets) decide(q wire.Request, cumulative sack.TSN) (wire.Result, error) {
	id := wire.Extend(q.ID, r.seen.Cumulative())
	allowed := q.Type == wire.ResetOutgoing && r.allExist(q.Streams)
	switch {
	case id > r.seen.Highest()+requestsKept || id < r.first:
		return wire.BadSequence, nil
	case slices.ContainsFunc(r.deferred, func(d deferredReset) bool { return d.id == q.ID }):
		return wire.InProgress, nil
	case allowed && r.seen.Has(id):
		return wire.Performed, nil
	case len(r.deferred) == maxDeferred:
		return wire.AlreadyInProgress, nil
	}
	r.remember(id)
	if !allowed {
		return wire.Denied, nil
	}
	return r.performOrDefer(deferredReset{q.ID, wire.Extend(q.LastTSN, cumulative), q.Streams}, cumulative)
}

func (r *incomingResets) allExist(ids []wire.StreamID) bool {
	return len(ids) == 0 || r.negotiated.peerMaySendOn(slices.Max(ids))
}

func (r *incomingResets) remember(id sack.TSN) {
	r.seen.Add(id)
	r.seen.AddThrough(id - requestsKept)
}

func (r *incomingResets) performOrDefer(d deferredReset, cumulative sack.TSN) (wire.Result, error) {
	slices.Sort(d.streams)
	repeated := r.renumbers && d.repeats(r.lastDeferred)
	switch {
	case d.lastTSN > cumulative:
		if repeated {
			r.deferred = slices.DeleteFunc(r.deferred, func(old deferredReset) bool { return old.id == d.id-1 })
		}
		r.deferred, r.lastDeferred = append(r.deferred, d), &d
		return wire.InProgress, nil
	case repeated && !slices.ContainsFunc(d.streams, r.streams.Receiving): // or the id is in use again
		return wire.Performed, nil
	}
	return wire.Performed, r.perform(d)
}

func (r *incomingResets) perform(d deferredReset) error {
	return streamViolation(r.streams.IncomingReset(d.streams))
}

// performDeferred is called when the cumulative TSN has moved.
func (r *incomingResets) performDeferred(in *arrival, cumulative sack.TSN) (err error) {
	if len(r.deferred) == 0 {
		return nil
	}
	r.deferred = slices.DeleteFunc(r.deferred, func(d deferredReset) bool {
		if d.lastTSN > cumulative || err != nil {
			return false
		}
		err = r.perform(d)
		if err == nil {
			r.answer(in, response(d.id, wire.Performed))
		}
		return true
	})
	return err
}

func (r *incomingResets) answer(in *arrival, responses ...wire.Request) {
	if len(responses) > 0 {
		r.control.reply(in, wire.Reconfig{Requests: responses})
	}
}

func response(id wire.RequestID, result wire.Result) wire.Request {
	return wire.Request{Type: wire.ResetResponse, ID: id, Result: result}
}

// holdsBack reports whether a chunk belongs to a stream's next use, while the
// reset of its last is still deferred. The peer will send it again.
func (r *incomingResets) holdsBack(tsn sack.TSN, id wire.StreamID) bool {
	for _, d := range r.deferred {
		if _, named := slices.BinarySearch(d.streams, id); tsn > d.lastTSN && (len(d.streams) == 0 || named) {
			return true
		}
	}
	return false
}

// memory returns about how many bytes the deferred requests hold.
func (r *incomingResets) memory() (size int) {
	const idSize = 2
	for _, d := range r.deferred {
		size += cap(d.streams) * idSize
	}
	return size
}
