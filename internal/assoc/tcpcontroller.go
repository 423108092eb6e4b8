package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

const (
	// tcpQueueTime is how much of a path's time may wait for TCP to send it.
	tcpQueueTime = 2 * time.Millisecond
	maxTCPQueue  = 4 * MaxBurstSize
	// The cwnd is so many BDPs, and so many packets more: ahead of TCP's slow start.
	tcpWindowGain, tcpWindowPackets = 3, 32
)

// tcpController is the congestion.Controller of one path over TCP. TCP has its own, so
// this one sets no pace. The path is held back by Burst, which limits what waits in
// the socket, and it only measures the rate for the scheduler.
type tcpController struct {
	rate   congestion.Rate
	srtt   time.Duration
	packet int
	// timedOutAt is set until data sent after a timeout has arrived. TCP will deliver
	// what went before, so to send that again would only queue it twice.
	timedOutAt alarm
}

func (c *tcpController) OnPathUp(e congestion.PathUp) { c.srtt, c.packet = e.RTT, e.PacketSize }
func (*tcpController) OnPathDown(congestion.PathDown) {}
func (*tcpController) OnResize(congestion.Resize)     {}

func (c *tcpController) OnAck(a congestion.Ack) {
	c.srtt = a.SmoothedRTT
	if a.Delivery > c.rate || a.Delivery > 0 && !a.AppLimited {
		c.rate += (a.Delivery - c.rate) / 4
	}
	c.timedOutAt.rings(a.SentAt)
}

func (c *tcpController) OnLoss(l congestion.Loss) {
	if l.Timeout {
		c.timedOutAt.set(l.Now)
	}
}

func (c *tcpController) Limits(congestion.PathID) congestion.Limits {
	const largestWindow = 1 << 30
	limits := congestion.Limits{
		Window:   int(min(tcpWindowGain*float64(c.rate)*c.srtt.Seconds(), largestWindow)) + tcpWindowPackets*c.packet,
		Burst:    max(int(min(float64(c.rate)*tcpQueueTime.Seconds(), maxTCPQueue)), 2*c.packet),
		Capacity: c.rate,
	}
	if c.timedOutAt.armed {
		limits.Window = c.packet
	}
	return limits
}
