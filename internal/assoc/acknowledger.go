package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// acknowledger sends the SACKs that the paths owe, and advertises the rwnd.
type acknowledger struct {
	paths    *pathTable
	framer   *framer
	outbox   *outbox
	streams  *stream.Set
	receiver *receiver
	writer   sackWriter

	// rwnd is what the last SACK said.
	rwnd int
	sack wire.Sack // reused, for its lists
}

// onPacket follows a packet whose data a path must acknowledge.
func (k *acknowledger) onPacket(now time.Duration, p *path) {
	if k.writer.onPacket(now, p) {
		k.outbox.send(p, encodedChunks(k.appendSack(now, p, nil)))
	}
}

// poll sends a SACK that is due, in a packet of its own.
func (k *acknowledger) poll(now time.Duration, buf []byte) (Burst, bool) {
	if k.windowOpened() {
		if p := pathmgr.Quickest(k.paths.all, nil); p != nil {
			p.acks.demand(now)
		}
	}
	for _, p := range k.paths.all {
		if p.acks.due() > now {
			continue
		}
		via := k.wayBack(p)
		packet := k.framer.end(k.appendSack(now, p, k.framer.begin(buf)), via.id)
		if !via.closed() {
			via.onSend(now, 1, len(packet))
			k.writer.onLoneSack(now, p)
			return Burst{Route: via.route, Len: len(packet), SegmentSize: len(packet)}, true
		}
	}
	return Burst{}, false
}

// flush queues every SACK that is owed, for an association that is about to end.
func (k *acknowledger) flush(now time.Duration) {
	for _, p := range k.paths.all {
		if via := k.wayBack(p); p.acks.due() != Never && !via.closed() {
			k.outbox.send(via, encodedChunks(k.appendSack(now, p, nil)))
		}
	}
}

// wayBack returns the path that carries p's SACKs.
func (k *acknowledger) wayBack(p *path) *path {
	if p.acks.detour || p.closed() {
		if other := pathmgr.Quickest(k.paths.all, p); other != nil {
			return other
		}
	}
	return p
}

// windowOpened reports whether the reader has freed much of what the sender
// believes to be taken (RFC 9260, 6.2).
func (k *acknowledger) windowOpened() bool {
	believed, rwnd := max(k.rwnd-k.receiver.unreportedCost, 0), k.streams.Window()
	leastUpdate := min(k.streams.ReceiveBuffer()/4, 32<<10)
	return rwnd >= 2*believed+leastUpdate && rwnd > k.rwnd || k.writer.streamWindowOpened()
}

// appendSack appends the SACK that a path owes.
func (k *acknowledger) appendSack(now time.Duration, p *path, b []byte) []byte {
	k.streams.Tune(now, k.paths.longestRTT())
	k.rwnd = k.streams.Window()
	p.acks.onSack(now)
	s := &k.sack
	s.Cumulative, s.Duplicates = k.receiver.report(s.Duplicates[:0])
	s.Window, s.Blocks = uint32(k.rwnd), s.Blocks[:0]
	return k.writer.append(now, p, s, b)
}
