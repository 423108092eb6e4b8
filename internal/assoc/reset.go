package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	maxResetStreams = 500 // fit one packet
	// A peer should have one request outstanding, but some have many.
	maxDeferred  = 64
	requestsKept = 1 << 12
)

// resets is the state of stream reset (RFC 6525). Each side resets only its
// outgoing direction, which is the end of the stream to the reader.
type resets struct {
	// streams are those of this side's request, or nil if none is outstanding.
	streams []wire.StreamID
	id      wire.RequestID
	lastTSN wire.TSN
	resend  retry

	// seen holds the ids of the peer's requests, widened like TSNs.
	seen     sack.TSNSet
	deferred []deferredReset
}

// deferredReset waits for the data that was sent before it (RFC 6525, 5.2.2).
type deferredReset struct {
	id      wire.RequestID
	lastTSN sack.TSN
	streams []wire.StreamID
}

func (a *Association) startResets() {
	a.resets = resets{id: wire.RequestID(a.local.tsn), seen: sack.NewTSNSet(a.peer.firstTSN() - 1)}
}

func (a *Association) advanceResets(now time.Duration) {
	r := &a.resets
	for r.streams == nil && a.streams.ResetsDue() && a.state.sendsData() {
		r.streams, r.lastTSN = a.streams.TakeResets(maxResetStreams), wire.TSN(a.out.next()-1)
		if a.features&wire.StreamReset == 0 {
			a.endReset(wire.Denied)
		} else if r.streams != nil {
			a.sendReset(now)
		}
	}
}

func (a *Association) sendReset(now time.Duration) {
	if r := &a.resets; a.state.sendsData() {
		q := wire.Request{Type: wire.ResetOutgoing, ID: r.id, Answers: wire.RequestID(r.seen.Cumulative()), LastTSN: r.lastTSN, Streams: r.streams}
		a.request(now, &r.resend, wire.Reconfig{Requests: []wire.Request{q}})
	}
}

func (a *Association) onReconfig(in *arrival, c wire.Chunk) error {
	var reconfig wire.Reconfig
	if err := reconfig.Parse(c); err != nil {
		return err
	}
	for _, q := range reconfig.Requests {
		if q.Type == wire.ResetResponse {
			a.onResetResponse(q)
		} else if result := a.onResetRequest(q); a.state != closed {
			a.answerReset(in, q.ID, result)
		}
	}
	return nil
}

func (a *Association) answerReset(in *arrival, id wire.RequestID, result wire.Result) {
	a.reply(in, wire.Reconfig{Requests: []wire.Request{{Type: wire.ResetResponse, ID: id, Result: result}}})
}

func (a *Association) onResetResponse(q wire.Request) {
	if r := &a.resets; r.streams != nil && q.ID == r.id && q.Result != wire.InProgress && q.Result != wire.AlreadyInProgress {
		a.endReset(q.Result)
	}
}

func (a *Association) endReset(result wire.Result) {
	r := &a.resets
	for _, id := range r.streams {
		if result == wire.Performed || result == wire.NothingToDo {
			a.streams.OutgoingReset(id)
		} else {
			a.streams.ResetRefused(id)
		}
	}
	r.streams, r.resend = nil, retry{}
	r.id++
}

func (a *Association) onResetRequest(q wire.Request) wire.Result {
	r := &a.resets
	id := wire.Extend(q.ID, r.seen.Cumulative())
	allowed := q.Type == wire.ResetOutgoing && !slices.ContainsFunc(q.Streams, func(s wire.StreamID) bool { return int(s) >= a.inStreams })
	switch {
	case id > r.seen.Highest()+requestsKept || id < a.peer.firstTSN():
		return wire.BadSequence
	case slices.ContainsFunc(r.deferred, func(d deferredReset) bool { return d.id == q.ID }):
		return wire.InProgress
	case allowed && r.seen.Has(id):
		return wire.Performed
	case len(r.deferred) == maxDeferred:
		return wire.AlreadyInProgress
	}
	r.seen.Add(id)
	r.seen.AddThrough(id - requestsKept)
	if !allowed {
		return wire.Denied
	}
	if last := wire.Extend(q.LastTSN, a.in.tsns.Cumulative()); last > a.in.tsns.Cumulative() {
		slices.Sort(q.Streams) // holdsBack searches them for every chunk
		r.deferred = append(r.deferred, deferredReset{q.ID, last, q.Streams})
		return wire.InProgress
	}
	a.refuse(a.streams.IncomingReset(q.Streams))
	return wire.Performed
}

// performDeferred is called when the cumulative TSN has moved.
func (a *Association) performDeferred(in *arrival) {
	r := &a.resets
	if len(r.deferred) == 0 {
		return
	}
	r.deferred = slices.DeleteFunc(r.deferred, func(d deferredReset) bool {
		if d.lastTSN > a.in.tsns.Cumulative() || a.state == closed {
			return false
		}
		a.refuse(a.streams.IncomingReset(d.streams))
		a.answerReset(in, d.id, wire.Performed)
		return true
	})
}

// holdsBack reports whether a chunk belongs to a stream's next use, while the
// reset of its last is still deferred. The peer will send it again.
func (r *resets) holdsBack(tsn sack.TSN, id wire.StreamID) bool {
	for _, d := range r.deferred {
		if _, named := slices.BinarySearch(d.streams, id); tsn > d.lastTSN && (len(d.streams) == 0 || named) {
			return true
		}
	}
	return false
}
