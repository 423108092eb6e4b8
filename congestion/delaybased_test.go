package congestion_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// grown returns a path of 100 ms whose window has reached 40 packets or more.
func grown(t *testing.T, description string) *rig {
	t.Helper()
	r := newRig(t, description, 100*ms)
	for r.window(0) < 40*packet {
		r.ack(0, packet)
	}
	return r
}

func TestRTTBasedSteps(t *testing.T) {
	for _, c := range []struct {
		description string
		rtt         time.Duration
		want        float64
	}{
		{"rbcc", 160 * ms, 250},     // 40/160
		{"rbcc", 250 * ms, -250},    // −50/200
		{"rbcc-wl", 160 * ms, 200},  // 40/200
		{"rbcc-wl", 250 * ms, -200}, // −50/250
		{"rbca", 200 * ms, 0},
		{"rbca", 400 * ms, -500},
		{"rbca:f=3", 150 * ms, 500},
		{"rbca:base=62ms", 155 * ms, -200},
	} {
		r := grown(t, c.description)
		assert.InDelta(t, c.want, r.ack(0, packet, withRTT(c.rtt)), 1, "%s at %v", c.description, c.rtt)
		assert.InDelta(t, 3*c.want, r.ack(0, 3*packet, withRTT(c.rtt)), 1, "a step for each packet")
	}
}

func TestThresholdClearsTheJitterOfALAN(t *testing.T) {
	r := newRig(t, "rbca", 100*time.Microsecond)
	r.ack(0, packet)
	assert.InDelta(t, 500, r.ack(0, packet, withRTT(1050*time.Microsecond)), 1)
}

func TestThresholdCountsFromTheHandshake(t *testing.T) {
	for handshake, want := range map[time.Duration]float64{62 * ms: 1000 * 24 / 124, 10 * ms: 1000 * 2 / 102} {
		r := newRig(t, "rbca", handshake)
		assert.InDelta(t, want, r.ack(0, packet, withRTT(100*ms)), 1, "but clears a full packet's round trip")
	}
}

func TestDelayBasedResponseToLoss(t *testing.T) {
	for name, kept := range map[string]float64{"rbcc": 0.5, "rbcc-wl": 1, "rbca": 1, "stpd": 1} {
		r := grown(t, name)
		assert.InDelta(t, kept*float64(r.window(0)), r.lose(0), 1, name)
		assert.Equal(t, packet, r.timeOut(0), name)
	}
}

func TestHeavyLossIsCongestion(t *testing.T) {
	for every, shrinks := range map[int]bool{6: false, 2: true} {
		r := grown(t, "rbca")
		before := r.window(0)
		for i := range 300 {
			if i%every == 0 {
				r.lose(0)
			} else {
				r.ack(0, packet, withRTT(200*ms))
			}
		}
		assert.Equal(t, shrinks, r.window(0) < before, "one packet lost in %d", every)
	}
}

func TestBaseFollowsARouteButNotAQueue(t *testing.T) {
	hold := func(r *rig, rtt time.Duration, seconds int) {
		r.rtts[0] = rtt
		for range 10 * seconds {
			r.now += 100 * ms
			r.ack(0, packet)
		}
	}
	r := grown(t, "rbca")
	before := r.window(0)
	hold(r, 200*ms, 300)
	assert.Equal(t, before, r.window(0), "a queue that stands at the threshold")

	r = grown(t, "rbca")
	hold(r, 240*ms, 60)
	assert.InDelta(t, 0, r.ack(0, packet, withRTT(252*ms)), 1, "what may be a like flow's queue is outbid by 5% only")

	r = grown(t, "rbca")
	hold(r, 500*ms, 10)
	require.Equal(t, packet, r.window(0))
	hold(r, 500*ms, 30)
	assert.Greater(t, r.window(0), before, "a longer route")
}

func TestSTPD(t *testing.T) {
	inFlight := func(packets int) func(*congestion.Ack) {
		return func(a *congestion.Ack) { a.InFlight = (packets - 1) * packet }
	}
	r := newRig(t, "stpd", 100*ms)
	assert.Equal(t, packet, r.ack(0, packet), "slow start, with an error of 1")
	// Three packets in 200 ms, of which 100 are queueing, make 1.5 queued.
	assert.InDelta(t, 368*-0.5+33*-1.5, r.ack(0, packet, inFlight(3), withRTT(200*ms)), 1)
	assert.InDelta(t, 368*1+33*1.5, r.ack(0, packet, inFlight(3)), 1)
	assert.InDelta(t, 0+33*-1, r.ack(0, packet, inFlight(3), withRTT(150*ms)), 1, "one queued")
}
