package mpsctp

import (
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// The memory of packets that may wait for one connection, and for all.
const (
	maxInbox   = 16 << 20
	maxInboxes = 128 << 20
)

// inbox takes a connection's packets from the listener's readers, which never
// wait for it. A goroutine runs while it has any.
type inbox struct {
	mu       sync.Mutex
	runs     *[]udp.Kept
	cost     int
	draining bool
	// drain is bound once, so that starting it allocates nothing.
	drain func()
}

var keptLists = sync.Pool{New: func() any { return new([]udp.Kept) }}

// dispatch sorts what a socket has received.
func (l *Listener) dispatch(socket udp.Socket, runs []udp.Run) {
	var replies []udp.Run
	at := now()
	l.mu.Lock()
	for i := range runs {
		run := &runs[i]
		route, whole := assoc.Route{Local: run.Local, Remote: run.Remote}, sharesTag(run)
		for datagram := range run.Datagrams() {
			g, reply := l.gate.Sort(at, route, datagram)
			if g != nil && whole {
				g.post(run)
				break
			}
			if g != nil {
				g.post(&udp.Run{Local: run.Local, Remote: run.Remote, Data: datagram, SegmentSize: len(datagram)})
			} else if reply != nil {
				replies = append(replies, udp.Run{Local: run.Local, Remote: run.Remote, Data: reply, SegmentSize: len(reply)})
			}
		}
	}
	l.mu.Unlock()
	for i := range replies {
		_, _ = socket.Send(replies[i : i+1])
	}
}

// sharesTag reports whether all of a run's packets are for one association.
func sharesTag(run *udp.Run) bool {
	first, _ := wire.PeekHeader(run.Data)
	for datagram := range run.Datagrams() {
		if header, _ := wire.PeekHeader(datagram); header.Tag != first.Tag {
			return false
		}
	}
	return true
}

// post needs the listener's lock.
func (g *guest) post(run *udp.Run) {
	in, cost := &g.inbox, run.Cost()
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.cost >= maxInbox || in.cost > 0 && g.queued.Load() >= maxInboxes {
		g.overflows++
		return
	}
	if in.runs == nil {
		in.runs = keptLists.Get().(*[]udp.Kept)
	}
	*in.runs, in.cost = append(*in.runs, run.Keep()), in.cost+cost
	if g.queued.Add(int64(cost)); !in.draining {
		in.draining = true
		go in.drain()
	}
}

func (g *guest) drain() {
	for in, c := &g.inbox, g.conn; ; {
		in.mu.Lock()
		runs, cost := in.runs, in.cost
		in.runs, in.cost, in.draining = nil, 0, runs != nil
		if in.mu.Unlock(); runs == nil {
			return
		}
		c.mu.Lock()
		at := now()
		for i := range *runs {
			kept := &(*runs)[i]
			g.charge()
			c.take(at, &kept.Run)
			kept.Release()
		}
		c.flush(1)
		c.mu.Unlock()
		*runs = (*runs)[:0]
		keptLists.Put(runs)
		g.queued.Add(-int64(cost))
	}
}
