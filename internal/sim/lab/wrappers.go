package lab

import (
	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// watcher is a scheduler that also tells the lab of each acknowledgement.
type watcher struct {
	pathmgr.Factory
	onAck func(congestion.Ack)
}

func (w watcher) New() (pathmgr.Scheduler, error) {
	s, err := w.Factory.New()
	return watched{wrapped{s}, w.onAck}, err
}

// wrapped passes acknowledgements on to a scheduler that follows them.
type wrapped struct{ pathmgr.Scheduler }

func (w wrapped) OnAck(a congestion.Ack) {
	if observer, ok := w.Scheduler.(pathmgr.AckObserver); ok {
		observer.OnAck(a)
	}
}

type watched struct {
	wrapped
	onAck func(congestion.Ack)
}

func (w watched) OnAck(a congestion.Ack) {
	w.onAck(a)
	w.wrapped.OnAck(a)
}

// wholeWindows keeps to the path that a scheduler has picked, until its cwnd is full.
type wholeWindows struct{ pathmgr.Factory }

func (w wholeWindows) New() (pathmgr.Scheduler, error) {
	s, err := w.Factory.New()
	return &windowFiller{wrapped: wrapped{s}}, err
}

type windowFiller struct {
	wrapped
	current congestion.PathID
	filling bool
}

func (w *windowFiller) Pick(r pathmgr.Round) (pathmgr.Choice, bool) {
	for i, p := range r.Paths {
		if w.filling && p.ID == w.current && p.Ready {
			return pathmgr.Choice{Index: i}, true
		}
	}
	choice, ok := w.Scheduler.Pick(r)
	w.current, w.filling = r.Paths[choice.Index].ID, ok
	return choice, ok
}

// unpaced is a controller without its pacing.
type unpaced struct{ congestion.Factory }

func (u unpaced) New() (congestion.Controller, error) {
	c, err := u.Factory.New()
	return unpacedController{c}, err
}

type unpacedController struct{ congestion.Controller }

func (c unpacedController) Limits(id congestion.PathID) congestion.Limits {
	limits := c.Controller.Limits(id)
	limits.Pacing = 0
	return limits
}
