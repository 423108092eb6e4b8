package assoc

import (
	"errors"
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// standardSpan is the most TSNs that may be outstanding with a standard
	// peer. More would let a stream's 16-bit sequence numbers be mistaken.
	standardSpan  = 1<<15 - 1
	maxDuplicates = 16
)

// receiver is the association's side of incoming data. Each path logs its PSNs.
type receiver struct {
	tsns sack.TSNSet
	// span is how far above the cumulative point a TSN is accepted.
	span       sack.TSN
	duplicates []wire.TSN
	partials
	advertised
}

func (a *Association) startReceiver() {
	start := a.peer.firstTSN() - 1
	a.in = receiver{tsns: sack.NewTSNSet(start), span: sack.TSN(max(a.streams.MaxSpan(), standardSpan))}
	a.in.window, a.in.streamWindow = stream.InitialWindows(a.cfg.ReceiveBuffer)
	a.streams.Advance(start)
}

func (a *Association) onData(in *arrival, c wire.Chunk) error {
	var d wire.Data
	if err := d.Parse(c); err != nil {
		return err
	}
	p := a.paths.withID(d.Path)
	if !a.multipath {
		p = a.returnPath(in)
	}
	switch {
	case d.Type != a.dataType && d.Type != wire.TypePathDataPart:
		a.violation("a kind of data chunk that was not negotiated")
		return nil
	case len(d.Payload) == 0:
		a.abort(wire.NewAbort(wire.CauseNoUserData, be.AppendUint32(nil, uint32(d.TSN))), fmt.Errorf("%w: empty data chunk", ErrProtocol))
		return nil
	case p == nil:
		return nil
	}
	in.acker, p.dataAt, a.dataAt = p, in.now, in.now
	urgent := d.Flags&wire.Immediate != 0
	tsn := wire.Extend(d.TSN, a.in.tsns.Cumulative())
	switch hadGap := a.in.hasGap(); {
	case !a.take(in, tsn, &d):
		a.journal.Refused++
		urgent = true
	case a.multipath:
		p.sackDetour = d.Flags&wire.Detour != 0
		urgent = !p.log.Add(in.now, a.extendPSN(p, d.PSN)) || urgent
	default:
		urgent = urgent || hadGap || a.in.hasGap() || len(a.in.duplicates) > 0 // RFC 9260, 6.2 and 6.7
	}
	if urgent {
		p.sackTimer.Demand(in.now)
	}
	return nil
}

func (r *receiver) hasGap() bool { return r.tsns.Highest() != r.tsns.Cumulative() }

func (a *Association) extendPSN(p *path, psn wire.PSN) sack.PSN {
	near, _, ok := p.log.Highest()
	if !ok {
		near = sack.PSN(a.peer.firstTSN())
	}
	return wire.Extend(psn, near)
}

// take reports whether the chunk may be acknowledged, which is for good.
func (a *Association) take(in *arrival, tsn sack.TSN, d *wire.Data) bool {
	r := &a.in
	cumulative := r.tsns.Cumulative()
	switch {
	case r.tsns.Has(tsn):
		if a.journal.duplicates++; len(r.duplicates) < maxDuplicates {
			r.duplicates = append(r.duplicates, d.TSN)
		}
		return true
	case tsn-cumulative > r.span || !a.streams.Admits(r.partsCost, tsn == cumulative+1 && (r.hasGap() || r.partsCost > 0)):
		return false
	case a.resets.holdsBack(tsn, d.Stream):
		return false
	case int(d.Stream) >= a.inStreams: // RFC 9260, 6.5
		a.complain(a.returnPath(in), wire.CauseInvalidStream, be.AppendUint32(nil, uint32(d.Stream)<<16))
	case d.Type == wire.TypePathDataPart && !r.addPart(tsn, d):
		return true
	default:
		if err := a.streams.Receive(tsn, d); err != nil {
			a.refuse(err)
			return false
		}
	}
	r.unacked += stream.Cost(len(d.Payload))
	r.dropParts(tsn)
	if r.tsns.Add(tsn); r.tsns.Cumulative() != cumulative {
		a.streams.Advance(r.tsns.Cumulative())
		a.performDeferred(in)
	}
	return true
}

// refuse ends the association for any error from the streams but a lack of room.
func (a *Association) refuse(err error) {
	if err != nil && !errors.Is(err, stream.ErrNoRoom) {
		a.abort(wire.NewAbort(wire.CauseProtocolViolation, []byte(err.Error())), fmt.Errorf("%w: %w", ErrProtocol, err))
	}
}
