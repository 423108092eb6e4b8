package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// standardSackReader reads SACKs that name TSNs. It translates those to the PSNs
// that the ledgers gave their transmissions, and from there on the modes are one.
type standardSackReader struct {
	paths   *pathTable
	queue   *sendQueue
	window  *standardWindow
	onAck   ackHandler
	forward *forwardSender

	// reported is the TSNs that the peer has acknowledged.
	reported sack.TSNSet
	// These are reused from one SACK to the next. arrived is by path id.
	sack    wire.Sack
	arrived [][]sack.Range[sack.PSN]
}

func (r *standardSackReader) onSack(now time.Duration, c wire.Chunk) error {
	s := &r.sack
	if err := s.Parse(c); err != nil {
		return err
	}
	current, err := r.acknowledge(now, s.Cumulative, s.Blocks[:min(len(s.Blocks), maxBlocks)])
	if current {
		r.window.onSack(now, s.Window)
	}
	return err
}

func (r *standardSackReader) onCumulative(now time.Duration, tsn wire.TSN) error {
	_, err := r.acknowledge(now, tsn, nil)
	return err
}

func (*standardSackReader) ambiguous(c *sentChunk) bool { return c.sends > 1 }
func (*standardSackReader) mayRenege() bool             { return true }

// onTailProbe lets one acknowledgement settle both transmissions.
func (*standardSackReader) onTailProbe(p *path) bool {
	p.ledger.Forget(p.ledger.Next() - 1)
	return true
}

func (r *standardSackReader) trim() { r.arrived = nil }

// acknowledge reports whether the acknowledgement was current (RFC 9260, 6.2.1).
func (r *standardSackReader) acknowledge(now time.Duration, low wire.TSN, blocks []wire.Block) (current bool, err error) {
	q := r.queue
	cumulative := wire.Extend(low, q.cumulative)
	if cumulative < q.cumulative {
		return false, nil
	}
	highest := cumulative
	for _, b := range blocks {
		highest = max(highest, cumulative+sack.TSN(b.End))
	}
	if highest >= q.next() {
		return false, violation(errNeverSent)
	}
	if cumulative < r.reported.Cumulative() || cumulative+1 < q.next() && q.at(cumulative+1).acked {
		r.onRenege(cumulative)
	}
	r.eachNew(q.cumulative+1, min(cumulative, r.forward.point), r.writeOff)
	arrive := func(c *sentChunk) { r.noteArrival(now, c) }
	r.eachNew(q.cumulative+1, cumulative, arrive)
	for _, b := range blocks {
		r.eachNew(cumulative+sack.TSN(b.Start), cumulative+sack.TSN(b.End), arrive)
	}
	if cumulative > q.cumulative {
		r.window.onProgress()
	}
	q.release(cumulative)
	for _, p := range r.paths.all {
		if runs := r.arrivedOn(p); len(*runs) > 0 {
			r.onAck(now, p, *runs, 0)
			*runs = (*runs)[:0]
		}
	}
	return true, nil
}

// eachNew marks a run of TSNs as acknowledged, and calls f for those of them that
// were not so before, and that were ever sent.
func (r *standardSackReader) eachNew(first, last sack.TSN, f func(*sentChunk)) {
	for tsn := r.reported.NextMissing(first); tsn <= last; tsn = r.reported.NextMissing(tsn + 1) {
		r.reported.Add(tsn)
		c := r.queue.at(tsn)
		r.queue.markAcked(c)
		if c.sends > 0 {
			f(c)
		}
	}
}

// writeOff takes a chunk that a FORWARD-TSN has covered. That it is acknowledged
// does not show that it arrived (RFC 3758, 3.5, A2).
func (r *standardSackReader) writeOff(c *sentChunk) {
	p, psn := r.locate(c.last)
	p.ledger.Forget(psn)
	if p.ledger.InFlight() == 0 {
		p.lossTimer.endStall()
	}
}

func (r *standardSackReader) noteArrival(now time.Duration, c *sentChunk) {
	p, psn := r.locate(c.last)
	// An answer that comes too soon for the one retransmission is the original's.
	// After several, it could be for any of the earlier ones (RFC 9260, 6.3.1, C5).
	if _, sentAt, ok := p.ledger.Pending(psn); ok && c.sends == 2 && now-sentAt < p.ledger.RTT.Min()/2 {
		p.ledger.Forget(psn)
		p, psn = r.locate(c.first)
	}
	runs := r.arrivedOn(p)
	if n := len(*runs) - 1; n >= 0 && (*runs)[n].Last+1 == psn {
		(*runs)[n].Last = psn
	} else {
		*runs = append(*runs, sack.Range[sack.PSN]{First: psn, Last: psn})
	}
}

func (r *standardSackReader) arrivedOn(p *path) *[]sack.Range[sack.PSN] {
	return entryFor(&r.arrived, p.id)
}

func (r *standardSackReader) locate(id transmissionID) (*path, sack.PSN) {
	p := r.paths.withID(id.path)
	return p, wire.Extend(id.psn, p.ledger.Next())
}

// onRenege sends again all that the peer had acknowledged out of order, since it
// has dropped some of it (RFC 9260, 6.2.1).
func (r *standardSackReader) onRenege(cumulative sack.TSN) {
	r.forward.onRenege()
	highest := r.reported.Highest()
	r.reported = sack.NewTSNSet(r.queue.cumulative)
	for tsn := r.queue.cumulative + 1; tsn <= highest; tsn++ {
		switch {
		case !r.queue.at(tsn).acked:
		case tsn <= cumulative:
			r.reported.Add(tsn)
		default:
			r.queue.renege(tsn)
		}
	}
}
