package assoc

import (
	"math"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// policies are the rules that say which path carries what.
type policies struct {
	appendUsable   func(usable, all []*path) []*path
	scheduler      pathmgr.Scheduler
	retransmission retransmit.Policy
	reinjector     retransmit.Reinjector
}

// pathChooser describes the paths to the policies, and carries out their answers.
// Its other methods rest on the last survey.
type pathChooser struct {
	policies
	paths    *pathTable
	framer   *framer
	dataType wire.ChunkType

	// usable is the paths that may carry data now, and views describes them.
	usable []*path
	views  []pathmgr.Path
	gate   overflowGate
	// spilling is set while overflow paths follow the ordinary ones in usable.
	spilling bool
	// offered has the places in usable of the paths that some data may take, and
	// offeredViews describes those.
	offered      []int
	offeredViews []pathmgr.Path
	// These are reused from one question to the next.
	candidates []retransmit.Candidate
	flights    []retransmit.Path
}

// survey finds the usable paths, brings their cwnds up to date, and reports whether
// any is ready. The backlog is of the data that any path may carry.
func (c *pathChooser) survey(now time.Duration, backlog int) (anyReady bool) {
	c.usable, c.views = c.appendUsable(c.usable[:0], c.paths.all), c.views[:0]
	c.addOverflow(now, backlog)
	for _, p := range c.usable {
		if !p.cc.up { // a last resort
			c.paths.bringUp(now, p)
		}
		if p.ledger.InFlight() == 0 {
			p.cc.decay(now, max(2*p.ledger.RTT.Bound(), time.Second))
		}
		view := p.describe(now, c.framer.chunkRoom(p))
		c.views, anyReady = append(c.views, view), anyReady || view.Ready
	}
	return anyReady
}

// lookAhead is how much should wait to be sent: what the paths carry in two round
// trips. Queueing that they all have is left out, so that what waits for a busy
// peer nearby is still in the processor's cache when it goes.
func (c *pathChooser) lookAhead() int {
	var rate, delivered float64
	longest, shortest, farthest := time.Duration(0), Never, time.Duration(0)
	for i := range c.views {
		v := &c.views[i]
		// A rate from before the round trip grew would ask for far too much.
		rate += min(float64(v.Rate), float64(v.Window)/v.RTT.Seconds())
		delivered += float64(c.usable[i].stats.BytesAcked)
		longest, shortest, farthest = max(longest, v.RTT), min(shortest, v.RTT), max(farthest, v.MinRTT)
	}
	return int(min(2*rate*max(farthest, longest-shortest).Seconds(), 2*delivered, math.MaxInt32))
}

// forNewData returns the scheduler's choice among the paths on offer, if that is ready, or
// nil. A preference that leaves one path of several leaves the scheduler no choice.
func (c *pathChooser) forNewData(now time.Duration, preference wire.Preference, unsent, rwnd int) *path {
	views := c.describeOffer(now, preference, unsent)
	if !slices.ContainsFunc(views, func(v pathmgr.Path) bool { return v.Ready }) {
		return nil
	} else if len(views) == 1 && len(c.views) > 1 {
		return c.usable[c.offered[0]]
	}
	choice, ok := c.scheduler.Pick(pathmgr.Round{Now: now, Paths: views, Backlog: unsent, Window: rwnd})
	if !ok || choice.Index < 0 || choice.Index >= len(views) {
		return nil
	}
	i := c.offered[choice.Index]
	p := c.usable[i]
	if choice.Resize > 0 && choice.Resize < 1 {
		p.cc.resize(now, choice.Resize, false)
		c.views[i] = p.describe(now, c.framer.chunkRoom(p))
	}
	if !c.views[i].Ready || !views[choice.Index].Ready {
		return nil
	}
	return p
}

// forRetransmission returns the path for the first of so many lost chunks. It
// needs a path that the preference allows.
func (c *pathChooser) forRetransmission(preference wire.Preference, lostOn wire.PathID, lost int) (p *path, ready bool) {
	c.narrow(preference, 0)
	c.candidates = c.candidates[:0]
	for _, i := range c.offered {
		p, v := c.usable[i], &c.views[i]
		c.candidates = append(c.candidates, retransmit.Candidate{
			Original: p.id == lostOn, Ready: v.Ready, Window: v.Window, Threshold: p.cc.limits.Threshold, Loss: v.Loss,
			// After many losses, a thin path that is near would take too long.
			Arrival: v.Arrival + timeFor((lost-1)*c.framer.chunkRoom(p), v.Rate),
		})
	}
	i := c.offered[min(max(c.retransmission.Choose(retransmit.Request{Candidates: c.candidates}), 0), len(c.offered)-1)]
	return c.usable[i], c.views[i].Ready
}

func (c *pathChooser) offerRequested(send func(retransmit.Reinjection) bool) (sent bool) {
	return c.reinjector.Requested(c.describeFlights(), send)
}

func (c *pathChooser) offerUrgent(now time.Duration, send func(retransmit.Reinjection) bool) {
	c.reinjector.Urgent(now, c.describeFlights(), send)
}

func (c *pathChooser) offerSpare(now time.Duration, send func(retransmit.Reinjection) bool) {
	c.reinjector.Spare(now, c.describeFlights(), send)
}

func (c *pathChooser) nextOverdue(spare bool) time.Duration {
	return c.reinjector.NextOverdue(c.describeFlights(), spare)
}

func (c *pathChooser) describeFlights() []retransmit.Path {
	if len(c.paths.all) == 1 {
		return nil
	}
	c.flights = c.flights[:0]
	next := 0 // unless it is spilling, the usable paths are in the table's order
	for _, p := range c.paths.all {
		view := pathmgr.Path{ID: p.cc.id}
		if c.spilling {
			next = max(slices.Index(c.usable, p), 0)
		}
		if next < len(c.usable) && c.usable[next] == p {
			view = c.views[next]
			next++
		}
		c.flights = append(c.flights, retransmit.Path{
			Path: view, Ledger: &p.ledger, Stalled: p.lossTimer.stalled,
			LatestRTT: p.stats.latestRTT, Delivered: p.stats.BytesAcked, Packets: p.stats.PacketsSent, Copies: p.stats.Copies,
			MaxChunk: c.framer.chunkRoom(p) - wire.DataHeaderSize(c.dataType),
		})
	}
	return c.flights
}
