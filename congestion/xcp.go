package congestion

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// XCP lets a relay at the bottleneck raise and lower the window, by the explicit
// control protocol of Katabi, Handley and Rohrs. The fairness law is the relay's
// choice. A loss still halves the window, and a path without such a relay runs
// [Reno]. Its name is "xcp".
type XCP struct{}

// New implements Factory.
func (XCP) New() (Controller, error) { return &xcp{newSteered[xcpGrants]()}, nil }

// xcpGrants is the change that has been granted since the last acknowledgement.
type xcpGrants float64

type xcp struct{ steered[xcpGrants] }

// Ask asks to grow as in slow start.
func (c *xcp) Ask(id PathID, bytes int) wire.Feedback {
	g := c.guides.byID[id]
	request := g.request(wire.XCP, g.size)
	if !g.spare {
		request.Grant = int32(bytes)
	}
	return request
}

func (c *xcp) OnEcho(now time.Duration, id PathID, _ wire.Verdict, granted int) {
	g := c.guides.byID[id]
	g.hear(now)
	g.said += xcpGrants(granted)
}

func (c *xcp) OnAck(a Ack) {
	g := c.guides.byID[a.Path]
	g.spare = !a.cwndLimited(g.size)
	g.present = g.present && !g.fellSilent(a)
	if !g.present {
		c.reno.OnAck(a)
		return
	}
	// Anyone on the path can write a grant, so none counts for more than was
	// asked, or at all against a loss that it cannot have known of.
	change := min(float64(g.said), float64(a.Bytes))
	if g.spare || a.SentAt <= g.reducedAt {
		change = min(change, 0)
	}
	a.Bytes = 0 // Reno keeps its books, and adds nothing
	c.reno.OnAck(a)
	g.size = max(g.size+change, g.packet)
	g.threshold, g.said = g.size, 0
}
