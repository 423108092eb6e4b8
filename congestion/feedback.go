package congestion

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// feedbackBased is what the controllers with explicit feedback share. Each path
// runs Reno, and a relay overrides it for as long as its feedback arrives. The
// association recognises these controllers by their methods Ask and OnEcho. S is
// their state per path.
type feedbackBased[S any] struct {
	reno  windowed[stateless]
	paths pathTable[feedbackPath[S]]
}

// feedbackPath is a path's Reno state, and what its relays have reported.
type feedbackPath[S any] struct {
	*pathState[stateless]
	hasRelay bool
	heardAt  time.Duration
	// underused is set while the application leaves much of cwnd unused.
	underused bool
	feedback  S
}

func newFeedbackBased[S any]() feedbackBased[S] {
	return feedbackBased[S]{reno: windowed[stateless]{law: renoLaw{}}}
}

func (c *feedbackBased[S]) OnPathUp(e PathUp) {
	c.reno.OnPathUp(e)
	c.paths.add(e.Path, &feedbackPath[S]{pathState: c.reno.byID[e.Path]})
}

func (c *feedbackBased[S]) OnPathDown(e PathDown) {
	c.reno.OnPathDown(e)
	c.paths.OnPathDown(e)
}

// OnLoss discards the relay's feedback at a timeout, so that it cannot weaken
// the cut.
func (c *feedbackBased[S]) OnLoss(l Loss) {
	c.reno.OnLoss(l)
	if l.Timeout {
		p := c.paths.byID[l.Path]
		*p = feedbackPath[S]{pathState: p.pathState}
	}
}

func (c *feedbackBased[S]) OnResize(r Resize)       { c.reno.OnResize(r) }
func (c *feedbackBased[S]) Limits(id PathID) Limits { return c.reno.byID[id].limits() }

func (p *feedbackPath[S]) hear(now time.Duration) { p.hasRelay, p.heardAt = true, now }

// fellSilent reports whether a whole round trip has brought data through, and no feedback.
func (p *feedbackPath[S]) fellSilent(a Ack) bool { return p.hasRelay && a.SentAt > p.heardAt }

func (p *feedbackPath[S]) request(scheme wire.Scheme, cwnd float64) wire.Feedback {
	return wire.Feedback{Scheme: scheme, Window: uint32(min(cwnd, math.MaxInt32)), RTT: p.srtt}
}
