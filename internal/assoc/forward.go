package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// skipsWithin returns how many streams to name in a FORWARD-TSN of at most a size.
func skipsWithin(size int) int {
	const fixedSize, skipSize, most = 8, 8, 128
	return min((size-fixedSize)/skipSize, most)
}

// forwardSender tells the peer what has been abandoned (RFC 3758, 3.5).
type forwardSender struct {
	queue       *sendQueue
	sacks       sackReader
	control     *control
	interleaved bool

	// Every TSN up to scanned is settled or abandoned, and goal is the last abandoned
	// one. point, the Advanced.Peer.Ack.Point, follows it as far as skips has room.
	scanned, goal, point sack.TSN
	skips                []skip
	resend               retry
}

type skip struct {
	wire.Skip
	tsn sack.TSN
}

// advance sends a FORWARD-TSN if the point can be moved.
func (f *forwardSender) advance(now time.Duration) {
	q := f.queue
	if q.lastUnreliable <= q.cumulative && len(f.skips) == 0 && !f.resend.armed {
		return
	}
	f.skips = slices.DeleteFunc(f.skips, func(k skip) bool { return k.tsn <= q.cumulative })
	f.scan()
	before, maxSkips := f.point, skipsWithin(f.control.room())
	if len(f.skips) > maxSkips { // a path has shrunk
		f.skips, f.point = nil, q.cumulative
	}
	for tsn := max(f.point, q.cumulative) + 1; tsn <= f.goal && len(f.skips) < maxSkips; tsn++ {
		f.point = tsn
		// If the peer has dropped a settled message, its stream must not wait for it.
		if c := q.at(tsn); c.Abandoned() || f.sacks.mayRenege() && c.Flags&wire.End != 0 {
			f.noteSkip(c)
		}
	}
	if f.point <= q.cumulative || f.point != before {
		f.resend = retry{}
		f.send(now)
	}
}

func (f *forwardSender) scan() {
	q := f.queue
	for f.scanned = max(f.scanned, q.cumulative); f.scanned < q.lastUnreliable; f.scanned++ {
		if c := q.at(f.scanned + 1); c.Abandoned() {
			f.goal = f.scanned + 1
		} else if !f.settled(c) {
			break
		}
	}
}

// settled reports whether the point may pass a chunk that is not abandoned. To stop
// at each (RFC 3758, 3.5, C2) would skip only one gap in a round trip.
func (f *forwardSender) settled(c *sentChunk) bool {
	return c.acked && (!c.Reliable() || !f.sacks.mayRenege())
}

// onRenege forgets what seemed settled, and may now be sent again or abandoned.
func (f *forwardSender) onRenege() { f.scanned, f.goal = f.point, f.point }

func (f *forwardSender) noteSkip(c *sentChunk) {
	next := skip{wire.Skip{Stream: c.Stream.ID, Unordered: c.Flags&wire.Unordered != 0, Message: c.Message}, f.point}
	if next.Unordered && !f.interleaved {
		return
	}
	i := slices.IndexFunc(f.skips, func(k skip) bool { return k.Stream == next.Stream && k.Unordered == next.Unordered })
	if i < 0 {
		f.skips = append(f.skips, next)
	} else {
		f.skips[i] = next
	}
}

// send does nothing if the peer has reached the point.
func (f *forwardSender) send(now time.Duration) {
	if f.point <= f.queue.cumulative {
		return
	}
	chunk := wire.Forward{Interleaved: f.interleaved, Cumulative: wire.TSN(f.point)}
	for _, k := range f.skips {
		if k.tsn > f.queue.cumulative {
			chunk.Skips = append(chunk.Skips, k.Skip)
		}
	}
	f.control.request(now, &f.resend, &chunk)
}

func (f *forwardSender) due() time.Duration { return f.resend.at() }

func (f *forwardSender) timeout(now time.Duration) {
	if f.resend.rings(now) {
		f.send(now)
	}
}
