package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// MaxBurstSize is the most that Poll writes: what one offloaded send takes.
	MaxBurstSize = 65000
	// maxLetters bounds the control packets that wait for Poll. All of them are
	// repeated, or asked for again, if they get lost.
	maxLetters = 2 * PathLimit
	// maxControlWait is the longest wait before a request is repeated.
	maxControlWait = time.Second
)

// Burst describes the datagrams that Poll has written back to back.
type Burst struct {
	Route Route
	Len   int
	// SegmentSize is the size of each. The last may be shorter.
	SegmentSize int
	// Offload allows them to be handed to the system as one.
	Offload bool
}

// chunk is any chunk that can be encoded.
type chunk interface{ Append([]byte) []byte }

// letter is a control packet. It has either chunks, which are yet to be framed
// and sealed, or a whole packet, which goes in the clear.
type letter struct {
	route  Route
	path   *path // may be nil
	lane   wire.PathID
	chunks []byte
	packet []byte
}

type outbox struct{ letters ring.Queue[letter] }

// Poll writes the next datagrams to buf, which has room for MaxBurstSize bytes.
// It returns false when there is nothing to send until something happens.
func (a *Association) Poll(now time.Duration, buf []byte) (Burst, bool) {
	if a.state.open() {
		a.advanceResets(now)
		a.advanceForward(now)
		a.advanceShutdown(now)
	}
	if a.outbox.letters.Len() > 0 {
		return a.emit(a.outbox.letters.Pop(), buf), true
	}
	if !a.state.open() {
		return Burst{}, false
	}
	if burst, ok := a.pollSack(now, buf); ok {
		return burst, true
	}
	if burst, ok := a.pollData(now, buf); ok {
		return burst, true
	}
	// Looking for data may have abandoned the last of it.
	a.advanceResets(now)
	a.advanceForward(now)
	a.advanceShutdown(now)
	if a.outbox.letters.Len() > 0 {
		return a.emit(a.outbox.letters.Pop(), buf), true
	}
	return Burst{}, false
}

func (a *Association) post(l letter) {
	if a.outbox.letters.Len() < maxLetters {
		a.outbox.letters.Push(l)
	}
}

// send gives a chunk a packet of its own. Some peers drop a whole packet for
// one chunk that they do not expect.
func (a *Association) send(p *path, c chunk) {
	switch {
	case p == nil:
	case a.cfg.Protected && !a.opened:
		a.post(letter{route: p.route, path: p, packet: packetOf(a.header, c)})
	default:
		a.post(letter{route: p.route, path: p, lane: p.id, chunks: c.Append(nil)})
	}
}

// request sends a chunk that is repeated until it is answered. The first try
// takes the quickest path, and repeats take the others in turn.
func (a *Association) request(now time.Duration, r *retry, c chunk) {
	p := a.paths.forControl(r.tries)
	if p == nil {
		r.set(now + maxControlWait)
		return
	}
	a.send(p, c)
	r.sent(now, a.answerTime(p)+a.peerAckDelay()/2, maxControlWait)
}

// reply answers on the path that a packet came on, if that is known to lead to
// the peer.
func (a *Association) reply(in *arrival, c chunk) { a.send(a.returnPath(in), c) }

// sendBack answers to wherever a packet came from. An address that is not
// validated gets one answer, however many chunks ask for one.
func (a *Association) sendBack(in *arrival, l letter) {
	if !in.answered || in.path != nil && in.path.validated {
		l.route, l.path, in.answered = in.route, in.path, true
		a.post(l)
	}
}

func (a *Association) returnPath(in *arrival) *path {
	if in.path != nil && (in.path.validated || a.dialer) {
		return in.path
	}
	return a.paths.forControl(0)
}

// complain sends an ERROR, with as much of the detail as surely fits.
func (a *Association) complain(p *path, cause wire.Cause, detail []byte) {
	if p != nil && (p.validated || a.dialer) {
		a.send(p, wire.NewError(cause, detail[:min(len(detail), BasePacketSize/2)]))
	}
}

func (a *Association) emit(l letter, buf []byte) Burst {
	packet := append(buf[:0], l.packet...)
	if l.packet == nil {
		packet = a.endPacket(append(a.beginPacket(buf), l.chunks...), l.lane)
	}
	if l.path != nil {
		l.path.countSent(1, len(packet))
	}
	return Burst{Route: l.route, Len: len(packet), SegmentSize: len(packet)}
}

// beginPacket starts a packet at the beginning of buf.
func (a *Association) beginPacket(buf []byte) []byte {
	packet := a.header.Append(buf[:0])
	if a.protection.session != nil {
		packet = packet[:wire.HeaderSize+wire.SealedHeaderSize]
	}
	return packet
}

func (a *Association) endPacket(packet []byte, lane wire.PathID) []byte {
	if a.protection.session == nil { // a sealed packet needs none
		wire.SetChecksum(packet)
	}
	return a.sealPacket(packet, lane)
}

func (a *Association) sealPacket(packet []byte, lane wire.PathID) []byte {
	if a.protection.session == nil {
		return packet
	}
	return a.protection.session.Seal(packet, wire.HeaderSize, lane)
}

// packetOverhead is the bytes of a packet that are not its chunks.
func (a *Association) packetOverhead() int {
	if a.cfg.Protected {
		return wire.HeaderSize + seal.Overhead
	}
	return wire.HeaderSize
}

// packetOf returns a finished packet in the clear.
func packetOf(header wire.Header, c chunk) []byte {
	packet := c.Append(header.Append(nil))
	wire.SetChecksum(packet)
	return packet
}

// SendFailed takes the system's refusal to send on a route. It fails that path.
// Only if every path refuses the handshake does it fail the association.
func (a *Association) SendFailed(now time.Duration, on Route, err error) {
	p := a.paths.onRoute(on)
	if p == nil || a.state == closed {
		return
	}
	a.setState(now, p, pathmgr.Failed, err)
	if a.state == cookieWait && a.paths.find(func(p *path) bool { return p.state == pathmgr.Joining }) == nil {
		a.finish(unreachable(err))
	}
}
