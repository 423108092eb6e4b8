package mpsctp

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	turnSize = 48 << 10
	// The memory of packets that may wait for one connection, and for all. Past
	// the second, those that have more than the others lose theirs.
	maxInbox   = 16 << 20
	maxInboxes = 128 << 20
)

// inbox takes a connection's packets from the listener's readers, which never
// wait for it. A goroutine runs while it has any.
type inbox struct {
	mu       sync.Mutex
	runs     *[]udp.Kept
	draining bool
	cost     atomic.Int64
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
		route, whole := routeOf(run), sharesTag(run)
		for datagram := range run.Datagrams() {
			g, reply := l.endpoint.Dispatch(at, route, datagram)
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
	in, cost := &g.inbox, int64(run.Cost())
	in.mu.Lock()
	defer in.mu.Unlock()
	if held, all := in.cost.Load(), g.queued.Load(); held >= maxInbox || all >= maxInboxes && held*g.draining.Load() >= all {
		g.overflows++
		return
	}
	if in.runs == nil {
		in.runs = keptLists.Get().(*[]udp.Kept)
	}
	*in.runs = append(*in.runs, run.Keep())
	in.cost.Add(cost)
	g.queued.Add(cost)
	if !in.draining {
		in.draining = true
		g.draining.Add(1)
		go in.drain()
	}
}

// next returns the runs that have gathered, or nil if the goroutine is to end.
func (in *inbox) next() (runs *[]udp.Kept) {
	in.mu.Lock()
	defer in.mu.Unlock()
	runs, in.runs, in.draining = in.runs, nil, in.runs != nil
	return runs
}

// drain takes turns with the other inboxes, an equal number of bytes each. When
// they have more than the processors can do, a peer delays only itself.
func (g *guest) drain() {
	defer g.draining.Add(-1)
	deficit := 0
	for runs := g.inbox.next(); runs != nil; runs = g.inbox.next() {
		for rest := *runs; len(rest) > 0; {
			var count int
			if g.draining.Load() > 1 {
				g.yield()
				count, deficit = runsWithin(rest, turnSize-deficit)
			} else { // no other inbox is waiting
				count, deficit = len(rest), 0
			}
			g.deliver(rest[:count])
			rest = rest[count:]
		}
		*runs = (*runs)[:0]
		keptLists.Put(runs)
	}
}

// runsWithin returns how many runs start within a budget of bytes, and by how
// much they exceed it. The next turn is shorter by that much.
func runsWithin(runs []udp.Kept, budget int) (count, excess int) {
	for count < len(runs) && budget > 0 {
		budget -= len(runs[count].Data)
		count++
	}
	return count, max(-budget, 0)
}

func (l *Listener) yield() {
	for _, socket := range l.sockets {
		socket.Poll()
	}
	runtime.Gosched()
}

// deliver hands runs to the association, and releases their buffers.
func (g *guest) deliver(runs []udp.Kept) {
	c := g.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	at := now()
	for i := range runs {
		run := &runs[i]
		g.charge()
		c.take(at, &run.Run)
		g.inbox.cost.Add(-int64(run.Cost()))
		g.queued.Add(-int64(run.Cost()))
		run.Release()
	}
	c.flush()
}
