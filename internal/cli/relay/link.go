package relay

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

const (
	// lateCredit is how much idle time a link makes up for, since processes wake late.
	lateCredit = 5 * time.Millisecond
	// LeastBuffer leaves a slow link room for a few flows' first windows.
	LeastBuffer units.Size = 20 * 1500
)

// Traffic is the totals of one direction. Bytes include IP and UDP headers.
type Traffic struct {
	Packets int64 `json:"packets"`
	Bytes   int64 `json:"bytes"`
	// Dropped counts the packets that found a queue full, or could not be sent.
	Dropped int64 `json:"dropped"`
}

// datagram is one on its way through.
type datagram struct {
	socket udp.Socket
	run    udp.Run
	leaves time.Duration
}

func (d *datagram) size() int {
	if d.run.Remote.Addr().Is4() {
		return len(d.run.Data) + 28
	}
	return len(d.run.Data) + 48
}

// link is one direction: a router, and a drop-tail queue that drains at a rate.
type link struct {
	router *router.Router[datagram]
	rate   float64 // in bytes per second
	buffer int

	queue          ring.Queue[datagram]
	now, busyUntil time.Duration
	Traffic
}

func newLink(cfg *Config, rate units.Rate) *link {
	l := &link{rate: float64(rate) / 8}
	l.buffer = max(int(l.rate*cfg.Queue.Seconds()), int(LeastBuffer))
	l.router = router.New(cfg.Feedback, l)
	return l
}

func (l *link) arrive(now time.Duration, f *router.Flow[datagram], d datagram) {
	l.now = now
	l.router.Arrive(now, f, d, d.run.Data, d.size())
}

// advance sends what is due, and returns when more will be.
func (l *link) advance(now time.Duration) (next time.Duration) {
	l.now = now
	l.router.Release(now)
	for l.queue.Len() > 0 && l.queue.Front().leaves <= now {
		d := l.queue.Pop()
		if _, err := d.socket.Send([]udp.Run{d.run}); err != nil {
			l.Dropped++
		} else {
			l.Packets, l.Bytes = l.Packets+1, l.Bytes+int64(d.size())
		}
	}
	next = l.router.Deadline(now)
	if l.queue.Len() > 0 {
		next = min(next, l.queue.Front().leaves)
	}
	return next
}

// Load implements router.Link.
func (l *link) Load() router.Load {
	return router.Load{Rate: l.rate, Queued: int(l.rate * max(l.busyUntil-l.now, 0).Seconds()), Buffer: l.buffer}
}

// Send implements router.Link.
func (l *link) Send(d datagram) bool {
	if l.Load().Queued > l.buffer {
		l.Drop(d)
		return false
	}
	d.leaves = max(l.busyUntil, l.now-lateCredit)
	l.busyUntil = d.leaves + time.Duration(float64(d.size())/l.rate*float64(time.Second))
	l.queue.Push(d)
	return true
}

// Drop implements router.Link.
func (l *link) Drop(datagram) { l.Dropped++ }
