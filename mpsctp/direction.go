package mpsctp

import (
	"sync"
	"time"
)

// direction is where a stream's readers wait, or its writers. It is guarded by
// the connection's lock, which its Cond has.
type direction struct {
	sync.Cond
	timer   *time.Timer
	expired bool
}

// deadlines is the set of a connection's directions whose timers are running.
// Close stops them, since they would keep the connection in memory.
type deadlines map[*direction]struct{}

func (running deadlines) stop(d *direction) {
	if d.timer != nil {
		d.timer.Stop()
		d.timer = nil
		delete(running, d)
	}
}

func (running deadlines) set(d *direction, t time.Time) {
	running.stop(d)
	left := time.Until(t)
	d.expired = !t.IsZero() && left <= 0
	if d.expired {
		d.Broadcast()
	}
	if t.IsZero() || d.expired {
		return
	}
	var timer *time.Timer
	timer = time.AfterFunc(left, func() {
		d.L.Lock()
		defer d.L.Unlock()
		if d.timer == timer { // otherwise it was stopped too late
			running.stop(d)
			d.expired = true
			d.Broadcast()
		}
	})
	d.timer, running[d] = timer, struct{}{}
}
