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

func (d *direction) setDeadline(t time.Time) {
	if d.timer != nil {
		d.timer.Stop()
		d.timer = nil
	}
	left := time.Until(t)
	if d.expired = !t.IsZero() && left <= 0; d.expired {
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
			d.expired = true
			d.Broadcast()
		}
	})
	d.timer = timer
}
