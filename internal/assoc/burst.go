package assoc

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// MaxBurstSize is the most that Poll writes: what one offloaded send takes.
	MaxBurstSize = 65000
	maxSegments  = 64 // that one offloaded send may have
)

// Burst describes the datagrams that Poll has written back to back.
type Burst struct {
	Route Route
	Len   int
	// SegmentSize is the size of each. The last may be shorter.
	SegmentSize int
	// Offload allows them to be handed to the system as one.
	Offload bool
	// Data is set if they count toward what Association.Drained must tell of.
	Data bool
	// ECN is for the IP header of each.
	ECN wire.ECN
}

// packing is how a mode fills packets.
type packing struct {
	// maxPadding is the most that is wasted to keep a burst's packets equal.
	maxPadding int
	// A path's MTU search starts with its first packet above probeAbove.
	probeAbove int
}

var (
	// Padding and MTU probes need the PAD chunk, which a standard peer may not know.
	standardPacking  = packing{probeAbove: math.MaxInt}
	multipathPacking = packing{maxPadding: 64, probeAbove: BasePacketSize - 64}
)

// chunkSource is where a burst takes its chunks from.
type chunkSource interface {
	// load fills the writer's packet, and reports whether it may have more.
	load(w *burstWriter) (more bool)
}

// burstWriter builds data packets, and enters their chunks in the path's ledger.
type burstWriter struct {
	framer     *framer
	feedback   *feedback
	sacks      sackReader
	activity   *activity
	dataType   wire.ChunkType
	packing    packing
	ecn, marks bool // negotiated

	// The burst under construction, and how many packets it has.
	now     time.Duration
	path    *path
	packets int

	// The packet under construction. It is full at length end, and its seal and
	// FEEDBACK will then add trailer bytes.
	packet       []byte
	end, trailer int
	chunks       int
}

// write builds packets of one size until their chunks add up to allowance. It
// returns false if the source had none.
func (w *burstWriter) write(now time.Duration, p *path, buf []byte, allowance int, source chunkSource) (Burst, bool) {
	w.now, w.path, w.packets = now, p, 0
	b := Burst{Route: p.route, SegmentSize: p.mtu.usable(), Offload: !p.offload.off, Data: true}
	before := p.ledger.InFlight()
	ectQuota := p.ecn.quota(w.ecn && p.cc.limits.ECN)
	maxPackets := cmp.Or(ectQuota, maxSegments)
	for more := true; more; {
		empty := w.begin(buf[b.Len:], b.SegmentSize)
		more = source.load(w)
		if len(w.packet) == empty {
			break
		}
		w.packets++
		more = more && w.packets < maxPackets && p.ledger.InFlight()-before < allowance && b.Len+2*b.SegmentSize <= MaxBurstSize
		if room := w.room(); more && room > 0 && room <= w.packing.maxPadding {
			w.packet = wire.AppendPad(w.packet, room)
		}
		size := len(w.feedback.endPacket(w.framer, w.packet, p))
		b.Len += size
		if w.packets == 1 {
			b.SegmentSize = size
		}
		more = more && size == b.SegmentSize && 2*size >= p.mtu.usable()
	}
	w.packet = nil
	if w.packets == 0 {
		return Burst{}, false
	}
	b.ECN = p.ecn.onBurst(now, ectQuota > 0, w.packets, p.ledger.Next())
	w.activity.onDataSent(now)
	p.onSend(now, w.packets, b.Len)
	p.cc.onSend(now, b.Len)
	p.pacer.spend(now, max(p.ledger.InFlight()-before, 0), &p.cc.limits, before == 0)
	if b.SegmentSize > w.packing.probeAbove {
		p.mtu.start(now)
	}
	return b, true
}

// begin starts a packet of a size, and returns the length of its headers.
func (w *burstWriter) begin(buf []byte, size int) int {
	w.packet, w.chunks = w.framer.begin(buf), 0
	w.trailer = w.framer.overhead + w.framer.trailer - len(w.packet)
	w.end = size - w.trailer
	return len(w.packet)
}

func (w *burstWriter) room() int { return w.end - len(w.packet) }

// payloadRoom is the payload of a chunk that fills the rest of the packet.
func (w *burstWriter) payloadRoom() int { return w.room() - wire.DataHeaderSize(w.dataType) }

// maxPayload is the payload of a chunk that fills a whole packet on a path.
func (w *burstWriter) maxPayload(p *path) int {
	return w.framer.chunkRoom(p) - wire.DataHeaderSize(w.dataType)
}

// fitsPath reports whether an empty packet would have room for the whole chunk.
func (w *burstWriter) fitsPath(c *sentChunk) bool {
	return wire.Padded(len(c.Payload)) <= w.maxPayload(w.path)
}

func (w *burstWriter) hasRoom(c *sentChunk, part int) bool { return w.sizeOf(c, part) <= w.room() }

func (w *burstWriter) sizeOf(c *sentChunk, part int) int {
	t := w.dataType
	if part != whole {
		t = wire.TypePathDataPart
	}
	return wire.DataHeaderSize(t) + wire.Padded(len(c.payloadOf(part)))
}

// addSack lets the SACK that the path owes ride on the packet.
func (w *burstWriter) addSack(from *acknowledger) {
	w.packet = from.appendSack(w.now, w.path, w.packet)
}

// add puts a chunk, or a part of one, in the packet and the ledger. With prompt it
// asks for a SACK at once.
func (w *burstWriter) add(tsn sack.TSN, c *sentChunk, part int, prompt bool) transmissionID {
	p, size := w.path, w.sizeOf(c, part)
	psn := p.ledger.Send(w.now, retransmit.Transmission{
		TSN: tsn, Size: uint16(size), PacketSize: uint16(len(w.packet) + size + w.trailer), Part: uint8(part),
		StartsPacket: w.chunks == 0, Batched: w.packets > 0 && !p.offload.off, Ambiguous: w.sacks.ambiguous(c),
	})
	p.lossTimer.onSend(prompt)
	var d wire.Data // a literal would be built aside and copied
	d.Type, d.TSN, d.Path, d.PSN, d.Payload = w.dataType, wire.TSN(tsn), p.id, wire.PSN(psn), c.payloadOf(part)
	d.Flags, d.Stream, d.Message, d.PPID, d.FSN = c.Flags, c.Stream.ID, c.Message, c.PPID, c.FSN
	if w.marks {
		d.Marks = c.Marks
	}
	if part != whole {
		d.Type, d.Part, d.WholeSize = wire.TypePathDataPart, uint16(part-1), uint16(len(c.Payload))
		d.Flags |= c.partFlags
	}
	if prompt {
		d.Flags |= wire.Immediate
	}
	if p.live.detour {
		d.Flags |= wire.Detour
	}
	w.packet = d.Append(w.packet)
	w.chunks++
	return transmissionID{wire.PSN(psn), p.id}
}
