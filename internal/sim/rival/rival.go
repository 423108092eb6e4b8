// Package rival models the congestion controllers of TCP, for simulated
// flows to compete with. They share no code with package congestion, so that a
// fault there cannot hide by being in both contestants.
package rival

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

const initialPackets = 10

// flow is one TCP connection's controller.
type flow interface {
	onAck(congestion.Ack)
	onLoss(congestion.Loss)
	// resize is for SPC, which runs over Reno. The others ignore it.
	resize(scale float64)
	limits() congestion.Limits
}

// perPath runs a flow on each path.
type perPath struct {
	newFlow func(congestion.PathUp) flow
	flows   map[congestion.PathID]flow
}

func newPerPath(newFlow func(congestion.PathUp) flow) (congestion.Controller, error) {
	return &perPath{newFlow, map[congestion.PathID]flow{}}, nil
}

func (c *perPath) OnPathUp(e congestion.PathUp)                  { c.flows[e.Path] = c.newFlow(e) }
func (c *perPath) OnPathDown(e congestion.PathDown)              { delete(c.flows, e.Path) }
func (c *perPath) OnAck(a congestion.Ack)                        { c.flows[a.Path].onAck(a) }
func (c *perPath) OnLoss(l congestion.Loss)                      { c.flows[l.Path].onLoss(l) }
func (c *perPath) OnResize(r congestion.Resize)                  { c.flows[r.Path].resize(r.Scale) }
func (c *perPath) Limits(id congestion.PathID) congestion.Limits { return c.flows[id].limits() }

// rounds counts round trips.
type rounds struct {
	count int
	start time.Duration
}

// advance reports whether an acknowledgement begins a new one.
func (r *rounds) advance(a congestion.Ack) bool {
	if a.SentAt < r.start {
		return false
	}
	r.count, r.start = r.count+1, a.Now
	return true
}
