package netsim

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/router"
)

// Router is a Stage that gives explicit feedback about the Link that follows it.
type Router struct {
	sim    *Sim
	core   *router.Router[*Packet]
	flows  map[[2]netip.AddrPort]*router.Flow[*Packet]
	wakeAt time.Duration
}

// NewRouter returns the stage to put just ahead of a link, which needs a Rate
// and a Queue.
func (s *Sim) NewRouter(cfg router.Config, link *Link) *Router {
	return &Router{sim: s, core: router.New(cfg, routed{link}), flows: map[[2]netip.AddrPort]*router.Flow[*Packet]{}, wakeAt: router.Never}
}

// Carry implements Stage.
func (r *Router) Carry(p *Packet) {
	key := [2]netip.AddrPort{p.From, p.To}
	if r.flows[key] == nil {
		r.flows[key] = new(router.Flow[*Packet])
	}
	r.core.Arrive(r.sim.now, r.flows[key], p, p.Data, p.Size())
	r.setTimer()
}

func (r *Router) setTimer() {
	at := r.core.Deadline(r.sim.now)
	if at >= r.wakeAt {
		return
	}
	r.wakeAt = at
	r.sim.At(at, func() {
		if at == r.wakeAt { // otherwise an earlier timer has replaced this one
			r.wakeAt = router.Never
			r.core.Release(r.sim.now)
			r.setTimer()
		}
	})
}

// routed is a link as its router sees it.
type routed struct{ *Link }

func (l routed) Load() router.Load {
	return router.Load{Rate: float64(l.Rate) / 8, Queued: l.Queued(), Buffer: l.Queue}
}

func (l routed) Send(p *Packet) bool {
	before := l.Overflowed
	p.Forward()
	return l.Overflowed == before
}

func (l routed) Drop(p *Packet) {
	l.Overflowed++
	p.Drop()
}
