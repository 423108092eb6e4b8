package lab

import (
	"cmp"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

func (s *Scenario) checkLink(i int, l Link) *fault {
	return cmp.Or(
		unless(strings.TrimSpace(l.Name) != "", "name", "is empty"),
		unless(s.linkIndex(l.Name) == i, "name", "another link is called %q", l.Name),
		l.checkRate(),
		l.Fading.check(),
		within("return_rate", cmp.Or(l.ReturnRate, minRate), minRate, maxRate),
		within("delay", l.Delay, 0, maxDelay),
		within("jitter", l.Jitter, 0, maxDelay),
		within("batch", l.Batch, 0, maxBatch),
		within("queue", l.queue(), 0, maxHeld),
		unless(!l.CoDel || l.queue() > 0, "codel", `needs a "queue" above zero`),
		s.checkPolicer(&l),
		within("burst", cmp.Or(l.Burst, 1), 1, 1000),
		l.checkBurst(l.Loss),
		l.checkBurst(l.ReturnLoss),
		each("changes", l.Changes, 0, maxChanges, func(_ int, c Change) *fault { return s.checkChange(&l, c) }),
		s.checkCross(l.Cross),
	)
}

func (l *Link) checkRate() *fault {
	if l.Trace == nil {
		return cmp.Or(
			unless(l.Rate > 0, "rate", `a link needs a "rate" above zero, or a "trace"`),
			within("rate", l.Rate, minRate, maxRate),
		)
	}
	return cmp.Or(
		unless(l.Fading == nil, "fading", `a link has a "trace" or "fading", not both`),
		unless(l.Rate == 0, "rate", `a link has a "rate" or a "trace", not both; "return_rate" sets the way back`),
		l.Trace.check(),
	)
}

func (t *Trace) check() *fault {
	if t.slots == nil {
		return userfile.Faultf("trace", "only a scenario file can have one")
	}
	mean, length := t.meanRate(), units.Duration(t.slots.Length())
	return cmp.Or(
		unless(minRate <= mean && mean <= maxRate, "trace.file", "its mean rate is %v, and must be from %v to %v", mean, minRate, maxRate),
		unless(t.Start < length, "trace.start", "must be less than the trace's length of %v", length),
	)
}

func (f *Fading) check() *fault {
	if f == nil {
		return nil
	}
	return cmp.Or(
		within("fading.depth", f.depth(), 0, maxDepth),
		within("fading.coherence", f.coherence(), units.Millisecond, maxCoherence),
	)
}

func (s *Scenario) checkPolicer(l *Link) *fault {
	if l.Policer == nil {
		return nil
	}
	return cmp.Or(
		within("policer.bucket", l.Policer.Bucket, units.Size(s.mtu()), maxBucket),
		unless(l.steady(), "policer", `needs a steady "rate", without a "trace" or "fading"`),
		unless(l.Queue == 0, "queue", noQueue),
		unless(!l.CoDel, "codel", noQueue),
	)
}

const noQueue = `a link with a "policer" has no queue`

// checkBurst refuses bursts so short that the packet which ends each would keep
// the loss below what was asked for.
func (l *Link) checkBurst(loss units.Share) *fault {
	return unless(l.Burst <= 1 || loss == 1 || float64(loss) <= l.Burst/(l.Burst+1), "burst", "is too short for a loss of %v", loss)
}

func (s *Scenario) checkChange(l *Link, c Change) *fault {
	return cmp.Or(
		s.during("at", c.At),
		unless(c != Change{At: c.At}, "", `give a "rate", "delay", "loss" or "down" to change, or a "freeze"`),
		unless(c.Rate == nil || l.steady(), "rate", `cannot change on a link with a "trace" or "fading"`),
		withinIfGiven("rate", c.Rate, minRate, maxRate),
		l.checkBurst(*cmp.Or(c.Loss, &l.Loss)),
		withinIfGiven("delay", c.Delay, 0, maxDelay),
		withinIfGiven("freeze", c.Freeze, units.Millisecond, maxDuration),
		unless(c.Freeze == nil || l.Policer == nil, "freeze", noQueue),
	)
}

func (s *Scenario) checkCross(c *Cross) *fault {
	if c == nil {
		return nil
	}
	return cmp.Or(
		within("cross.rate", c.Rate, minRate, maxRate),
		within("cross.packet", int64(cmp.Or(c.Packet, defaultCrossPacket)), 64, int64(s.mtu())),
		unless(c.On == 0 && c.Off == 0 || min(c.On, c.Off) >= units.Millisecond && max(c.On, c.Off) <= maxDuration,
			"cross", `give both "on" and "off", from 1ms to %v, or neither`, maxDuration),
	)
}
