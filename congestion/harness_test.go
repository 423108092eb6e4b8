package congestion_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
)

const (
	packet = 1000
	ms     = time.Millisecond
)

// rig feeds a controller events by hand, on paths that keep their windows full.
type rig struct {
	congestion.Controller
	now  time.Duration
	rtts []time.Duration
}

// newRig brings up a path for each round trip. Each starts with four packets.
func newRig(t *testing.T, description string, rtts ...time.Duration) *rig {
	t.Helper()
	factory, err := congestion.ByName(description)
	require.NoError(t, err)
	c, err := factory.New()
	require.NoError(t, err)
	for id, rtt := range rtts {
		c.OnPathUp(congestion.PathUp{Path: congestion.PathID(id), PacketSize: packet, RTT: rtt})
	}
	return &rig{Controller: c, now: time.Second, rtts: rtts}
}

func (r *rig) window(id congestion.PathID) int { return r.Limits(id).Window }

// ack acknowledges bytes sent since the last event, and returns the window's change.
func (r *rig) ack(id congestion.PathID, bytes int, edits ...func(*congestion.Ack)) int {
	r.now += time.Microsecond
	before, rtt := r.window(id), r.rtts[id]
	a := congestion.Ack{
		Now: r.now, Path: id, Bytes: bytes, SentAt: r.now, InFlight: max(before-bytes, 0),
		PacketSize: packet, RTT: rtt, SmoothedRTT: rtt, MinRTT: rtt,
	}
	for _, edit := range edits {
		edit(&a)
	}
	r.OnAck(a)
	return r.window(id) - before
}

func withRTT(rtt time.Duration) func(*congestion.Ack) {
	return func(a *congestion.Ack) { a.RTT = rtt }
}

func withDelivery(rate congestion.Rate) func(*congestion.Ack) {
	return func(a *congestion.Ack) { a.Delivery = rate }
}

// lose reports a packet sent since the last event as lost, and returns the window.
func (r *rig) lose(id congestion.PathID) int {
	r.now += time.Microsecond
	r.OnLoss(congestion.Loss{Now: r.now, Path: id, Bytes: packet, SentAt: r.now})
	return r.window(id)
}

func (r *rig) timeOut(id congestion.PathID) int {
	r.now += time.Microsecond
	r.OnLoss(congestion.Loss{Now: r.now, Path: id, Bytes: r.window(id), SentAt: r.now, Timeout: true})
	return r.window(id)
}

// slowStart takes a path in slow start to a window of so many packets.
func (r *rig) slowStart(id congestion.PathID, packets int) {
	r.ack(id, packets*packet-r.window(id))
}

// avoid takes each path of a law that halves into congestion avoidance, with a
// window of so many packets.
func (r *rig) avoid(packets ...int) {
	for id, n := range packets {
		r.slowStart(congestion.PathID(id), 2*n)
		r.lose(congestion.PathID(id))
	}
}
