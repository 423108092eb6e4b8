package congestion

import "time"

// contest is a path's state while other traffic keeps its queue standing.
type contest struct {
	// rate is what the path had before it began to give way.
	rate   Rate
	window float64
	curve  cubicCurve
	// reducedAt begins an episode of loss, which counts once.
	reducedAt time.Duration
	checkedAt time.Duration

	delays delayHistory
	// pool is the paths that share this one's queue, itself included.
	pool []*bbrPath
}

func (c *contest) active() bool { return c.window > 0 }

func (c *contest) remember(m *model) { c.rate = m.bandwidth }

// begin starts competing, or goes on with it after a check.
func (c *contest) begin(rtt, now time.Duration, packet float64) {
	if c.checkedAt = now; !c.active() {
		c.window, c.reducedAt = max(c.rate.during(rtt), minPackets*packet), now
	}
}

func (c *contest) end() { c.window, c.curve, c.pool = 0, cubicCurve{}, c.pool[:0] }

// share is the path's part of its pool's bandwidth: BERP's beta.
func (p *bbrPath) share() float64 {
	var total Rate
	for _, q := range p.contest.pool {
		total += q.bandwidth
	}
	if total == 0 {
		return 1
	}
	return max(float64(p.bandwidth/total), 0.01)
}

func (*bbr) compete(p *bbrPath, a Ack) {
	if k := &p.contest; a.SentAt > k.reducedAt && !a.AppLimited && 2*float64(a.InFlight+a.Bytes) >= k.window {
		k.window += k.curve.increase(k.window, p.share(), a)
	}
}

// yield answers a loss, for the whole pool at once as one flow would.
func (*bbr) yield(p *bbrPath, l Loss) {
	const negligibleLoss = 0.002
	if l.SentAt <= p.contest.reducedAt || p.randomLoss() > negligibleLoss && !p.excessLoss(p.current, 0, 0) {
		return
	}
	p.reduce(l.Now)
	for _, q := range p.contest.pool {
		if q != p && q.contest.active() {
			q.reduce(l.Now)
		}
	}
}

func (p *bbrPath) reduce(now time.Duration) {
	k := &p.contest
	k.window, k.reducedAt = max(k.curve.decrease(k.window), 2*p.packet), now
}

func (c *bbr) afterContest(p *bbrPath, r round, now time.Duration) {
	if !r.appLimited && r.sentIn == contesting {
		p.bandwidth = max(r.rate, (p.bandwidth+r.rate)/2)
		p.cycleBandwidth = p.bandwidth
	}
	c.regroup(p)
	if now-p.contest.checkedAt < contestCheck {
		return
	}
	for _, q := range p.contest.pool {
		if q.phase == contesting {
			q.enter(probeRTT, now)
		}
	}
}

func (c *bbr) regroup(p *bbrPath) {
	var pooled [1 << 8]bool
	for i, q := range c.all {
		for _, member := range p.contest.pool {
			pooled[i] = pooled[i] || member == q
		}
	}
	p.contest.pool = p.contest.pool[:0]
	for i, q := range c.all {
		if q == p || q.contest.active() && p.contest.delays.sharesQueue(&q.contest.delays, pooled[i]) {
			p.contest.pool = append(p.contest.pool, q)
		}
	}
}
