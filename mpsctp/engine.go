package mpsctp

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// host provides a connection with its sockets. It is a dialer or a serverConn.
type host interface {
	// socketFor needs the connection's lock. It returns nil if there is none.
	socketFor(assoc.Route) (udp.Socket, netif.Interface)
	// tend is called, with the lock, after each batch.
	tend(pathsChanged bool)
	// release is called once, when the connection has sent its last packet.
	release()
}

// engine drives an association. It has no goroutine of its own: whoever changes
// the association sends what that makes due, or starts a goroutine to do so.
// One sends at a time, and does not hold the lock meanwhile.
type engine struct {
	mu   sync.Mutex
	core *assoc.Association
	host host
	// onSettle is called, with the lock, after each batch.
	onSettle func()

	timer   *time.Timer
	timerAt time.Duration
	waits   []*wait
	// sending is set while a goroutine sends, or has been started to. stale tells
	// it to poll the association again.
	sending, stale bool
	// These are bound once, so that using them allocates nothing.
	sendRest   func()
	sendFailed func(*udp.Run, error)
	drained    func(*udp.Run)

	stopped bool
	// gone is closed when the host has been released.
	gone chan struct{}
}

func (e *engine) init(core *assoc.Association, h host, onSettle func()) {
	e.core, e.host, e.onSettle, e.gone, e.timerAt = core, h, onSettle, make(chan struct{}), assoc.Never
	e.sendRest = e.sendLoop
	e.sendFailed = func(run *udp.Run, err error) {
		e.do(func(core *assoc.Association) { core.SendFailed(now(), routeOf(run), err) })
	}
	e.drained = func(run *udp.Run) {
		e.do(func(core *assoc.Association) { core.Drained(routeOf(run)) })
	}
	e.timer = time.AfterFunc(assoc.Never, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.timerAt = assoc.Never
		e.core.Timeout(now())
		e.flush()
	})
}

// do changes the association with the lock held, and sends what that makes due.
func (e *engine) do(change func(*assoc.Association)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change(e.core)
	e.flush()
}

func (e *engine) receive(runs []udp.Run) {
	e.mu.Lock()
	defer e.mu.Unlock()
	at := now()
	for i := range runs {
		e.take(at, &runs[i])
	}
	e.flush()
}

func (e *engine) take(at time.Duration, run *udp.Run) {
	route := routeOf(run)
	for datagram := range run.Datagrams() {
		e.core.Receive(at, route, run.ECN, datagram)
	}
}

func routeOf(run *udp.Run) assoc.Route {
	return assoc.Route{Local: run.Local, Remote: run.Remote, Link: run.Link, TCP: run.TCP}
}

// kick has another goroutine send. Unlike flush, it keeps the lock.
func (e *engine) kick() {
	e.stale = true
	if !e.sending && !e.stopped {
		e.sending = true
		go e.sendRest()
	}
}

// flush sends a batch, and leaves any more to another goroutine. It gives up the
// lock meanwhile.
func (e *engine) flush() {
	e.stale = true
	if e.sending || e.stopped {
		e.wake()
	} else if e.sendBatch() {
		go e.sendRest()
	}
}

// sendLoop yields before each batch. Writers can then fill its packets, and
// connections that want more than the processors can do get equal shares.
func (e *engine) sendLoop() {
	for more := true; more; {
		runtime.Gosched()
		e.mu.Lock()
		more = e.sendBatch()
		e.mu.Unlock()
	}
}

// sendBatch sends one batch, and reports whether the caller must arrange
// another.
func (e *engine) sendBatch() (more bool) {
	b := outgoing.Get().(*batch)
	e.sending, e.stale = true, b.fill(e)
	if b.count > 0 {
		e.wake()
		e.mu.Unlock()
		b.send()
		e.mu.Lock()
		e.stale = b.report(e.core) || e.stale
	}
	outgoing.Put(b)
	e.settle()
	e.sending = e.stale
	e.wake()
	return e.sending
}

// settle sets the timer, or stops the engine if the association has closed. It
// runs even if there is more to send, or a busy path would keep the timers of
// the others from firing.
func (e *engine) settle() {
	e.onSettle()
	at := e.core.Deadline()
	if e.core.Closed() && !e.stale && at == assoc.Never {
		e.stopped = true
		e.timer.Stop()
		go func() {
			e.host.release()
			close(e.gone)
		}()
	} else if at != e.timerAt { // putting it off costs less than a wake-up in vain
		e.timerAt = at
		e.timer.Reset(at - now())
	}
}

// wait is a goroutine that waits for a condition.
type wait struct {
	ready func() bool
	done  chan struct{}
}

func (e *engine) wake() {
	if streams := e.core.Streams(); streams != nil {
		streams.Notify()
	}
	for i, w := range slices.Backward(e.waits) {
		if w.ready() {
			close(w.done)
			e.waits = slices.Delete(e.waits, i, i+1)
		}
	}
}

// await gives up the lock until ready holds, or the context ends.
func (e *engine) await(ctx context.Context, ready func() bool) error {
	for !ready() {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		w := &wait{ready, make(chan struct{})}
		e.waits = append(e.waits, w)
		e.mu.Unlock()
		select {
		case <-w.done:
		case <-ctx.Done():
		}
		e.mu.Lock()
		e.waits = slices.DeleteFunc(e.waits, func(other *wait) bool { return other == w })
	}
	return nil
}
