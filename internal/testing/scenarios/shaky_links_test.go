package scenarios

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// shakyLink is a link with one of the habits of real ones.
type shakyLink struct {
	netsim.Shape
	habit   string
	freezes []freeze
	routes  []route
}

type freeze struct{ at, length time.Duration }

// route is the link's rate and delay from a time on.
type route struct {
	at, delay time.Duration
	rate      netsim.BitRate
}

// dice draws log-uniform values.
type dice struct{ *rand.Rand }

func (d dice) between(least, most float64) float64 { return least * math.Pow(most/least, d.Float64()) }

func (d dice) duration(least, most time.Duration) time.Duration {
	return time.Duration(d.between(float64(least), float64(most)))
}

// times returns moments of a run, with gaps of 2 to 8 s.
func (d dice) times() (all []time.Duration) {
	for at := time.Duration(0); ; all = append(all, at) {
		at += d.duration(2*time.Second, 8*time.Second)
		if at > warmUp+measured {
			return all
		}
	}
}

var habits = []struct {
	name string
	give func(*shakyLink, dice)
}{
	{"fading", fade},
	{"fading and loss", func(l *shakyLink, d dice) {
		fade(l, d)
		l.Loss = d.between(0.001, 0.02)
	}},
	{"freezes", func(l *shakyLink, d dice) {
		for _, at := range d.times() {
			l.freezes = append(l.freezes, freeze{at, d.duration(100*ms, 2*time.Second)})
		}
	}},
	{"burst loss", func(l *shakyLink, d dice) {
		l.Loss, l.BurstTime = d.between(0.003, 0.03), l.Rate.Time(int(1500*d.between(3, 30)))
	}},
	{"jitter", func(l *shakyLink, d dice) { l.Jitter = d.duration(5*ms, 60*ms) }},
	{"batches", func(l *shakyLink, d dice) { l.Batch = d.duration(2*ms, 25*ms) }},
	{"route changes", func(l *shakyLink, d dice) {
		for _, at := range d.times() {
			l.routes = append(l.routes, route{at, d.duration(l.Delay/2, 2*l.Delay), l.Rate * netsim.BitRate(d.between(0.5, 2))})
		}
	}},
	{"policer", func(l *shakyLink, d dice) { l.Bucket = max(l.Rate.Bytes(d.duration(20*ms, time.Second)), 15_000) }},
	{"CoDel", func(l *shakyLink, _ dice) { l.CoDel = true }},
}

func fade(l *shakyLink, d dice) {
	fading := netsim.Fading{Mean: l.Rate, Depth: d.between(0.3, 1.2), Coherence: d.duration(100*ms, 3*time.Second)}
	l.Trace = fading.Trace(d.Rand, warmUp+measured+time.Second)
}

// drawShakySet returns 2 or 3 links, of 2 to 60 Mbit/s, with round trips of 10 to
// 150 ms, and queues from one round trip to a second.
func drawShakySet(seed uint64) []shakyLink {
	d := dice{rand.New(rand.NewPCG(seed, 1))}
	set := make([]shakyLink, 2+d.IntN(2))
	for i := range set {
		l, habit := &set[i], habits[d.IntN(len(habits))]
		l.Rate, l.Delay = netsim.BitRate(d.between(2, 60))*mbit, d.duration(5*ms, 75*ms)
		l.Queue = max(l.Rate.Bytes(d.duration(2*l.Delay, time.Second)), 10*1500)
		l.Jitter, l.habit = ms/4+l.Delay/50, habit.name
		habit.give(l, d)
	}
	return set
}

func (l shakyLink) String() string {
	return fmt.Sprintf("%s: %.1f Mbit/s, %v round trip, %v queue;", l.habit, l.Rate/mbit, (2 * l.Delay).Round(ms), l.Rate.Time(l.Queue).Round(ms))
}

func shakyNetwork(seed uint64, set ...shakyLink) *netsim.Testbed {
	net := netsim.NewTestbed(seed)
	for _, l := range set {
		l.addTo(net)
	}
	return net
}

// addTo adds the link to a network. Fading and freezes are in the direction of the data.
func (l shakyLink) addTo(net *netsim.Testbed) {
	wire := net.NewDuplex(l.Shape)
	wire.Down.Trace = nil
	net.AddLink(wire)
	for _, f := range l.freezes {
		net.At(f.at, func() { wire.Up.Freeze(f.length) })
	}
	for _, r := range l.routes {
		net.At(r.at, func() { wire.Change(func(s *netsim.Shape) { s.Rate, s.Delay = r.rate, r.delay }) })
	}
}

// capacity returns the bytes that the link can carry in the millisecond from a time.
func (l shakyLink) capacity(at time.Duration) float64 {
	if l.Trace != nil {
		return float64(l.Trace.Bytes(at+ms) - l.Trace.Bytes(at))
	}
	rate := l.Rate
	for _, r := range l.routes {
		if r.at <= at {
			rate = r.rate
		}
	}
	for _, f := range l.freezes {
		if f.at <= at && at < f.at+f.length {
			rate = 0
		}
	}
	return float64(rate) / 8 * ms.Seconds()
}
