package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

const neverSent = "an acknowledgement of data that was never sent"

func (a *Association) onPathSack(in *arrival, c wire.Chunk) error {
	s, report := &a.out, &a.out.sack
	if err := report.Parse(c); err != nil {
		return err
	}
	p := a.paths.withID(report.Path)
	if p == nil {
		return nil
	}
	cumulative, highest := wire.Extend(report.Cumulative, s.cumulative), wire.Extend(report.Highest, p.ledger.Next())
	if cumulative >= s.next() || len(report.Blocks) > 0 && highest >= p.ledger.Next() {
		a.violation(neverSent)
		return nil
	}
	s.ranges = s.ranges[:0]
	for _, b := range slices.Backward(report.Blocks[:min(len(report.Blocks), maxBlocks)]) {
		s.ranges = append(s.ranges, sack.Range[sack.PSN]{First: highest - sack.PSN(b.End), Last: highest - sack.PSN(b.Start)})
	}
	a.release(cumulative)
	p.ledger.Ack(in.now, s.ranges, report.Delay, &s.outcome)
	for i := range s.outcome.Acked {
		s.credit(&s.outcome.Acked[i])
	}
	a.learn(in.now, p)
	// A SACK that a slower path has held up says nothing new about the buffers.
	if report.Serial.After(s.serial) {
		s.serial, s.peerWindow, s.peerStreamWindow = report.Serial, clampSize(report.Window), clampSize(report.StreamWindow)
		a.streams.SetPeerWindows(s.peerStreamWindow, report.Backlogs)
	}
	return nil
}

// credit notes that a transmission has arrived.
func (s *sender) credit(t *retransmit.Transmission) {
	c := s.unacked(t.TSN)
	if c == nil {
		return
	}
	if t.Part != 0 {
		if c.ackedParts |= 1 << (t.Part - 1); c.ackedParts != partsOf(len(c.Payload)) {
			return
		}
	}
	s.markAcked(c)
}

// learn draws the lessons from the outcome of a path's acknowledgement.
func (a *Association) learn(now time.Duration, p *path) {
	out := &a.out.outcome
	if len(out.Acked) == 0 {
		return
	}
	for i := range out.Acked {
		t := &out.Acked[i]
		if p.mtu.onDelivery(int(t.PacketSize)); p.offload.onDelivery(t) {
			a.stopOffload(now, p)
		}
	}
	p.BytesAcked += int64(out.AckedBytes + out.SpuriousBytes)
	p.noteLoss(out.AckedBytes, 0)
	if p.recovery = (recovery{}); out.RTT > 0 {
		p.lastRTT = out.RTT
	}
	a.onLosses(now, p, false)
	// The late answer to what went before a failure does not end the failure.
	if p.active() || out.AckedSentAt >= p.changedAt {
		a.confirm(now, p)
	}
	if !p.up {
		return
	}
	ack := congestion.Ack{
		Now: now, Path: p.key(), Bytes: out.AckedBytes, Spurious: out.SpuriousBytes, SentAt: out.AckedSentAt,
		InFlight: p.ledger.InFlight(), PacketSize: a.chunkRoom(p),
		RTT: out.RTT, SmoothedRTT: p.ledger.RTT.Smoothed(), MinRTT: p.ledger.RTT.Min(),
		Delivery: congestion.Rate(out.Rate), AppLimited: out.AppLimited,
	}
	a.controller.OnAck(ack)
	if p.limits = a.controller.Limits(p.key()); a.plan.observer != nil {
		a.plan.observer.OnAck(ack)
	}
}
