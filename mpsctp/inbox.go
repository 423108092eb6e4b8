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

// inbox takes a connection's packets from the listener's readers. A goroutine runs
// while it has any, unless no other connection is busy.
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
	var (
		replies []udp.Run
		lone    *serverConn
	)
	post := func(sc *serverConn, run *udp.Run) {
		if sc.enqueue(run) && l.rouse(sc) {
			lone = sc
		}
	}
	at := now()
	l.mu.Lock()
	for i := range runs {
		run := &runs[i]
		route, whole := routeOf(run), sharesTag(run)
		for datagram := range run.Datagrams() {
			sc, reply := l.endpoint.Dispatch(at, route, datagram)
			if sc != nil && whole {
				post(sc, run)
				break
			}
			if sc != nil {
				post(sc, &udp.Run{Local: run.Local, Remote: run.Remote, Link: run.Link, TCP: run.TCP, Data: datagram, SegmentSize: len(datagram), ECN: run.ECN})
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
	if lone != nil {
		lone.drainOnce()
	}
}

// rouse starts the goroutine of an inbox, or leaves the work to the caller if the
// connection seems to have the listener to itself. That saves a wake-up, and keeps the
// data in one processor's cache. It needs the listener's lock.
func (l *Listener) rouse(sc *serverConn) (lone bool) {
	lone, l.lastRoused = l.draining.Add(1) == 1 && l.lastRoused == sc.tag, sc.tag
	if !lone {
		go sc.inbox.drain()
	}
	return lone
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

// enqueue adds a run to the inbox, or drops it if there is no room. It reports whether
// the inbox was idle, and needs the listener's lock.
func (sc *serverConn) enqueue(run *udp.Run) (wasIdle bool) {
	in, cost := &sc.inbox, int64(run.Cost())
	in.mu.Lock()
	defer in.mu.Unlock()
	if held, all := in.cost.Load(), sc.queued.Load(); held >= maxInbox || all >= maxInboxes && held*sc.draining.Load() >= all {
		sc.overflows++
		return false
	}
	if in.runs == nil {
		in.runs = keptLists.Get().(*[]udp.Kept)
	}
	*in.runs = append(*in.runs, run.Keep())
	in.cost.Add(cost)
	sc.queued.Add(cost)
	wasIdle, in.draining = !in.draining, true
	return wasIdle
}

// take returns the runs that have gathered. There must be some.
func (in *inbox) take() (runs *[]udp.Kept) {
	in.mu.Lock()
	defer in.mu.Unlock()
	runs, in.runs = in.runs, nil
	return runs
}

// rest reports whether the inbox is empty. It is then idle.
func (in *inbox) rest() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.draining = in.runs != nil
	if !in.draining {
		in.emptied.Broadcast()
	}
	return !in.draining
}

// awaitEmpty returns when the association has taken every packet.
func (in *inbox) awaitEmpty() {
	in.mu.Lock()
	defer in.mu.Unlock()
	for in.draining {
		in.emptied.Wait()
	}
}

// drainOnce leaves what comes meanwhile to a goroutine, so that a reader gets back to
// its socket.
func (sc *serverConn) drainOnce() {
	runs := sc.inbox.take()
	sc.deliver(*runs)
	recycle(runs)
	if sc.inbox.rest() {
		sc.draining.Add(-1)
	} else {
		go sc.inbox.drain()
	}
}

// drain takes turns with the other inboxes, an equal number of bytes each. So
// when packets arrive faster than the processors can handle them, a peer that
// sends too much delays only itself.
func (sc *serverConn) drain() {
	defer sc.draining.Add(-1)
	for deficit := 0; !sc.inbox.rest(); {
		runs := sc.inbox.take()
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
		recycle(runs)
	}
}

func recycle(runs *[]udp.Kept) {
	*runs = (*runs)[:0]
	keptLists.Put(runs)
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
