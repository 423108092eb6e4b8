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
func (XCP) New() (Controller, error) { return &xcp{newFeedbackBased[xcpGrants]()}, nil }

// xcpGrants is the change that has been granted since the last acknowledgement.
type xcpGrants float64

type xcp struct{ feedbackBased[xcpGrants] }

// Ask asks to grow as in slow start.
func (c *xcp) Ask(id PathID, bytes int) wire.Feedback {
	p := c.paths.byID[id]
	request := p.request(wire.XCP, p.cwnd)
	if !p.underused {
		request.Grant = int32(bytes)
	}
	return request
}

func (c *xcp) OnEcho(now time.Duration, id PathID, _ wire.Verdict, granted int) {
	p := c.paths.byID[id]
	p.hear(now)
	p.feedback += xcpGrants(granted)
}

func (c *xcp) OnAck(a Ack) {
	p := c.paths.byID[a.Path]
	p.underused = !a.cwndLimited(p.cwnd)
	p.hasRelay = p.hasRelay && !p.fellSilent(a)
	if !p.hasRelay {
		c.reno.OnAck(a)
		return
	}
	// Anyone on the path can write a grant. So cwnd grows by no more than was asked
	// for, and not at all for data that was sent before the last cut.
	change := min(float64(p.feedback), float64(a.Bytes))
	if p.underused || a.SentAt <= p.reducedAt {
		change = min(change, 0)
	}
	a.Bytes = 0 // Reno updates its state, but does not grow cwnd
	c.reno.OnAck(a)
	p.cwnd = max(p.cwnd+change, p.packet)
	p.ssthresh, p.feedback = p.cwnd, 0
}
