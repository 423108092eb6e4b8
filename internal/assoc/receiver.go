package assoc

import (
	"errors"
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// maxDuplicates is how many a SACK lists.
const maxDuplicates = 16

var (
	errWrongDataType    = errors.New("a kind of data chunk that was not negotiated")
	errWrongForwardType = errors.New("a kind of FORWARD-TSN that was not negotiated")
)

// receiver keeps track of the TSNs that have arrived, and passes their chunks to
// the streams.
type receiver struct {
	negotiated *negotiated
	streams    *stream.Set
	queue      *sendQueue
	resets     *incomingResets
	control    *control
	sackWriter sackWriter
	activity   *activity

	tsns sack.TSNSet
	// span is how far above the cumulative TSN one is accepted.
	span  sack.TSN
	parts partials

	// What has come since the last SACK.
	duplicates     []wire.TSN
	unreportedCost int
	toldClosed     bool

	// cameTooLate is set once data has come after the application's Close.
	cameTooLate             bool
	refused, duplicateCount int64
}

func (r *receiver) onData(in *arrival, c wire.Chunk) error {
	var d wire.Data
	if err := d.Parse(c); err != nil {
		return err
	}
	p := r.sackWriter.pathOf(in, d.Path)
	switch {
	case d.Type != r.negotiated.dataType && d.Type != wire.TypePathDataPart:
		return violation(errWrongDataType)
	case len(d.Payload) == 0:
		abort := wire.NewAbort(wire.CauseNoUserData, be.AppendUint32(nil, uint32(d.TSN)))
		return &fatalError{abort, fmt.Errorf("%w: empty data chunk", ErrProtocol)}
	case p == nil:
		return nil
	}
	in.acker = p
	p.acks.onData(in.now)
	r.activity.onDataReceived(in.now)

	hadGap := r.hasGap()
	accepted, err := r.take(in, wire.Extend(d.TSN, r.tsns.Cumulative()), &d)
	if !accepted {
		r.refused++
		p.acks.demand(in.now)
		return err
	}
	if in.ecn != wire.NotECT {
		p.acks.countECN(in.now, d.PSN, in.ecn)
		in.ecn = wire.NotECT
	}
	irregular := hadGap || r.hasGap() || len(r.duplicates) > 0
	if r.sackWriter.onData(in.now, p, d.PSN, d.Flags, irregular) {
		p.acks.demand(in.now)
	}
	return err
}

func (r *receiver) hasGap() bool { return r.tsns.Highest() != r.tsns.Cumulative() }

// take reports whether the chunk may be acknowledged, which is for good.
func (r *receiver) take(in *arrival, tsn sack.TSN, d *wire.Data) (accepted bool, err error) {
	cumulative := r.tsns.Cumulative()
	switch closed, _ := r.streams.ReadsClosed(); {
	case r.tsns.Has(tsn):
		r.duplicateCount++
		if len(r.duplicates) < maxDuplicates {
			r.duplicates = append(r.duplicates, d.TSN)
		}
		return true, nil
	case r.streams.ReadErr() != nil: // the peer has shut down (RFC 9260, 6)
		return false, nil
	case closed && !r.isSignal(d) && r.refusesAfterClose(in):
		return false, nil
	case !r.hasRoomFor(tsn, d) || r.resets.holdsBack(tsn, d.Stream):
		return false, nil
	case !r.negotiated.peerMaySendOn(d.Stream): // RFC 9260, 6.5
		r.control.complain(r.control.returnPath(in), wire.CauseInvalidStream, be.AppendUint32(nil, uint32(d.Stream)<<16))
	case d.Type == wire.TypePathDataPart && !r.parts.add(tsn, d):
		return true, nil
	default:
		if err := r.streams.Receive(tsn, d); err != nil {
			return false, streamViolation(err)
		}
	}
	r.unreportedCost += stream.Cost(len(d.Payload))
	r.parts.drop(tsn)
	r.tsns.Add(tsn)
	if r.tsns.Cumulative() == cumulative {
		return true, nil
	}
	return true, r.onAdvance(in)
}

// refusesAfterClose tells the peer, once for each SACK, that nobody reads any more.
// A peer that may not understand would stay blocked in its write, and never read
// what this side has yet to deliver. Until then its data is taken and dropped.
func (r *receiver) refusesAfterClose(in *arrival) bool {
	if !r.toldClosed {
		r.control.complain(r.control.returnPath(in), wire.CauseDiscarded, nil)
	}
	r.cameTooLate, r.toldClosed = true, true
	return r.negotiated.streams.Signals || r.queue.delivered()
}

// discarded reports whether the application has closed without reading all that
// the peer sent.
func (r *receiver) discarded() bool {
	_, unread := r.streams.ReadsClosed()
	return unread || r.cameTooLate
}

// isSignal reports whether a chunk leaves nothing to store. A part always does.
func (r *receiver) isSignal(d *wire.Data) bool {
	return r.streams.IsSignal(d.Flags) && d.Type != wire.TypePathDataPart
}

func (r *receiver) hasRoomFor(tsn sack.TSN, d *wire.Data) bool {
	cumulative := r.tsns.Cumulative()
	fillsFirstGap := tsn == cumulative+1 && (r.hasGap() || r.parts.cost > 0 || d.Marks&wire.Again != 0)
	return tsn-cumulative <= r.span && (r.isSignal(d) || r.streams.Admits(r.parts.cost, fillsFirstGap))
}

// onAdvance is called when the cumulative TSN has moved.
func (r *receiver) onAdvance(in *arrival) error {
	r.streams.Advance(r.tsns.Cumulative())
	return r.resets.performDeferred(in, r.tsns.Cumulative())
}

// onForward passes over what the peer has abandoned (RFC 3758, 3.6).
func (r *receiver) onForward(in *arrival, c wire.Chunk) error {
	var f wire.Forward
	if err := f.Parse(c); err != nil {
		return err
	}
	if f.Interleaved != r.negotiated.streams.Interleaved {
		return violation(errWrongForwardType)
	}
	if p := r.control.returnPath(in); p != nil {
		p.acks.demand(in.now)
	}
	cumulative := wire.Extend(f.Cumulative, r.tsns.Cumulative())
	if cumulative <= r.tsns.Cumulative() {
		return nil
	}
	r.tsns.AddThrough(cumulative)
	r.parts.dropThrough(cumulative)
	// The skips apply before what follows them comes into order.
	r.streams.Advance(cumulative)
	for _, skip := range f.Skips {
		if !r.negotiated.peerMaySendOn(skip.Stream) {
			continue
		}
		if err := streamViolation(r.streams.Skip(skip)); err != nil {
			return err
		}
	}
	return r.onAdvance(in)
}

// report returns what every SACK says, and appends the duplicates since the last.
func (r *receiver) report(duplicates []wire.TSN) (cumulative wire.TSN, _ []wire.TSN) {
	duplicates = append(duplicates, r.duplicates...)
	r.duplicates, r.unreportedCost, r.toldClosed = r.duplicates[:0], 0, false
	return wire.TSN(r.tsns.Cumulative()), duplicates
}
