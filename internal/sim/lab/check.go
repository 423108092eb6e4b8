package lab

import (
	"cmp"
	"slices"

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

	maxBatch     = units.Second
	maxBucket    = 100 * units.MB
	maxDepth     = 1.5
	maxCoherence = 10 * units.Second
	maxTraceMiB  = 32

	// maxHeld bounds memory: the packets that all queues and wires can hold.
	maxHeld = 500_000
	// maxSlots bounds it too: the chances to deliver a packet that the trace files
	// list, and those that a run draws for its fading links.
	maxSlots = 20_000_000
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

func withinIfGiven[T cmp.Ordered](field string, value *T, low, high T) *fault {
	return within(field, *cmp.Or(value, &low), low, high)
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
	held, slots := s.held(), s.fadingSlots()
	return cmp.Or(
		unless(paths <= maxAllPaths, "flows", "have %d paths together, and the limit is %d", paths, maxAllPaths),
		unless(held <= maxHeld, "links", "could hold %.0f packets at once, and the limit is %d: lower a rate, delay or queue", held, maxHeld),
		unless(slots <= maxSlots, "links", "the fading links could deliver %.0f packets in a run, and the limit is %d: lower the duration, a rate or a depth", slots, maxSlots),
	)
}

func (s *Scenario) during(field string, t units.Duration) *fault {
	return unless(t < s.Duration, field, "must be less than the duration of %v", s.Duration)
}

func (a Algorithms) check() *fault {
	_, f := a.config()
	return f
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
