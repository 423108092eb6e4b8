package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// A standard SACK names TSNs. They are translated to the PSNs that the ledgers
// gave their transmissions, and from there on the two modes are one.

func (a *Association) onSack(in *arrival, c wire.Chunk) error {
	report := &a.out.sack.Sack
	if err := report.Parse(c); err != nil {
		return err
	}
	if !a.multipath && a.ackTSNs(in.now, report.Cumulative, report.Blocks) {
		a.out.peerWindow, a.out.sackAt = clampSize(report.Window), in.now
	}
	return nil
}

// ackTSNs reports whether the acknowledgement was current (RFC 9260, 6.2.1).
func (a *Association) ackTSNs(now time.Duration, low wire.TSN, blocks []wire.Block) bool {
	s := &a.out
	cumulative := wire.Extend(low, s.cumulative)
	if cumulative < s.cumulative {
		return false
	}
	blocks = blocks[:min(len(blocks), maxBlocks)]
	highest := cumulative
	for _, b := range blocks {
		highest = max(highest, cumulative+sack.TSN(b.End))
	}
	if highest >= s.next() {
		a.violation(neverSent)
		return false
	}
	if cumulative < s.reported.Cumulative() || cumulative+1 < s.next() && s.at(cumulative+1).acked {
		a.onRenege(cumulative)
	}
	a.writeOff(min(cumulative, a.forward.point))
	a.ackRun(now, s.cumulative+1, cumulative)
	for _, b := range blocks {
		a.ackRun(now, cumulative+sack.TSN(b.Start), cumulative+sack.TSN(b.End))
	}
	if cumulative > s.cumulative {
		s.refusals = 0
	}
	a.release(cumulative)
	for _, p := range a.paths.all {
		if len(p.recovery.arrived) > 0 {
			p.ledger.Ack(now, p.recovery.arrived, 0, &s.outcome)
			arrived := p.recovery.arrived[:0]
			a.learn(now, p)
			p.recovery.arrived = arrived
		}
	}
	return true
}

// writeOff settles the TSNs that a FORWARD-TSN has covered. That they are
// acknowledged does not show that they arrived (RFC 3758, 3.5, A2).
func (a *Association) writeOff(last sack.TSN) {
	s := &a.out
	for tsn := s.reported.NextMissing(s.cumulative + 1); tsn <= last; tsn = s.reported.NextMissing(tsn + 1) {
		s.reported.Add(tsn)
		c := s.at(tsn)
		if s.markAcked(c); c.sends == 0 {
			continue
		}
		p, psn := a.locate(c.last)
		if p.ledger.Forget(psn); p.ledger.InFlight() == 0 {
			p.recovery.stalled = false
		}
	}
}

func (a *Association) ackRun(now time.Duration, first, last sack.TSN) {
	s := &a.out
	for tsn := s.reported.NextMissing(first); tsn <= last; tsn = s.reported.NextMissing(tsn + 1) {
		s.reported.Add(tsn)
		c := s.at(tsn)
		if s.markAcked(c); c.sends == 0 {
			continue
		}
		p, psn := a.locate(c.last)
		// An answer that comes too soon for the retransmission is the original's.
		if _, sentAt, ok := p.ledger.Pending(psn); ok && c.sends > 1 && now-sentAt < p.ledger.RTT.Min()/2 {
			p.ledger.Forget(psn)
			p, psn = a.locate(c.first)
		}
		runs := p.recovery.arrived
		if n := len(runs) - 1; n >= 0 && runs[n].Last+1 == psn {
			runs[n].Last = psn
		} else {
			p.recovery.arrived = append(runs, sack.Range[sack.PSN]{First: psn, Last: psn})
		}
	}
}

func (a *Association) locate(id transmissionID) (*path, sack.PSN) {
	p := a.paths.withID(id.path)
	return p, wire.Extend(id.psn, p.ledger.Next())
}

// onRenege sends again all that the peer had acknowledged out of order, since
// it has dropped some of it (RFC 9260, 6.2.1).
func (a *Association) onRenege(cumulative sack.TSN) {
	s := &a.out
	before := s.reported
	s.reported = sack.NewTSNSet(s.cumulative)
	for tsn := s.cumulative + 1; tsn <= before.Highest(); tsn++ {
		switch c := s.at(tsn); {
		case !c.acked:
		case tsn <= cumulative:
			s.reported.Add(tsn)
		default:
			c.acked = false
			s.unackedCost += stream.Cost(len(c.Payload))
			s.queue(tsn, c, wholeChunk, a.paths.withID(c.last.path))
		}
	}
}
