package assoc

import (
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxControlPackets bounds those that wait for Poll. All of them are repeated, or
// asked for again, if they get lost.
const maxControlPackets = 4 * PathLimit

// controlPacket has either chunks, which are yet to be framed and sealed, or a
// whole packet, which goes in the clear.
type controlPacket struct {
	route       Route
	path        *path // may be nil
	numberSpace wire.PathID
	chunks      []byte
	whole       []byte
}

// outbox is the control packets that wait for Poll. They go before all data.
type outbox struct {
	framer  *framer
	packets ring.Queue[controlPacket]
	// unsealed is set while the peer may lack the keys that this side has.
	unsealed bool
}

func (o *outbox) post(c controlPacket) {
	if o.packets.Len() < maxControlPackets {
		o.packets.Push(c)
	}
}

// send gives a chunk a packet of its own, since some peers drop a whole packet for
// one chunk that they do not expect. A nil path sends nothing.
func (o *outbox) send(p *path, c chunk) {
	if p != nil {
		o.sendOn(p, p.route, c)
	}
}

// sendOn is send, by a route that need not be the path's.
func (o *outbox) sendOn(p *path, route Route, c chunk) {
	if o.unsealed {
		o.sendClear(p, route, c)
	} else {
		o.sendSealed(p, route, c)
	}
}

// sendClear is sendOn, for the handshakes' own chunks. The path may be nil.
func (o *outbox) sendClear(p *path, route Route, c chunk) {
	o.post(controlPacket{route: route, path: p, whole: packetOf(o.framer.header, c)})
}

// sendSealed is sendOn, but uses any keys even before the peer has shown its own.
func (o *outbox) sendSealed(p *path, route Route, c chunk) {
	o.post(controlPacket{route: route, path: p, numberSpace: p.id, chunks: c.Append(nil)})
}

// sealAll is for when the peer has shown that it has the keys.
func (o *outbox) sealAll() { o.unsealed = false }

// sendBack answers to wherever a packet came from. An address that is not
// validated gets one answer, however many chunks ask for one.
func (o *outbox) sendBack(in *arrival, c controlPacket) {
	if !in.answered || in.path != nil && in.path.live.validated {
		c.route, c.path, in.answered = in.route, in.path, true
		o.post(c)
	}
}

// makeRoom drops the oldest packets until there is room for one on every path.
func (o *outbox) makeRoom() {
	for o.packets.Len() > maxControlPackets-PathLimit {
		o.packets.Drop()
	}
}

// poll writes the oldest packet to buf.
func (o *outbox) poll(buf []byte) (Burst, bool) {
	if o.packets.Len() == 0 {
		return Burst{}, false
	}
	c := o.packets.Pop()
	packet := append(buf[:0], c.whole...)
	if c.whole == nil {
		packet = o.framer.end(append(o.framer.begin(buf), c.chunks...), c.numberSpace)
	}
	if c.path != nil {
		c.path.stats.onSend(1, len(packet))
	}
	return Burst{Route: c.route, Len: len(packet), SegmentSize: len(packet)}, true
}

// encodedChunks is chunks that need no more encoding.
type encodedChunks []byte

func (c encodedChunks) Append(b []byte) []byte { return append(b, c...) }
