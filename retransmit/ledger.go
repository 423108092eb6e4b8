// Package retransmit is the sender's bookkeeping: what is in flight on a path,
// what has been lost, which path should carry it again, and what is worth
// reinjecting on another path before it is known to be lost.
//
// Programs use it to choose a [Policy]. The rest serves package mpsctp. Times
// are offsets from an origin of the caller's choice.
package retransmit

import (
	"sort"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/sack"
)

// Transmission is one sending of a chunk, or of a part of one.
type Transmission struct {
	TSN sack.TSN
	// Size is what it counts for against the congestion window.
	Size uint16
	// PacketSize is the size of the packet when this chunk had been added.
	PacketSize uint16
	// Part is zero for a whole chunk, and otherwise counts from one.
	Part uint8
	// StartsPacket marks the first chunk of each packet.
	StartsPacket bool
	// Batched marks a packet that may have gone through segmentation offload.
	Batched bool
	// Ambiguous marks a retransmission whose acknowledgement cannot be told
	// from the original's, as in standard SCTP. It gives no RTT sample.
	Ambiguous bool
}

type entry struct {
	Transmission
	psn    sack.PSN
	sentAt time.Duration
	packet uint64
	snapshot
}

// Outcome is what an acknowledgement or a timer showed. Its lists are valid
// until it is next passed to a Ledger.
type Outcome struct {
	Acked, Lost []Transmission
	// AckedBytes leaves out SpuriousBytes, which had been counted as lost.
	AckedBytes, SpuriousBytes, LostBytes int
	// LostRuns counts the runs of consecutive PSNs that begin among the lost.
	LostRuns int
	// AckedSentAt and LostSentAt are the latest send times of each kind.
	AckedSentAt, LostSentAt time.Duration
	// RTT is zero if there was no sample.
	RTT time.Duration
	// Rate is a sample of the delivery rate in bytes per second, or zero.
	Rate float64
	// AppLimited marks a Rate that shows the sender's limit, not the path's.
	AppLimited bool
}

func (o *Outcome) reset() { *o = Outcome{Acked: o.Acked[:0], Lost: o.Lost[:0]} }

// Ledger tracks the transmissions on one path.
//
// Those above the highest acknowledged PSN are in a ring indexed by PSN. When
// an acknowledgement passes over one it moves to a list of holes, so the work
// for a SACK depends on what it newly says, never on the size of the window.
type Ledger struct {
	RTT RTT

	next     sack.PSN
	packets  uint64
	ahead    ring.Queue[entry]
	holes    ring.Queue[entry] // ascending; the first declared are given up as lost
	declared int
	inFlight int

	// quietSince is when the retransmission timer last started.
	quietSince time.Duration
	detector
	sampler
	searched cursors
}

// NewLedger returns a ledger whose first transmission gets the given PSN.
func NewLedger(first sack.PSN) Ledger { return Ledger{next: first} }

// Next returns the PSN that the next transmission gets.
func (l *Ledger) Next() sack.PSN { return l.next }

// InFlight returns the bytes that are neither acknowledged nor lost.
func (l *Ledger) InFlight() int { return l.inFlight }

// QuietSince returns since when the data in flight has waited for any news.
func (l *Ledger) QuietSince() time.Duration { return l.quietSince }

// Send records a transmission and returns its PSN.
func (l *Ledger) Send(now time.Duration, t Transmission) sack.PSN {
	if l.inFlight == 0 {
		l.quietSince = now
		l.restartSampling(now)
	}
	if t.StartsPacket {
		l.packets++
	}
	e := l.ahead.Extend()
	e.Transmission, e.psn, e.sentAt, e.packet, e.snapshot = t, l.next, now, l.packets, l.snapshot
	l.inFlight += int(t.Size)
	l.next++
	return e.psn
}

// Ack takes the PSNs that one SACK names as received, all below Next, and the
// time for which the receiver held the highest. Ranges that ascend cost least.
func (l *Ledger) Ack(now time.Duration, received []sack.Range[sack.PSN], delay time.Duration, out *Outcome) {
	out.reset()
	var newest entry
	var highest sack.PSN
	firstAhead := l.firstAhead()
	for _, r := range received {
		highest = max(highest, r.Last)
		if r.First < l.firstAhead() {
			l.ackHoles(now, r, firstAhead, &newest, out)
		}
		l.ackAhead(r, &newest, out)
	}
	if len(out.Acked) == 0 {
		return
	}
	l.quietSince, out.AckedSentAt = now, newest.sentAt
	elapsed := now - newest.sentAt
	if newest.psn == highest && !newest.Ambiguous {
		// A delay that would put the sample far under the minimum is not believed.
		out.RTT = max(elapsed-delay, min(elapsed, l.RTT.Min()/2), time.Microsecond)
		l.RTT.Sample(now, out.RTT)
	}
	l.noteDelivery(&newest, elapsed)
	l.sampleRate(now, &newest, l.RTT.Min(), out)
	l.detectLosses(now, out)
}

func (l *Ledger) firstAhead() sack.PSN { return l.next - sack.PSN(l.ahead.Len()) }

func (l *Ledger) ackAhead(r sack.Range[sack.PSN], newest *entry, out *Outcome) {
	for l.ahead.Len() > 0 && l.ahead.Front().psn <= r.Last {
		switch e := l.ahead.Front(); {
		case e.Size == 0: // forgotten
		case e.psn < r.First:
			l.holes.Push(*e)
		default:
			l.settle(e, out)
			*newest = *e
		}
		l.ahead.Drop()
	}
}

// ackHoles takes holes below oldHoles for reordering: an earlier SACK made them.
func (l *Ledger) ackHoles(now time.Duration, r sack.Range[sack.PSN], oldHoles sack.PSN, newest *entry, out *Outcome) {
	from := l.findHole(r.First)
	to := from
	for ; to < l.holes.Len() && l.holes.At(to).psn <= r.Last; to++ {
		e := l.holes.At(to)
		spurious := to < l.declared
		if spurious {
			out.Acked = append(out.Acked, e.Transmission)
			out.SpuriousBytes += int(e.Size)
		} else {
			l.settle(e, out)
		}
		if e.psn < oldHoles && e.packet < l.newestPacket && !e.Ambiguous {
			l.noteReordering(now, spurious, l.RTT.Smoothed())
		}
		if e.psn >= newest.psn {
			*newest = *e
		}
	}
	l.deleteHoles(from, to)
}

func (l *Ledger) settle(e *entry, out *Outcome) {
	l.inFlight -= int(e.Size)
	out.Acked = append(out.Acked, e.Transmission)
	out.AckedBytes += int(e.Size)
}

func (l *Ledger) findHole(psn sack.PSN) int {
	return sort.Search(l.holes.Len(), func(i int) bool { return l.holes.At(i).psn >= psn })
}

func (l *Ledger) deleteHoles(from, to int) {
	l.declared -= min(to, l.declared) - min(from, l.declared)
	l.holes.Delete(from, to)
}

// Pending returns the transmission with the given PSN and when it was sent, if
// it is still in flight.
func (l *Ledger) Pending(psn sack.PSN) (t Transmission, sentAt time.Duration, ok bool) {
	e, _ := l.find(psn)
	if e == nil {
		return t, 0, false
	}
	return e.Transmission, e.sentAt, true
}

// Oldest returns a PSN below which nothing is in flight.
func (l *Ledger) Oldest() sack.PSN {
	if l.declared < l.holes.Len() {
		return l.holes.At(l.declared).psn
	}
	return l.firstAhead()
}

// Forget takes a transmission out of flight as neither received nor lost.
func (l *Ledger) Forget(psn sack.PSN) {
	e, hole := l.find(psn)
	if e == nil {
		return
	}
	l.inFlight -= int(e.Size)
	e.Size = 0
	if hole >= 0 {
		l.deleteHoles(hole, hole+1)
	}
}

// find returns an entry in flight, and its index among the holes or -1.
func (l *Ledger) find(psn sack.PSN) (e *entry, hole int) {
	if first := l.firstAhead(); psn >= first {
		if psn < l.next && l.ahead.At(int(psn-first)).Size > 0 {
			e = l.ahead.At(int(psn - first))
		}
		return e, -1
	}
	if i := l.findHole(psn); i >= l.declared && i < l.holes.Len() && l.holes.At(i).psn == psn {
		return l.holes.At(i), i
	}
	return nil, -1
}

// Trim gives up the memory of a ledger with nothing in flight.
func (l *Ledger) Trim() {
	if l.inFlight == 0 {
		l.ahead, l.holes, l.declared = ring.Queue[entry]{}, ring.Queue[entry]{}, 0
	}
}
