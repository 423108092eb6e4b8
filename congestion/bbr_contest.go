package congestion

import (
	"math"
	"slices"
	"time"
)

const (
	// With one rival the fair share is a half, and with more it is less.
	fairShare, mostShare = 0.5, 0.55
	leastDuelShare       = 0.35
	// aloneShare is the share from which there is no rival to speak of.
	aloneShare = 0.85
	// claimRounds is how long losses are ignored while the rival makes room.
	claimRounds = 3
	maxClaim    = 4 // times the window
	// idleRounds is how long the first path may lie unused before another leads.
	idleRounds = 4
	// calmTime is how long a contest outlasts the queue, or the data to send.
	calmTime = 2 * time.Second
	// negligibleLoss is the random loss below which every loss counts.
	negligibleLoss = 0.002
)

// contest is the state of the paths that share a queue which other traffic
// keeps standing. Together they are one CUBIC flow, and divide its window by
// bandwidth share. The first path's round trips are its clock.
//
// CUBIC flows take minutes to even out. So a contest gauges the bottleneck,
// claims half of it once, and never takes much more. If there are several rivals,
// frequent losses soon take back what was too much.
type contest struct {
	paths  []*bbrPath
	window float64
	curve  cubicCurve
	// reducedAt begins an episode of loss, which counts once.
	reducedAt time.Duration
	queuedAt  time.Duration

	gauge gauge
	// capacity is the bottleneck's, or zero until it has been gauged.
	capacity Rate
	claiming int // rounds
}

// suspectsRival looks for the signs of a rival whose queue does not stand out.
func (p *bbrPath) suspectsRival(r round, now time.Duration) bool {
	if p.phase == startup {
		return false
	}
	cameLate := p.minRTT+p.foreignQueue() < p.trustedRTT
	if cameLate {
		p.trustedRTT = p.minRTT
	}
	// A queue that overflows while this path is not probing has another filler.
	unprovoked := r.overflowed && r.sentIn == cruise && !r.appLimited
	return p.phase != contesting && now >= p.trustUntil && (cameLate || unprovoked)
}

func (c *bbr) beginContest(p *bbrPath, now time.Duration) {
	k := &contest{reducedAt: now, queuedAt: now}
	k.admit(p, now)
	c.regroup(k, now)
}

func (k *contest) admit(p *bbrPath, now time.Duration) {
	size := max(p.yielded, p.bandwidth).during(p.smoothedRTT)
	if p.contest != nil {
		size = p.contest.windowOf(p)
		p.leaveContest(now)
	}
	k.paths, k.window, k.curve = append(k.paths, p), k.window+max(size, minPackets*p.packet), cubicCurve{}
	k.gauge.restart(now)
	p.contest = k
	p.enter(contesting, now)
}

func (p *bbrPath) leaveContest(now time.Duration) {
	if k := p.contest; k != nil {
		k.gauge.restart(now)
		k.window, k.curve = k.window*(1-k.shareOf(p)), cubicCurve{}
		k.paths, p.contest = slices.DeleteFunc(k.paths, func(q *bbrPath) bool { return q == p }), nil
	}
}

// regroup lets in the paths whose delay moves with the first's, and no others.
func (c *bbr) regroup(k *contest, now time.Duration) {
	first := k.paths[0]
	for _, p := range c.all {
		switch member := p.contest == k; {
		case p == first || first.delays.sharesQueue(&p.delays, member) == member:
		case member:
			p.leaveContest(now)
			p.enter(drain, now)
		default:
			k.admit(p, now)
		}
	}
}

// shareOf is BERP's beta.
func (k *contest) shareOf(p *bbrPath) float64 {
	var total Rate
	for _, q := range k.paths {
		total += q.offered()
	}
	return float64(p.offered() / total)
}

func (k *contest) windowOf(p *bbrPath) float64 {
	return max((k.window-k.gauge.withheld())*k.shareOf(p), 2*p.packet)
}

func (k *contest) onAck(p *bbrPath, a Ack) {
	used := !a.AppLimited && a.cwndLimited(k.windowOf(p))
	if used && a.SentAt > k.reducedAt && !k.gauge.running() {
		k.window = min(k.window+k.curve.increase(k.window, a), max(k.window, k.limit()))
	}
}

func (k *contest) limit() float64 {
	if first := k.paths[0]; k.capacity > 0 && first.previous.standing {
		return mostShare * k.capacity.during(first.smoothedRTT)
	}
	return math.Inf(1)
}

func (k *contest) onLoss(p *bbrPath, l Loss) {
	if l.SentAt <= k.reducedAt || p.randomLoss() > negligibleLoss && !p.excessLoss(p.current, 0, 0) {
		return
	}
	k.reducedAt = l.Now
	if k.claiming == 0 {
		k.reduce(p)
	}
	if k.gauge.running() || k.capacity == 0 {
		k.gauge.restart(l.Now)
	}
}

// reduce gives up only half as much where there seems to be one rival, and that
// has more. Which of the two a full queue drops is mostly chance.
func (k *contest) reduce(p *bbrPath) {
	before := k.window
	k.window = max(k.curve.decrease(before), 2*p.packet)
	if share := before / k.capacity.during(p.smoothedRTT); share > leastDuelShare && share < fairShare {
		k.window, k.curve = (k.window+before)/2, cubicCurve{peak: before}
	}
}

func (c *bbr) afterContest(p *bbrPath, r round, now time.Duration) {
	k := p.contest
	if !r.appLimited && r.sentIn == contesting {
		p.bandwidth = (p.bandwidth + r.rate) / 2
		p.cycleBandwidth = p.bandwidth
	}
	if first := k.paths[0]; p != first {
		if now-first.current.start < idleRounds*first.smoothedRTT {
			return
		}
		k.paths[slices.Index(k.paths, p)], k.paths[0] = first, p
		k.gauge.restart(now)
	}
	c.regroup(k, now)
	k.claiming = max(k.claiming-1, 0)
	if p.queueBuiltBy(r.lastRTT) && !r.appLimited {
		k.queuedAt = now
	}
	share, gauged := k.gauge.afterRound(r, k.window, p.minRTT, now)
	switch {
	case now-k.queuedAt > calmTime:
		k.end(cruise, now)
	case !gauged:
	case share >= aloneShare || share == 0:
		k.end(probeRTT, now)
	default:
		k.adjust(share, r.meanRTT())
	}
}

// adjust takes a measurement of the share of the bottleneck that the paths have.
func (k *contest) adjust(share float64, rtt time.Duration) {
	capacity := rateOf(k.window/share, rtt)
	if k.capacity == 0 && share < fairShare {
		k.window, k.curve, k.claiming = k.window*min(fairShare/share, maxClaim), cubicCurve{}, claimRounds
	}
	if k.capacity > 0 {
		capacity = (capacity + k.capacity) / 2
	}
	k.capacity = capacity
	if k.window > k.limit() {
		k.window, k.curve = k.limit()*fairShare/mostShare, cubicCurve{}
	}
}

func (k *contest) end(next phase, now time.Duration) {
	for _, p := range k.paths {
		p.contest, p.alone = nil, next == probeRTT
		if p.alone {
			p.trustUntil = now + minRTTLife
		}
		p.enter(next, now)
	}
}
