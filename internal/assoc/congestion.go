package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// pathCongestion is one path's link to the association's controller. It passes
// events on while the path is up, and keeps the limits that follow from them.
type pathCongestion struct {
	// controller is the association's, or a tcpController of the path's own.
	controller congestion.Controller
	id         congestion.PathID

	up     bool
	limits congestion.Limits
	// usedAt is when the cwnd was last used, or reduced for want of use.
	usedAt time.Duration

	// queued is the bytes that wait for TCP to send them, on a path overTCP.
	overTCP bool
	queued  int
}

// bringUp needs a path that is down.
func (c *pathCongestion) bringUp(now time.Duration, shared congestion.Controller, overTCP bool, packetSize int, srtt time.Duration) {
	*c = pathCongestion{controller: shared, id: c.id, up: true, usedAt: now, overTCP: overTCP}
	if overTCP {
		c.controller = new(tcpController)
	}
	c.controller.OnPathUp(congestion.PathUp{Now: now, Path: c.id, PacketSize: packetSize, RTT: srtt})
	c.limits = c.controller.Limits(c.id)
}

// takeDown needs a path that is up.
func (c *pathCongestion) takeDown(now time.Duration) {
	c.up, c.limits = false, congestion.Limits{}
	c.controller.OnPathDown(congestion.PathDown{Now: now, Path: c.id})
}

// shared reports whether the association's controller knows the path.
func (c *pathCongestion) shared() bool { return c.up && !c.overTCP }

func (c *pathCongestion) onSend(now time.Duration, bytes int) {
	c.usedAt = now
	if c.overTCP {
		c.queued += bytes
	}
}

func (c *pathCongestion) onDrained() { c.queued = 0 }

// open reports whether the path may send more.
func (c *pathCongestion) open(inFlight int) bool {
	return inFlight < max(c.limits.Window, 1) && (c.queued == 0 || c.queued < c.limits.Burst)
}

// onAck needs a path that is up.
func (c *pathCongestion) onAck(ack congestion.Ack) {
	c.controller.OnAck(ack)
	c.limits = c.controller.Limits(c.id)
}

func (c *pathCongestion) onLoss(loss congestion.Loss) {
	if c.up {
		c.controller.OnLoss(loss)
		c.limits = c.controller.Limits(c.id)
	}
}

func (c *pathCongestion) resize(now time.Duration, scale float64, idle bool) {
	c.controller.OnResize(congestion.Resize{Now: now, Path: c.id, Scale: scale, Idle: idle})
	c.limits = c.controller.Limits(c.id)
}

// decay halves the cwnd of a path with nothing in flight, once for each RTO that
// it has gone unused (RFC 9260, 7.2.1).
func (c *pathCongestion) decay(now, rto time.Duration) {
	if periods := (now - c.usedAt) / rto; periods > 0 {
		c.usedAt = now
		c.resize(now, math.Exp2(-float64(periods)), true)
	}
}

// rate is what the path should carry, by the controller's account.
func (c *pathCongestion) rate(srtt time.Duration) congestion.Rate {
	if c.limits.Capacity > 0 {
		return c.limits.Capacity
	}
	return congestion.Rate(float64(max(c.limits.Window, BasePacketSize)) / srtt.Seconds())
}

// allowance is the bytes that the cwnd and the pacing rate leave for one burst.
func (c *pathCongestion) allowance(inFlight int) int {
	room := c.limits.Window - inFlight
	if c.overTCP {
		return min(room, c.limits.Burst-c.queued)
	}
	if c.limits.Pacing > 0 {
		paced := int(min(float64(c.limits.Pacing)*burstTime.Seconds(), MaxBurstSize))
		room = min(room, max(paced, c.limits.Burst))
	}
	return room
}
