// Package router gives explicit feedback at the head of a narrow link: XCP, or
// WFICC with loss notification and window adaptation. docs/relay.md describes it.
//
// It does no I/O, so the simulator and the relay run the same code. Its caller
// owns the link's queue and the table of flows, and calls Release by Deadline.
package router

import (
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Never is the Deadline of a router that holds nothing.
const Never = time.Duration(math.MaxInt64)

// Load is the state of a link. Sizes are in bytes, IP and UDP headers included.
type Load struct {
	// Rate is in bytes per second.
	Rate           float64
	Queued, Buffer int
}

// Link is the queue and the wire behind a router. P is its owner's kind of packet.
type Link[P any] interface {
	Load() Load
	// Send reports whether the queue had room. It takes the packet either way.
	Send(P) bool
	// Drop takes a packet that the router had no room for.
	Drop(P)
}

// Router serves one direction of a link.
type Router[P any] struct {
	link   Link[P]
	scheme wire.Scheme
	xcp    xcp
	wficc  wficc

	flowCount flowCount
	// others holds the traffic that asks for no feedback. In one queue with it,
	// flows that keep the queue short would be left nothing.
	others shaper[P]
	// shaping is the flows whose shapers hold packets, and shaped their bytes.
	shaping []*Flow[P]
	shaped  int
}

// Flow is a router's state for one pair of addresses. The zero value is new.
type Flow[P any] struct {
	// feedbackUntil is a while after the last request for this router's feedback.
	feedbackUntil time.Duration
	counted       [2]countRound
	holes         holes
	epoch         epoch
	shaper        shaper[P]
}

// packet is one that has arrived. data is its UDP payload.
type packet[P any] struct {
	handle   P
	data     []byte
	size     int
	feedback wire.Feedback // its Scheme is zero unless the router is to stamp it
	at       time.Duration
}

// New returns a router for a link.
func New[P any](cfg Config, link Link[P]) *Router[P] {
	return &Router[P]{link: link, scheme: cfg.scheme, xcp: xcp{law: cfg.law}, wficc: wficc{target: cfg.target}}
}

// Arrive takes a packet of a flow, with its UDP payload and its size on the link.
// It may alter the payload until it hands the packet to the link.
func (r *Router[P]) Arrive(now time.Duration, f *Flow[P], handle P, data []byte, size int) {
	if r.scheme == 0 {
		r.link.Send(handle)
		return
	}
	p := packet[P]{handle: handle, data: data, size: size, at: now}
	if p.feedback.Find(data) && p.feedback.Scheme == r.scheme {
		f.feedbackUntil = now + countPeriod
	} else {
		p.feedback = wire.Feedback{}
	}
	takesFeedback := now < f.feedbackUntil
	r.flowCount.count(now, &f.counted, takesFeedback)
	switch {
	case takesFeedback && (r.scheme == wire.WFICC && p.feedback.Flags&wire.Shaped != 0 || f.shaper.bytes > 0):
		r.shape(f, p)
	case !takesFeedback && (r.flowCount.othersShare() < 1 || r.others.bytes > 0):
		if !r.others.add(p, r.link.Load().Buffer) {
			r.link.Drop(handle)
		}
	default:
		r.forward(now, f, p)
	}
	r.Release(now)
}

func (r *Router[P]) shape(f *Flow[P], p packet[P]) {
	// All the shapers together hold no more than this many of the link's buffers.
	const buffers = 8
	load, idle := r.link.Load(), f.shaper.bytes == 0
	if r.shaped > buffers*load.Buffer || !f.shaper.add(p, shaperBuffer(load)) {
		r.link.Drop(p.handle)
		return
	}
	r.shaped += p.size
	if idle {
		r.shaping = append(r.shaping, f)
	}
}

// Release passes on the packets that have been held for long enough.
func (r *Router[P]) Release(now time.Duration) {
	r.shaping = slices.DeleteFunc(r.shaping, func(f *Flow[P]) bool {
		for f.shaper.due() <= now {
			p := f.shaper.take()
			f.shaper.pay(now, p.size, r.wficc.fairRate(r.link.Load()))
			r.shaped -= p.size
			r.forward(now, f, p)
		}
		return f.shaper.bytes == 0
	})
	for r.others.bytes > 0 {
		switch load := r.link.Load(); {
		case r.others.due() <= now:
			p := r.others.take()
			r.others.pay(now, p.size, load.Rate*r.flowCount.othersShare())
			r.forward(now, nil, p)
		case load.Queued == 0: // XCP is not told, so that it can still claim this time
			r.link.Send(r.others.take().handle)
		default:
			return
		}
	}
}

// Deadline returns when Release is next due.
func (r *Router[P]) Deadline(now time.Duration) time.Duration {
	at := r.others.due()
	if at != Never {
		load := r.link.Load()
		at = min(at, now+timeFor(load.Queued+1, load.Rate))
	}
	for _, f := range r.shaping {
		at = min(at, f.shaper.due())
	}
	return at
}

// forward stamps a packet that asks for it, and queues it. f is nil only for one
// that does not.
func (r *Router[P]) forward(now time.Duration, f *Flow[P], p packet[P]) {
	load, fb := r.link.Load(), &p.feedback
	if r.scheme == wire.XCP {
		r.xcp.meter(now, load, p.size)
	}
	var grant float64
	switch {
	case fb.Scheme == 0:
		r.link.Send(p.handle)
		return
	case fb.Scheme == wire.XCP:
		grant = r.xcp.allocate(&f.epoch, senderStateOf(fb), p.size)
	case fb.Flags&wire.Shaped == 0:
		grant = r.wficc.allow(load, senderStateOf(fb))
	default:
		grant = r.wficc.adapt(load, senderStateOf(fb), f.shaper.bytes, now > p.at)
	}
	fb.Flags |= wire.Stamped
	fb.Grant = int32(max(min(math.Round(grant), float64(fb.Grant)), math.MinInt32))
	fb.Unbroken = min(fb.Unbroken, f.holes.before(fb.Counter))
	fb.Replace(p.data)
	if r.link.Send(p.handle) {
		f.holes.pass(fb.Counter)
	}
}

// senderState is what a FEEDBACK chunk reports, in bytes and seconds. It is
// clamped, so that no value breaks the arithmetic.
type senderState struct {
	cwnd, rtt float64
	probe     bool
}

func senderStateOf(f *wire.Feedback) senderState {
	const minCwnd, longestRTT = 500, 10 * time.Second
	return senderState{
		cwnd:  float64(max(f.Window, minCwnd)),
		rtt:   min(max(f.RTT, time.Microsecond), longestRTT).Seconds(),
		probe: f.Flags&wire.Discovery != 0,
	}
}

func (c senderState) rate() float64 { return c.cwnd / c.rtt }

// holes is Nhan's list (5.2) of the packets that were lost at or before the
// router. It keeps the newest alone: a sender that shrinks its window for that
// one has answered the older ones too.
type holes struct {
	next     wire.Counter
	unbroken uint16
}

// before returns how many packets in a row have passed just before this one.
func (h *holes) before(c wire.Counter) uint16 {
	if c != h.next {
		return 0
	}
	return h.unbroken
}

func (h *holes) pass(c wire.Counter) {
	h.next, h.unbroken = c+1, min(h.before(c), math.MaxUint16-1)+1
}
