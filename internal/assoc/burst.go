package assoc

import (
	"math"
	"math/bits"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	maxSegments = 64 // that one offloaded send may have
	// maxPadding is the most that is wasted to keep a burst's packets equal.
	maxPadding = 64
)

// cargo is where a burst takes its chunks from.
type cargo uint8

const (
	fresh cargo = iota
	lost
	tailProbe
	rescued   // in flight on a stalled path
	overtaken // in flight on a slower path
	mirrored  // not yet sent on this path
)

// packet is a data packet under construction.
type packet struct {
	now  time.Duration
	path *path
	// from is the path whose chunks are being sent again.
	from *path
	// lead is the age up to which a chunk on from is overtaken.
	lead time.Duration

	bytes []byte
	// end is the length at which bytes is full. trailer is what sealing adds.
	end, trailer int
	chunks       int
	batched      bool
}

func (k *packet) room() int { return k.end - len(k.bytes) }

// payloadRoom is the payload of a chunk that takes the given room.
func (a *Association) payloadRoom(room int) int { return room - wire.DataHeaderSize(a.dataType) }

// burst builds packets of one size until their chunks add up to allowance. It
// returns false if the cargo had none.
func (a *Association) burst(now time.Duration, p *path, buf []byte, allowance int, kind cargo) (Burst, bool) {
	k := &a.plan.packet
	k.now, k.path = now, p
	b := Burst{Route: p.route, SegmentSize: p.mtu.usable(), Offload: !p.offload.off}
	before, count := p.ledger.InFlight(), 0
	for more := true; more; {
		k.bytes, k.chunks, k.batched = a.beginPacket(buf[b.Len:]), 0, count > 0 && b.Offload
		empty := len(k.bytes)
		k.trailer = a.packetOverhead() + a.feedback.size - empty
		k.end = b.SegmentSize - k.trailer
		if _, owed := p.sackTimer.Due(); owed && count == 0 && kind == fresh && !p.sackDetour {
			k.bytes = a.appendSack(now, p, k.bytes)
		}
		if more = a.load(k, kind); len(k.bytes) == empty {
			break
		}
		count++
		more = more && count < maxSegments && p.ledger.InFlight()-before < allowance && b.Len+2*b.SegmentSize <= MaxBurstSize
		if room := k.room(); more && room > 0 && room <= maxPadding && a.multipath {
			k.bytes = wire.AppendPad(k.bytes, room)
		}
		size := len(a.endDataPacket(k.bytes, p))
		if b.Len += size; count == 1 {
			b.SegmentSize = size
		}
		more = more && size == b.SegmentSize && 2*size >= p.mtu.usable()
	}
	k.bytes = nil
	if count == 0 {
		return Burst{}, false
	}
	p.countSent(count, b.Len)
	p.sentAt, a.out.sentAt, a.dataAt = now, now, now
	p.pacer.spend(now, max(p.ledger.InFlight()-before, 0), p.limits.Pacing, before == 0)
	if a.multipath && b.SegmentSize > BasePacketSize-maxPadding {
		p.mtu.start(now)
	}
	return b, true
}

// load fills a packet, and reports whether the cargo may have more.
func (a *Association) load(k *packet, kind cargo) bool {
	switch kind {
	case fresh:
		return a.loadFresh(k)
	case lost:
		return a.loadLost(k)
	case tailProbe:
		a.loadTailProbe(k)
		return false
	case mirrored:
		return a.loadMirrored(k)
	default:
		return a.loadInFlight(k, kind)
	}
}

func (a *Association) loadFresh(k *packet) bool {
	s, fullRoom := &a.out, a.payloadRoom(a.chunkRoom(k.path))
	for {
		room := a.payloadRoom(k.room())
		backlog, _ := a.streams.Sendable()
		if backlog == 0 || room <= 0 {
			return backlog > 0
		}
		if !a.windowAdmits(min(room, backlog)) {
			return false
		}
		var cut stream.Chunk
		if !a.streams.Cut(k.now, room, fullRoom, &cut) {
			return k.chunks > 0
		}
		tsn := s.next()
		c := s.chunks.Extend()
		c.Chunk, s.probeDue = cut, false
		if s.unackedCost += stream.Cost(len(c.Payload)); !c.Reliable() {
			a.forward.lastUnreliable = tsn
		}
		if len(c.Payload) > 0 {
			c.sends = 1
			a.transmit(k, tsn, c, 0, a.wantsPromptSack(k, len(c.Payload)))
			c.first = c.last
		}
	}
}

// wantsPromptSack reports whether the sender can do nothing more until the
// chunk that it is adding has been acknowledged (RFC 7053, 4.2), or a delay
// would save no SACK.
func (a *Association) wantsPromptSack(k *packet, size int) bool {
	if k.path.ledger.InFlight()+size >= k.path.limits.Window || !a.windowAdmits(size) {
		return true
	}
	backlog, _ := a.streams.Sendable()
	if backlog > 0 { // on a slow path the receiver would wait for the next in vain
		return timeFor(size, k.path.rate()) > sack.MaxDelay
	}
	// The end of a flight is worth a SACK, so that its loss shows soon. A lone
	// message leaves the SACK to ride on the answer.
	return a.state != established || a.streams.Parked() || k.path.ledger.InFlight() > 2*a.chunkRoom(k.path)
}

func (a *Association) loadLost(k *packet) bool {
	s := &a.out
	for c := a.nextResend(k.now); c != nil && s.resends.Front().from == k.from; c = a.nextResend(k.now) {
		tsn, part := s.resends.Front().tsn, 0
		if c.queuedParts != wholeChunk || c.ackedParts != 0 || !a.fitsPath(k, c) {
			part = bits.TrailingZeros16(uint16(c.missingParts())) + 1
		}
		if a.chunkSize(c, part) > k.room() {
			return k.chunks > 0
		}
		if c.queuedParts == wholeChunk {
			c.countSend()
		}
		if c.queuedParts &^= 1 << max(part-1, 0); part == 0 {
			c.queuedParts = 0
		}
		if c.missingParts() == 0 {
			c.queuedParts = 0
			s.resends.Drop()
		}
		k.path.Retransmissions++
		a.transmit(k, tsn, c, part, s.resends.Len() == 0)
	}
	return false
}

func (a *Association) fitsPath(k *packet, c *sentChunk) bool {
	return a.chunkSize(c, 0) <= a.chunkRoom(k.path)
}

func (c *sentChunk) countSend() { c.sends = uint16(min(int(c.sends)+1, math.MaxUint16)) }

// loadTailProbe repeats the newest chunk in flight, if that is still wanted.
func (a *Association) loadTailProbe(k *packet) {
	ledger := &k.path.ledger
	t, _, ok := ledger.Pending(ledger.Next() - 1)
	if !ok || t.Part != 0 {
		return
	}
	c := a.out.unacked(t.TSN)
	if c == nil || !a.fitsPath(k, c) || a.givesUp(k.now, c) {
		return
	}
	if !a.multipath { // one acknowledgement must settle both transmissions
		ledger.Forget(ledger.Next() - 1)
	}
	c.countSend()
	k.path.Retransmissions++
	last := c.last
	if a.transmit(k, t.TSN, c, 0, true); a.multipath {
		c.last = last
	}
}

// partOf returns a chunk's payload, or that of a part. Parts count from one.
func partOf(c *sentChunk, part int) []byte {
	if part == 0 {
		return c.Payload
	}
	rest := c.Payload[(part-1)*wire.PartSize:]
	return rest[:min(len(rest), wire.PartSize)]
}

func (a *Association) chunkSize(c *sentChunk, part int) int {
	t := a.dataType
	if part != 0 {
		t = wire.TypePathDataPart
	}
	return wire.DataHeaderSize(t) + wire.Padded(len(partOf(c, part)))
}

// transmit adds a chunk, or a part of one, to the packet and the ledger.
func (a *Association) transmit(k *packet, tsn sack.TSN, c *sentChunk, part int, prompt bool) {
	p, size := k.path, a.chunkSize(c, part)
	psn := p.ledger.Send(k.now, retransmit.Transmission{
		TSN: tsn, Size: uint16(size), PacketSize: uint16(len(k.bytes) + size + k.trailer), Part: uint8(part),
		StartsPacket: k.chunks == 0, Batched: k.batched, Ambiguous: !a.multipath && c.sends > 1,
	})
	c.last = transmissionID{wire.PSN(psn), p.id}
	d := wire.Data{
		Type: a.dataType, Flags: c.Flags, TSN: wire.TSN(tsn), Stream: c.Stream.ID, Message: c.Message, PPID: c.PPID, FSN: c.FSN,
		Path: p.id, PSN: wire.PSN(psn), Payload: partOf(c, part),
	}
	if part != 0 {
		d.Type, d.Part, d.WholeSize = wire.TypePathDataPart, uint16(part-1), uint16(len(c.Payload))
	}
	if p.prompted = prompt; prompt {
		d.Flags |= wire.Immediate
	}
	if p.heartbeat.detour {
		d.Flags |= wire.Detour
	}
	k.bytes = d.Append(k.bytes)
	k.chunks++
}
