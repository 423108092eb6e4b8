package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// The links' roles and the streams' preferences act here, on the paths that the policies
// are offered. No policy knows of them.

// addOverflow puts the overflow paths behind the ordinary ones, if those cannot keep up.
// Ranking has put them in their place if none works.
func (c *pathChooser) addOverflow(now time.Duration, backlog int) {
	c.spilling = false
	spare := func(p *path) bool { return p.terms.Role == pathmgr.Overflow && p.active() && !p.lossTimer.stalled }
	if !slices.ContainsFunc(c.paths.all, spare) || !c.hasOrdinary() {
		return
	}
	var (
		rate congestion.Rate
		rtt  time.Duration
	)
	for _, p := range c.usable {
		rate, rtt = rate+p.rate(), max(rtt, p.ledger.RTT.Min())
	}
	c.spilling = c.gate.opens(now, backlog, c.paths.cfg.SendBuffer, rate, rtt)
	for _, p := range c.paths.all {
		switch {
		case !spare(p):
		case c.spilling:
			c.usable = append(c.usable, p)
		default:
			p.ledger.MarkAppLimited()
		}
	}
}

// yields reports whether a usable path must be left to the streams that want the least delay.
func (c *pathChooser) yields(now time.Duration, i int) bool {
	p := c.usable[i]
	return p.shortQueue.yields(now, p.stats.latestRTT, &c.views[i])
}

func (c *pathChooser) hasOrdinary() bool { return slices.ContainsFunc(c.usable, (*path).ordinary) }

// narrow finds the usable paths that a preference allows, for so many bytes.
func (c *pathChooser) narrow(preference wire.Preference, bytes int) {
	c.offered = c.offered[:0]
	if preference == wire.LeastDelay && len(c.usable) > 0 {
		c.offered = append(c.offered, c.soonest(bytes))
		return
	}
	for i, p := range c.usable {
		switch {
		case preference == wire.OrdinaryOnly && !p.ordinary():
		case preference == wire.EveryLink && !c.views[i].Ready: // it gets its copy when it is
		default:
			c.offered = append(c.offered, i)
		}
	}
}

// soonest returns the path that delivers first, even if it is not ready. It returns a ready
// one instead if that delivers before the other could send all the bytes.
func (c *pathChooser) soonest(bytes int) int {
	best, ready := 0, -1
	for i := range c.views {
		if delaysLess(&c.views[i], &c.views[best]) {
			best = i
		}
		if c.views[i].Ready && (ready < 0 || delaysLess(&c.views[i], &c.views[ready])) {
			ready = i
		}
	}
	if v := &c.views[best]; ready >= 0 && !c.views[ready].Lagging && c.views[ready].Arrival < v.Arrival+timeFor(bytes, v.Rate) {
		return ready
	}
	return best
}

// describeOffer is narrow for new data, and returns the paths as its scheduler sees them.
func (c *pathChooser) describeOffer(now time.Duration, preference wire.Preference, unsent int) []pathmgr.Path {
	c.narrow(preference, unsent)
	c.offeredViews = c.offeredViews[:0]
	for _, i := range c.offered {
		view := c.views[i]
		view.Ready = view.Ready && (preference == wire.LeastDelay || !c.yields(now, i))
		c.offeredViews = append(c.offeredViews, view)
	}
	return c.offeredViews
}

func delaysLess(a, b *pathmgr.Path) bool {
	if a.Lagging != b.Lagging {
		return b.Lagging
	}
	return a.Arrival < b.Arrival
}
