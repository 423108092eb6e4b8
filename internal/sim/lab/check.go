package lab

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// The limits of a scenario, which docs/lab.md states.
const (
	maxDuration = 3600 * units.Second
	maxDelay    = 10 * units.Second
	minRate     = units.Kbit
	maxRate     = 10 * units.Gbit
	// MinMTU is that of the packets which an association starts with.
	MinMTU = assoc.BasePacketSize + udpOverIPv4
	maxMTU = 9000

	// MaxSeeds is the most runs of a case.
	MaxSeeds    = 100
	maxVariants = 16
	maxLinks    = 128
	maxFlows    = 50
	maxPaths    = 8   // of a flow
	maxAllPaths = 250 // each has an address of a netsim.Testbed
	maxHops     = 16
	maxChanges  = 1000

	// maxHeld bounds memory: the packets that all queues and wires can hold.
	maxHeld = 500_000
	// maxWork bounds time: how often a packet can cross a link, in all runs.
	maxWork = 1e9
)

const udpOverIPv4 = 28

type fault = userfile.Fault

// within returns a fault unless a field's value is from low to high.
func within[T cmp.Ordered](field string, value, low, high T) *fault {
	if low <= value && value <= high {
		return nil
	}
	return userfile.Faultf(field, "must be from %v to %v", low, high)
}

// each checks the length of a list, and then its items.
func each[T any](field string, list []T, least, most int, check func(int, T) *fault) *fault {
	if len(list) < least || len(list) > most {
		return userfile.Faultf(field, "want a list of %d to %d, not of %d", least, most, len(list))
	}
	for i, item := range list {
		if f := check(i, item); f != nil {
			return f.Within("%s[%d]", field, i)
		}
	}
	return nil
}

// unless returns a fault if a condition does not hold.
func unless(ok bool, field, format string, args ...any) *fault {
	if ok {
		return nil
	}
	return userfile.Faultf(field, format, args...)
}

func (s *Scenario) check() *fault {
	if f := cmp.Or(
		within("duration", s.Duration, units.Second, maxDuration),
		s.during("warmup", s.Warmup),
		within("seeds", s.seeds(), 1, MaxSeeds),
		within("mtu", s.mtu(), MinMTU, maxMTU),
		each("links", s.Links, 1, maxLinks, s.checkLink),
		each("flows", s.Flows, 1, maxFlows, s.checkFlow),
		each("variants", s.Variants, 0, maxVariants, func(_ int, v Variant) *fault { return v.check() }),
	); f != nil {
		return f
	}
	var paths int
	for _, f := range s.Flows {
		paths += len(f.Paths)
	}
	held, work := s.held(), s.work()*float64(s.seeds()*max(len(s.Variants), 1))
	return cmp.Or(
		unless(paths <= maxAllPaths, "flows", "have %d paths together, and the limit is %d", paths, maxAllPaths),
		unless(held <= maxHeld, "links", "could hold %.0f packets at once, and the limit is %d: lower a rate, delay or queue", held, maxHeld),
		unless(work <= maxWork, "duration", "links could carry %.2g packets in all the runs, and the limit is %.0g: lower the duration, seeds or rates", work, maxWork),
	)
}

func (s *Scenario) during(field string, t units.Duration) *fault {
	return unless(t < s.Duration, field, "must be less than the duration of %v", s.Duration)
}

func (a Algorithms) check() *fault {
	_, f := a.config()
	return f
}

func (s *Scenario) checkLink(i int, l Link) *fault {
	f := cmp.Or(
		unless(strings.TrimSpace(l.Name) != "", "name", "is empty"),
		unless(s.linkIndex(l.Name) == i, "name", "another link is called %q", l.Name),
		within("rate", l.Rate, minRate, maxRate),
		within("delay", l.Delay, 0, maxDelay),
		within("jitter", l.Jitter, 0, maxDelay),
		within("queue", l.queue(), 1, maxHeld),
		within("burst", cmp.Or(l.Burst, 1), 1, 1000),
		l.checkBurst(l.Loss),
		l.checkBurst(l.ReturnLoss),
		each("changes", l.Changes, 0, maxChanges, func(_ int, c Change) *fault {
			return cmp.Or(
				s.during("at", c.At),
				unless(c != Change{At: c.At}, "", `give a "rate", "delay", "loss" or "down" to change`),
				within("rate", *cmp.Or(c.Rate, &l.Rate), minRate, maxRate),
				l.checkBurst(*cmp.Or(c.Loss, &l.Loss)),
				within("delay", *cmp.Or(c.Delay, &l.Delay), 0, maxDelay),
			)
		}),
	)
	if c := l.Cross; c != nil && f == nil {
		return cmp.Or(
			within("cross.rate", c.Rate, minRate, maxRate),
			within("cross.packet", int64(cmp.Or(c.Packet, defaultCrossPacket)), 64, int64(s.mtu())),
			unless(c.On == 0 && c.Off == 0 || min(c.On, c.Off) >= units.Millisecond && max(c.On, c.Off) <= maxDuration,
				"cross", `give both "on" and "off", from 1ms to %v, or neither`, maxDuration),
		)
	}
	return f
}

// checkBurst refuses bursts so short that the packet which ends each would keep
// the loss below what was asked for.
func (l *Link) checkBurst(loss units.Share) *fault {
	return unless(l.Burst <= 1 || loss == 1 || float64(loss) <= l.Burst/(l.Burst+1), "burst", "is too short for a loss of %v", loss)
}

func (s *Scenario) checkFlow(_ int, f Flow) *fault {
	return cmp.Or(
		each("paths", f.Paths, 1, maxPaths, func(_ int, path []string) *fault {
			return each("", path, 1, maxHops, func(hop int, name string) *fault {
				return cmp.Or(
					unless(s.linkIndex(name) >= 0, "", "no link is called %q", name),
					unless(slices.IndexFunc(path, func(other string) bool { return s.linkIndex(other) == s.linkIndex(name) }) == hop, "", "the path has crossed %q already", name),
				)
			})
		}),
		f.check(),
		s.during("start", f.Start),
		unless(f.Stop == 0 || f.Start < f.Stop && f.Stop <= s.Duration, "stop", "must be after the start, and within the duration"),
		within("rate", cmp.Or(f.Rate, minRate), minRate, maxRate),
		within("message", int64(cmp.Or(f.Message, defaultMessage)), stampSize, int64(units.MB)),
		within("deadline", f.Deadline, 0, maxDuration),
		unless(f.Rate == 0 || f.Size == 0, "size", `a flow has a "size" or a "rate", not both`),
		unless(f.Rate > 0 || f.Message == 0, "message", `needs a "rate"`),
		unless(f.Rate > 0 || !f.Unordered, "unordered", `needs a "rate"`),
	)
}

// peak returns the highest rate and delay that a link ever has.
func (l *Link) peak() (rate units.Rate, delay units.Duration) {
	rate, delay = l.Rate, l.Delay
	for _, c := range l.Changes {
		rate, delay = max(rate, *cmp.Or(c.Rate, &rate)), max(delay, *cmp.Or(c.Delay, &delay))
	}
	return rate, delay
}

func packetsIn(d units.Duration, rate units.Rate, size int) float64 {
	return d.Seconds() * float64(rate) / float64(8*size)
}

func (s *Scenario) held() (packets float64) {
	for _, l := range s.Links {
		smallest := s.mtu()
		if l.Cross != nil {
			smallest = l.Cross.packet()
		}
		rate, delay := l.peak()
		packets += packetsIn(delay+l.Jitter, rate, smallest) + float64(l.queue())*float64(s.mtu())/float64(smallest)
	}
	return packets
}

// work estimates how often data crosses a link in one run, if each flow had
// the network to itself.
func (s *Scenario) work() (crossings float64) {
	for _, l := range s.Links {
		if l.Cross != nil {
			crossings += packetsIn(s.Duration, l.Cross.Rate, l.Cross.packet())
		}
	}
	for _, f := range s.Flows {
		offered := math.Inf(1)
		if f.Size > 0 {
			offered = float64(f.Size) / float64(s.mtu())
		} else if f.Rate > 0 {
			offered = packetsIn(s.Duration, f.Rate, min(f.message(), s.mtu()))
			crossings += offered
		}
		for _, path := range f.Paths {
			narrowest := maxRate
			for _, name := range path {
				rate, _ := s.Links[s.linkIndex(name)].peak()
				narrowest = min(narrowest, rate)
			}
			crossings += min(offered, packetsIn(s.Duration, narrowest, s.mtu())) * float64(len(path))
		}
	}
	return crossings
}
