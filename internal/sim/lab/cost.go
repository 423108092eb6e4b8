package lab

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// peakRate returns the highest rate that a link keeps up for a span of a run.
func (s *Scenario) peakRate(l *Link, span units.Duration) units.Rate {
	switch {
	case l.Trace != nil:
		return l.Trace.peakRate(span, s.Duration)
	case l.Fading != nil:
		return l.Rate * units.Rate(l.Fading.surge(span))
	}
	rate := l.Rate
	for _, c := range l.Changes {
		rate = max(rate, *cmp.Or(c.Rate, &rate))
	}
	return rate
}

// peakRate may be too high, but is never too low: each span of the run lies
// within one of the windows that it tries.
func (t *Trace) peakRate(span, run units.Duration) units.Rate {
	span = max(span, units.Millisecond)
	step := max(span/4, 10*units.Millisecond)
	var most int64
	for at := units.Duration(0); at < min(run, units.Duration(t.slots.Length())); at += step {
		most = max(most, t.bytes(at, min(at+step+span, run)))
	}
	return units.RateOf(most, time.Duration(span))
}

// surge returns the factor by which the rate may exceed its mean for a span, at
// three standard deviations. Fades even out over spans that hold many.
func (f *Fading) surge(span units.Duration) float64 {
	fades := max(span.Seconds()/(2*f.coherence().Seconds()), 1)
	return math.Exp(3 * f.depth() / math.Sqrt(fades))
}

// longestTransit is the time from leaving the queue until arriving.
func (l *Link) longestTransit() units.Duration {
	delay := l.Delay
	for _, c := range l.Changes {
		delay = max(delay, *cmp.Or(c.Delay, &delay))
	}
	return delay + l.Jitter + l.Batch
}

// burstBytes is what a link takes in at once, beyond its rate.
func (s *Scenario) burstBytes(l *Link) float64 {
	if l.Policer != nil {
		return float64(l.Policer.Bucket)
	}
	// A freeze lets the queue fill anew, while what it held is still on its way.
	return float64(l.queue()) * float64(s.mtu()) * float64(1+l.freezes())
}

func packetsIn(d units.Duration, rate units.Rate, size int) float64 {
	return d.Seconds() * float64(rate) / float64(8*size)
}

// held estimates the packets that all queues and wires can hold.
func (s *Scenario) held() (packets float64) {
	for _, l := range s.Links {
		smallest, transit := s.mtu(), l.longestTransit()
		if l.Cross != nil {
			smallest = l.Cross.packet()
		}
		packets += packetsIn(transit, s.peakRate(&l, transit), smallest) + s.burstBytes(&l)/float64(smallest)
	}
	return packets
}

// fadingSlots estimates the length of the traces that a run draws.
func (s *Scenario) fadingSlots() (slots float64) {
	for _, l := range s.Links {
		if l.Fading != nil {
			slots += packetsIn(s.Duration, s.peakRate(&l, s.Duration), slotSize)
		}
	}
	return slots
}

// capacity estimates the bytes that a link can carry in a run.
func (s *Scenario) capacity(l *Link) float64 {
	bytes := packetsIn(s.Duration, s.peakRate(l, s.Duration), 1)
	if l.Policer != nil {
		bytes += float64(l.Policer.Bucket)
	}
	return bytes
}
