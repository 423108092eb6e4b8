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

func (c *pathChooser) hasOrdinary() bool { return slices.ContainsFunc(c.usable, (*path).ordinary) }

// narrow finds the usable paths that a preference allows, and describes them.
func (c *pathChooser) narrow(preference wire.Preference) []pathmgr.Path {
	c.offered = c.offered[:0]
	for i, p := range c.usable {
		switch {
		case preference == wire.OrdinaryOnly && !p.ordinary():
		case preference == wire.EveryLink && !c.views[i].Ready: // it gets its copy when it is
		case preference != wire.LeastDelay || i == 0:
			c.offered = append(c.offered, i)
		case delaysLess(&c.views[i], &c.views[c.offered[0]]):
			c.offered[0] = i
		}
	}
	if len(c.offered) == len(c.views) {
		return c.views
	}
	c.offeredViews = c.offeredViews[:0]
	for _, i := range c.offered {
		c.offeredViews = append(c.offeredViews, c.views[i])
	}
	return c.offeredViews
}

func delaysLess(a, b *pathmgr.Path) bool {
	if a.Lagging != b.Lagging {
		return b.Lagging
	}
	return a.Arrival < b.Arrival
}
