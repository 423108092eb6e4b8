package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxControlWait is the longest wait before a request is repeated.
const maxControlWait = time.Second

// maxCauseSize keeps an ERROR or ABORT within the least packet.
const maxCauseSize = 400

// control finds the path for an open association's requests and replies.
type control struct {
	paths    *pathTable
	outbox   *outbox
	dialer   bool
	ackDelay time.Duration
}

// request sends a chunk that is repeated until it is answered, and sets the timer
// for the next try.
func (c *control) request(now time.Duration, timer *retry, request chunk) {
	p := pathmgr.ForControl(c.paths.all, timer.tries)
	if p == nil {
		timer.set(now + maxControlWait)
		return
	}
	c.outbox.send(p, request)
	timer.sent(now, p.answerTime()+c.ackDelay/2, maxControlWait)
}

// room returns how large a request may be. It surely fits the path of its first try,
// and is not known to be too large for any other.
func (c *control) room() int {
	framer, room := c.paths.framer, BasePacketSize
	if first := pathmgr.ForControl(c.paths.all, 0); first != nil {
		room = framer.safeRoom(first)
	}
	for _, p := range c.paths.all {
		if !p.closed() {
			room = min(room, framer.chunkRoom(p))
		}
	}
	return room
}

func (c *control) reply(in *arrival, answer chunk) { c.outbox.send(c.returnPath(in), answer) }

// returnPath is the path that a packet came on, if that is known to lead to the
// peer. Otherwise it is another, or nil.
func (c *control) returnPath(in *arrival) *path {
	if c.trusts(in.path) {
		return in.path
	}
	return pathmgr.ForControl(c.paths.all, 0)
}

// trusts reports whether a path may be sent on freely. A dialer chose its routes
// itself, but a listener's may have been forged.
func (c *control) trusts(p *path) bool { return p != nil && (p.live.validated || c.dialer) }

// complain sends an ERROR, with as much of the detail as surely fits.
func (c *control) complain(p *path, cause wire.Cause, detail []byte) {
	if c.trusts(p) {
		c.outbox.send(p, wire.NewError(cause, detail[:min(len(detail), maxCauseSize)]))
	}
}
