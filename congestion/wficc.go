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
	// LossNotification ("eln") does not cut the window for a packet that was lost
	// after it passed the relay. Use it only if there is no congestion beyond the
	// relay.
	LossNotification bool
	// WindowAdaptation ("ewa") has the relay pass the flow through a token bucket
	// at the fair rate, and fit the window to that. Flows then get equal rates,
	// where without it they get equal windows.
	WindowAdaptation bool
}

// New implements Factory.
func (w WFICC) New() (Controller, error) { return &wficc{newFeedbackBased[wficcState](), w}, nil }

// probeSpacing is the packets from one resource-discovery probe to the next (4.3.1).
const probeSpacing = 5

type wficcState struct {
	allowedCwnd float64
	counter     wire.Counter
	// holeAt is when a loss at or before the relay was last reported.
	holeAt     time.Duration
	untilProbe int
}

type wficc struct {
	feedbackBased[wficcState]
	options WFICC
}

// allowed returns the path's state, with cwnd capped at what the relay allows.
func allowed(p *feedbackPath[wficcState]) pathState[stateless] {
	w := *p.pathState
	if limit := max(p.feedback.allowedCwnd, w.packet); p.hasRelay && limit < w.cwnd {
		w.cwnd, w.ssthresh = limit, min(w.ssthresh, limit)
	}
	return w
}

func (c *wficc) Limits(id PathID) Limits {
	w := allowed(c.paths.byID[id])
	return w.limits()
}

// Ask sends no probes for a window that is not in use: it would pull the
// relay's mean away from the flows that fill the link.
func (c *wficc) Ask(id PathID, _ int) wire.Feedback {
	p := c.paths.byID[id]
	request := p.request(wire.WFICC, allowed(p).cwnd)
	request.Grant = math.MaxInt32
	if c.options.WindowAdaptation {
		request.Flags |= wire.Shaped
	}
	p.feedback.untilProbe = max(p.feedback.untilProbe-1, 0)
	if p.feedback.untilProbe == 0 && !p.underused {
		request.Flags |= wire.Discovery
		p.feedback.untilProbe = probeSpacing
	}
	return request
}

func (c *wficc) OnEcho(now time.Duration, id PathID, latest wire.Verdict, _ int) {
	p := c.paths.byID[id]
	if between := latest.Counter - p.feedback.counter - 1; !p.hasRelay || between > wire.Counter(latest.Unbroken) {
		p.feedback.holeAt = now
	}
	p.hear(now)
	p.feedback.allowedCwnd, p.feedback.counter = float64(latest.Grant), latest.Counter
}

func (c *wficc) OnAck(a Ack) {
	p := c.paths.byID[a.Path]
	held := allowed(p)
	p.underused = !a.cwndLimited(held.cwnd)
	if p.fellSilent(a) {
		*p.pathState, p.hasRelay = held, false
	}
	c.reno.OnAck(a)
}

func (c *wficc) OnLoss(l Loss) {
	p := c.paths.byID[l.Path]
	beyondRelay := p.hasRelay && p.feedback.holeAt < l.SentAt && l.SentAt < p.heardAt
	if c.options.LossNotification && beyondRelay && !l.Timeout {
		return
	}
	if l.SentAt > p.reducedAt {
		*p.pathState = allowed(p)
	}
	c.feedbackBased.OnLoss(l)
}
