package congestion

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// WFICC is Nhan's window-based fair intelligent congestion control: [Reno], held
// to the window that a relay at the bottleneck allows. A path without such a
// relay runs Reno alone. Its name is "wficc".
type WFICC struct {
	// LossNotification ("eln") keeps the window at a loss that happened beyond
	// the relay. It is for networks that have no congestion there.
	LossNotification bool
	// WindowAdaptation ("ewa") has the relay pass the flow through a token bucket
	// at the fair rate, and fit the window to that. Flows then get equal rates,
	// where without it they get equal windows.
	WindowAdaptation bool
}

// New implements Factory.
func (w WFICC) New() (Controller, error) { return &wficc{newSteered[allowance](), w}, nil }

// probeSpacing is the packets from one resource-discovery probe to the next (4.3.1).
const probeSpacing = 5

type allowance struct {
	window  float64
	counter wire.Counter
	// holeAt is when a loss at or before the relay was last reported.
	holeAt     time.Duration
	untilProbe int
}

type wficc struct {
	steered[allowance]
	options WFICC
}

// allowed returns the path's window, held to the relay's word.
func allowed(g *guide[allowance]) window[stateless] {
	w := *g.window
	if limit := max(g.said.window, w.packet); g.present && limit < w.size {
		w.size, w.threshold = limit, min(w.threshold, limit)
	}
	return w
}

func (c *wficc) Limits(id PathID) Limits {
	w := allowed(c.guides.byID[id])
	return w.limits()
}

// Ask sends no probes for a window that is not in use: it would pull the
// relay's mean away from the flows that fill the link.
func (c *wficc) Ask(id PathID, _ int) wire.Feedback {
	g := c.guides.byID[id]
	request := g.request(wire.WFICC, allowed(g).size)
	request.Grant = math.MaxInt32
	if c.options.WindowAdaptation {
		request.Flags |= wire.Shaped
	}
	g.said.untilProbe = max(g.said.untilProbe-1, 0)
	if g.said.untilProbe == 0 && !g.spare {
		request.Flags |= wire.Discovery
		g.said.untilProbe = probeSpacing
	}
	return request
}

func (c *wficc) OnEcho(now time.Duration, id PathID, latest wire.Verdict, _ int) {
	g := c.guides.byID[id]
	if between := latest.Counter - g.said.counter - 1; !g.present || between > wire.Counter(latest.Unbroken) {
		g.said.holeAt = now
	}
	g.hear(now)
	g.said.window, g.said.counter = float64(latest.Grant), latest.Counter
}

func (c *wficc) OnAck(a Ack) {
	g := c.guides.byID[a.Path]
	held := allowed(g)
	g.spare = !a.cwndLimited(held.size)
	if g.fellSilent(a) {
		*g.window, g.present = held, false
	}
	c.reno.OnAck(a)
}

func (c *wficc) OnLoss(l Loss) {
	g := c.guides.byID[l.Path]
	beyondRelay := g.present && g.said.holeAt < l.SentAt && l.SentAt < g.heardAt
	if c.options.LossNotification && beyondRelay && !l.Timeout {
		return
	}
	if l.SentAt > g.reducedAt {
		*g.window = allowed(g)
	}
	c.steered.OnLoss(l)
}
