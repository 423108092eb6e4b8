package congestion

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// steered is what the controllers with explicit feedback share: Reno on every
// path, which a relay overrules for as long as it is heard from. The association
// knows them by their methods Ask and OnEcho. S is their state per path.
type steered[S any] struct {
	reno   windowed[stateless]
	guides pathTable[guide[S]]
}

// guide is what is known of the relays on a path.
type guide[S any] struct {
	*window[stateless]
	present bool
	heardAt time.Duration
	// spare is set while the application leaves much of the window unused.
	spare bool
	said  S
}

func newSteered[S any]() steered[S] { return steered[S]{reno: windowed[stateless]{law: renoLaw{}}} }

func (c *steered[S]) OnPathUp(e PathUp) {
	c.reno.OnPathUp(e)
	c.guides.add(e.Path, &guide[S]{window: c.reno.byID[e.Path]})
}

func (c *steered[S]) OnPathDown(e PathDown) {
	c.reno.OnPathDown(e)
	c.guides.OnPathDown(e)
}

// OnLoss forgets the relay at a timeout, so that nothing it has said can soften that.
func (c *steered[S]) OnLoss(l Loss) {
	c.reno.OnLoss(l)
	if l.Timeout {
		g := c.guides.byID[l.Path]
		*g = guide[S]{window: g.window}
	}
}

func (c *steered[S]) OnResize(r Resize)       { c.reno.OnResize(r) }
func (c *steered[S]) Limits(id PathID) Limits { return c.reno.Limits(id) }

func (g *guide[S]) hear(now time.Duration) { g.present, g.heardAt = true, now }

// fellSilent reports whether a whole round trip has brought data through, and no feedback.
func (g *guide[S]) fellSilent(a Ack) bool { return g.present && a.SentAt > g.heardAt }

func (g *guide[S]) request(scheme wire.Scheme, window float64) wire.Feedback {
	return wire.Feedback{Scheme: scheme, Window: uint32(min(window, math.MaxInt32)), RTT: g.rtt}
}
