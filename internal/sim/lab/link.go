package lab

import (
	"cmp"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// link is a Link under way. As a Stage it is the forward direction, metered.
type link struct {
	*Link
	run  *run
	wire netsim.Duplex
	// forward and back are the link's part of a route.
	forward, back []netsim.Stage

	meter    meter
	measured LinkResult
}

func (r *run) newLink(i int) *link {
	l := &link{Link: &r.scenario.Links[i], run: r}
	l.wire = netsim.Duplex{Up: r.NewLink(l.forwardShape(i)), Down: r.NewLink(l.returnShape())}

	var forward, back netsim.Stage
	if l.Stages != nil {
		forward, back = l.Stages(r.Sim, l.wire)
	}
	l.forward, l.back = ahead(forward, l), ahead(back, l.wire.Down)

	l.meter = l.newMeter()
	r.At(r.warmup(), l.meter.reset)
	for _, c := range l.Changes {
		r.At(time.Duration(c.At), func() { l.change(c) })
	}
	if l.Cross != nil {
		l.startCross(netip.AddrFrom4([4]byte{172, 16, byte(i), 1}))
	}
	return l
}

// shape returns what the two directions have in common.
func (l *link) shape() netsim.Shape {
	mtu := l.run.scenario.mtu()
	shape := netsim.Shape{
		Rate: netsim.BitRate(l.meanRate()), CoDel: l.CoDel, BurstLength: l.Burst, MTU: mtu,
		Delay: time.Duration(l.Delay), Jitter: time.Duration(l.Jitter), Batch: time.Duration(l.Batch),
		Queue: max(l.queue()*mtu, 1), // To netsim, zero is unlimited.
	}
	if l.Policer != nil {
		shape.Bucket = int(l.Policer.Bucket)
	}
	return shape
}

func (l *link) forwardShape(i int) netsim.Shape {
	shape := l.shape()
	shape.Loss = float64(l.Loss)
	switch {
	case l.Trace != nil:
		shape.Trace, shape.TraceStart = l.Trace.slots, time.Duration(l.Trace.Start)
	case l.Fading != nil:
		// A source of its own gives every variant the same fades.
		source := rand.New(rand.NewPCG(l.run.seed, uint64(1+i)))
		fading := netsim.Fading{Mean: shape.Rate, Depth: l.Fading.depth(), Coherence: time.Duration(l.Fading.coherence())}
		shape.Trace = fading.Trace(source, time.Duration(l.run.scenario.Duration))
	}
	return shape
}

func (l *link) returnShape() netsim.Shape {
	shape := l.shape()
	shape.Rate, shape.Loss = cmp.Or(netsim.BitRate(l.ReturnRate), shape.Rate), float64(l.ReturnLoss)
	return shape
}

func ahead(optional, queue netsim.Stage) []netsim.Stage {
	if optional == nil {
		return []netsim.Stage{queue}
	}
	return []netsim.Stage{optional, queue}
}

func (l *link) change(c Change) {
	l.wire.Change(func(s *netsim.Shape) {
		if c.Delay != nil {
			s.Delay = time.Duration(*c.Delay)
		}
		s.Down = *cmp.Or(c.Down, &s.Down)
	})
	if c.Rate != nil {
		l.wire.Up.Rate, l.wire.Down.Rate = netsim.BitRate(*c.Rate), netsim.BitRate(cmp.Or(l.ReturnRate, *c.Rate))
	}
	if c.Loss != nil {
		l.wire.Up.Loss = float64(*c.Loss)
	}
	if c.Freeze != nil {
		l.wire.Up.Freeze(time.Duration(*c.Freeze))
	}
}

// startCross sends cross traffic over this link alone, to nobody.
func (l *link) startCross(from netip.Addr) {
	r, c := l.run, l.Cross
	source, sink := netip.AddrPortFrom(from, 9), netip.AddrPortFrom(from.Next(), 9)
	r.Route(source.Addr(), sink.Addr(), l.forward...)
	payload, gap := make([]byte, c.packet()-udpOverIPv4), netsim.BitRate(c.Rate).Time(c.packet())

	left := r.exponential(time.Duration(c.On))
	var send func()
	send = func() {
		r.Send(source, sink, payload)
		wait := gap
		if c.Poisson {
			wait = r.exponential(gap)
		}
		for left -= gap; c.On > 0 && left < 0; left += r.exponential(time.Duration(c.On)) {
			wait += r.exponential(time.Duration(c.Off))
		}
		r.After(wait, send)
	}
	r.At(r.upTo(gap), send)
}

// Carry implements netsim.Stage.
func (l *link) Carry(p *netsim.Packet) {
	up := l.wire.Up
	size, before := p.Size(), up.LinkStats
	up.Carry(p)
	admitted := up.Packets > before.Packets
	if admitted {
		l.meter.add(size, up.Waited-before.Waited)
	}
	if !l.run.measuring() {
		return
	}
	l.measured.Drops += int(up.Overflowed - before.Overflowed)
	l.measured.Marks += int(up.Marked - before.Marked)
	if admitted {
		l.measured.MaxQueue = max(l.measured.MaxQueue, l.waiting())
	}
}

// waiting returns the queue in full packets, without the one being sent.
func (l *link) waiting() float64 {
	return math.Ceil(float64(l.meter.waiting()) / float64(l.run.scenario.mtu()))
}

func (l *link) result() LinkResult {
	use, meanQueue := l.meter.read()
	l.measured.Use, l.measured.MeanQueue = use, meanQueue/float64(l.run.scenario.mtu())
	return l.measured
}

// span returns the seconds between two times. It is NaN, and so is any average
// over it, if there are none.
func span(from, to time.Duration) float64 {
	if to <= from {
		return math.NaN()
	}
	return (to - from).Seconds()
}
