package mpsctp

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// turnSize is the bytes that an inbox delivers before it yields to the others.
	turnSize = 48 << 10
	// The memory of packets that may wait for one connection, and for all. Past the
	// second limit, an inbox that holds the average or more drops new packets.
	maxInbox   = 16 << 20
	maxInboxes = 128 << 20
)

// inbox takes a connection's packets from the listener's readers, which never
// wait for it. A goroutine runs while it has any.
type inbox struct {
	mu       sync.Mutex
	runs     *[]udp.Kept
	draining bool
	// emptied is signalled when draining is cleared.
	emptied sync.Cond
	cost    atomic.Int64
	// drain is bound once, so that starting it allocates nothing.
	drain func()
}

var keptLists = sync.Pool{New: func() any { return new([]udp.Kept) }}

// dispatch sorts what a socket has received.
func (l *Listener) dispatch(runs []udp.Run) {
	var replies []udp.Run
	at := now()
	l.mu.Lock()
	for i := range runs {
		run := &runs[i]
		route, whole := routeOf(run), sharesTag(run)
		for datagram := range run.Datagrams() {
			sc, reply := l.endpoint.Dispatch(at, route, datagram)
			if sc != nil && whole {
				sc.enqueue(run)
				break
			}
			if sc != nil {
				sc.enqueue(&udp.Run{Local: run.Local, Remote: run.Remote, Link: run.Link, TCP: run.TCP, Data: datagram, SegmentSize: len(datagram), ECN: run.ECN})
			}
			if reply != nil {
				replies = append(replies, udp.Run{Local: run.Local, Remote: run.Remote, Link: run.Link, TCP: run.TCP, Data: reply, SegmentSize: len(reply)})
			}
		}
	}
	l.mu.Unlock()
	for i := range replies {
		if socket, _ := l.socketFor(routeOf(&replies[i])); socket != nil {
			_, _ = socket.Send(replies[i : i+1])
		}
	}
}

// sharesTag reports whether all of a run's packets are for one association. INITs have
// no tag to show that.
func sharesTag(run *udp.Run) bool {
	first, _ := wire.PeekHeader(run.Data)
	for datagram := range run.Datagrams() {
		if header, _ := wire.PeekHeader(datagram); header.Tag != first.Tag || header.Tag == 0 {
			return false
		}
	}
	return true
}

// enqueue adds a run to the inbox, or drops it if there is no room. It needs the
// listener's lock.
func (sc *serverConn) enqueue(run *udp.Run) {
	in, cost := &sc.inbox, int64(run.Cost())
	in.mu.Lock()
	defer in.mu.Unlock()
	if held, all := in.cost.Load(), sc.queued.Load(); held >= maxInbox || all >= maxInboxes && held*sc.draining.Load() >= all {
		sc.overflows++
		return
	}
	if in.runs == nil {
		in.runs = keptLists.Get().(*[]udp.Kept)
	}
	*in.runs = append(*in.runs, run.Keep())
	in.cost.Add(cost)
	sc.queued.Add(cost)
	if !in.draining {
		in.draining = true
		sc.draining.Add(1)
		go in.drain()
	}
}

// next returns the runs that have gathered, or nil if the goroutine is to end.
func (in *inbox) next() (runs *[]udp.Kept) {
	in.mu.Lock()
	defer in.mu.Unlock()
	runs, in.runs, in.draining = in.runs, nil, in.runs != nil
	if !in.draining {
		in.emptied.Broadcast()
	}
	return runs
}

// awaitEmpty returns when the association has taken every packet.
func (in *inbox) awaitEmpty() {
	in.mu.Lock()
	defer in.mu.Unlock()
	for in.draining {
		in.emptied.Wait()
	}
}

// drain takes turns with the other inboxes, an equal number of bytes each. So
// when packets arrive faster than the processors can handle them, a peer that
// sends too much delays only itself.
func (sc *serverConn) drain() {
	defer sc.draining.Add(-1)
	deficit := 0
	for runs := sc.inbox.next(); runs != nil; runs = sc.inbox.next() {
		for rest := *runs; len(rest) > 0; {
			var count int
			if sc.draining.Load() > 1 {
				sc.yield()
				count, deficit = runsWithin(rest, turnSize-deficit)
			} else { // no other inbox is waiting
				count, deficit = len(rest), 0
			}
			sc.deliver(rest[:count])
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
	for _, socket := range l.links.list() {
		socket.Poll()
	}
	runtime.Gosched()
}

// deliver hands runs to the association, and releases their buffers.
func (sc *serverConn) deliver(runs []udp.Kept) {
	c := sc.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	at := now()
	for i := range runs {
		run := &runs[i]
		sc.accountMemory()
		c.take(at, &run.Run)
		sc.inbox.cost.Add(-int64(run.Cost()))
		sc.queued.Add(-int64(run.Cost()))
		run.Release()
	}
	c.flush()
}
