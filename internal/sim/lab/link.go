package lab

import (
	"cmp"
	"math"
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

	busy time.Duration
	// waited is the sum of each packet's bytes times its seconds in the queue.
	waited   float64
	measured LinkResult
}

func (r *run) newLink(i int) *link {
	l := &link{Link: &r.scenario.Links[i], run: r}
	l.wire = r.NewDuplex(netsim.Shape{
		Rate: netsim.BitRate(l.Rate), Delay: time.Duration(l.Delay), Queue: l.queue() * r.scenario.mtu(),
		Jitter: time.Duration(l.Jitter), BurstLength: l.Burst, MTU: r.scenario.mtu(),
	})
	l.wire.Up.Loss, l.wire.Down.Loss = float64(l.Loss), float64(l.ReturnLoss)

	var forward, back netsim.Stage
	if l.Stages != nil {
		forward, back = l.Stages(r.Sim, l.wire)
	}
	l.forward, l.back = ahead(forward, l), ahead(back, l.wire.Down)

	r.At(r.warmup(), func() { l.busy = l.drainTime() })
	for _, c := range l.Changes {
		r.At(time.Duration(c.At), func() { l.change(c) })
	}
	if l.Cross != nil {
		l.startCross(netip.AddrFrom4([4]byte{172, 16, byte(i), 1}))
	}
	return l
}

func ahead(optional, queue netsim.Stage) []netsim.Stage {
	if optional == nil {
		return []netsim.Stage{queue}
	}
	return []netsim.Stage{optional, queue}
}

func (l *link) change(c Change) {
	l.wire.Change(func(s *netsim.Shape) {
		if c.Rate != nil {
			s.Rate = netsim.BitRate(*c.Rate)
		}
		if c.Delay != nil {
			s.Delay = time.Duration(*c.Delay)
		}
		s.Down = *cmp.Or(c.Down, &s.Down)
	})
	if c.Loss != nil {
		l.wire.Up.Loss = float64(*c.Loss)
	}
}

// startCross sends cross traffic over this link alone, to nobody.
func (l *link) startCross(from netip.Addr) {
	r, c := l.run, l.Cross
	source, sink := netip.AddrPortFrom(from, 9), netip.AddrPortFrom(from.Next(), 9)
	r.Route(source.Addr(), sink.Addr(), l.forward...)
	payload, gap := make([]byte, c.packet()-udpOverIPv4), netsim.BitRate(c.Rate).Time(c.packet())

	spell := func(mean time.Duration) time.Duration { return time.Duration(r.Rand.ExpFloat64() * float64(mean)) }
	left := spell(time.Duration(c.On))
	var send func()
	send = func() {
		r.Send(source, sink, payload)
		wait := gap
		for left -= gap; c.On > 0 && left < 0; left += spell(time.Duration(c.On)) {
			wait += spell(time.Duration(c.Off))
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
	if !l.run.measuring() {
		return
	}
	l.measured.Drops += int(up.Overflowed - before.Overflowed)
	if up.Packets > before.Packets {
		l.busy += up.Rate.Time(size)
		l.waited += float64(size) * (up.Waited - before.Waited).Seconds()
		l.measured.MaxQueue = max(l.measured.MaxQueue, l.waiting())
	}
}

// waiting returns the queue in full packets, without the one being sent.
func (l *link) waiting() float64 {
	return max(math.Ceil(float64(l.wire.Up.Queued())/float64(l.run.scenario.mtu()))-1, 0)
}

func (l *link) drainTime() time.Duration { return l.wire.Up.Rate.Time(l.wire.Up.Queued()) }

func (l *link) result() LinkResult {
	elapsed := span(l.run.warmup(), l.run.Now())
	l.measured.Use = (l.busy - l.drainTime()).Seconds() / elapsed
	l.measured.MeanQueue = l.waited / elapsed / float64(l.run.scenario.mtu())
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
