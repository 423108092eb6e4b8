package congestion_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
)

func TestInitialWindow(t *testing.T) {
	for size, want := range map[int]int{1000: 4000, 1460: 4404, 9000: 18000} { // RFC 9260, 7.2.1
		r := newRig(t, "reno")
		r.OnPathUp(congestion.PathUp{PacketSize: size, RTT: ms})
		assert.Equal(t, want, r.window(0))
	}
}

func TestReno(t *testing.T) {
	r := newRig(t, "reno", 100*ms, 100*ms)
	assert.Equal(t, 2000, r.ack(0, 2000), "slow start")
	r.slowStart(0, 40)
	assert.Equal(t, 20_000, r.lose(0))
	assert.Equal(t, 4000, r.window(1), "the other path is its own")
	assert.Equal(t, packet, r.ack(0, 2000), "a last step of slow start, at the threshold")
	assert.Equal(t, 100, r.ack(0, 2100), "then a packet a round trip")

	assert.Equal(t, packet, r.timeOut(0))
	assert.Equal(t, 10_550, r.Limits(0).Threshold)
	assert.Equal(t, 9550, r.ack(0, 20_000), "slow start ends at the threshold")
	r.lose(0)
	assert.Equal(t, 4000, r.lose(0), "a loss leaves four packets")
}

func TestLossesOfOneWindowCountOnce(t *testing.T) {
	r := newRig(t, "reno", 100*ms)
	r.avoid(20)
	earlier := r.now - ms
	r.OnLoss(congestion.Loss{Now: r.now, Bytes: packet, SentAt: earlier})
	r.ack(0, packet, func(a *congestion.Ack) { a.SentAt = earlier })
	assert.Equal(t, 20_000, r.window(0))
}

func TestSpuriousLossIsUndone(t *testing.T) {
	r := newRig(t, "reno", 100*ms)
	r.avoid(20)
	r.ack(0, 0, func(a *congestion.Ack) { a.Spurious = packet })
	assert.Equal(t, 40_000, r.window(0))
}

func marked(a *congestion.Ack) { a.Marked = 1 }

func TestOnlyLossBasedControllersAskForECN(t *testing.T) {
	for _, name := range []string{"reno", "cubic", "lia", "olia", "berp", "aimd", "iiad", "mimd", "sqrt", "simd"} {
		lossy, marking := newRig(t, name, 100*ms), newRig(t, name, 100*ms)
		lossy.slowStart(0, 40)
		marking.slowStart(0, 40)
		marking.ack(0, packet, marked)
		assert.True(t, marking.Limits(0).ECN, name)
		assert.Equal(t, lossy.lose(0), marking.window(0), name)
	}
	for _, name := range []string{"rbca", "rbcc", "rbcc-wl", "stpd", "wficc", "xcp"} {
		assert.False(t, newRig(t, name, 100*ms).Limits(0).ECN, name)
	}
}

func TestMarksOfOneWindowCountOnceAndAreNotUndone(t *testing.T) {
	r := newRig(t, "reno", 100*ms)
	r.slowStart(0, 80)
	sentAt := r.now
	earlier := func(a *congestion.Ack) { a.SentAt = sentAt }
	spurious := func(a *congestion.Ack) { a.Spurious = packet }
	assert.Equal(t, -40_000, r.ack(0, packet, marked))
	assert.Zero(t, r.ack(0, packet, marked, earlier))
	r.OnLoss(congestion.Loss{Now: r.now, Bytes: packet, SentAt: sentAt})
	assert.Zero(t, r.ack(0, 0, spurious, earlier), "a loss after the mark")

	sentAt = r.now
	require.Equal(t, 20_000, r.lose(0))
	r.ack(0, packet, marked, earlier)
	assert.Zero(t, r.ack(0, 0, spurious, earlier), "a loss before the mark")

	sentAt = r.now
	require.Equal(t, 10_000, r.lose(0))
	require.Equal(t, 10_000, r.ack(0, 0, spurious, earlier))
	assert.Equal(t, -10_000, r.ack(0, packet, marked, earlier), "a mark after the undo")
}

func TestUnusedWindowDoesNotGrow(t *testing.T) {
	for _, name := range []string{"reno", "cubic", "rbca", "stpd"} {
		r := newRig(t, name, 100*ms)
		assert.Zero(t, r.ack(0, 100, func(a *congestion.Ack) { a.InFlight = 0 }), name)
	}
}

func TestResize(t *testing.T) {
	r := newRig(t, "reno", 100*ms)
	r.slowStart(0, 40)
	for _, step := range []struct {
		congestion.Resize
		want int
	}{
		{congestion.Resize{Scale: 0.25}, 10_000},
		{congestion.Resize{Scale: 0.1, Idle: true}, 4000}, // RFC 9260, 7.2.1
		{congestion.Resize{Scale: 0.1}, 2000},             // Dahal, equation 6.3
	} {
		r.OnResize(step.Resize)
		assert.Equal(t, step.want, r.window(0))
	}
}

func TestLIA(t *testing.T) {
	// α = 50·max(10/0.05², 40/0.2²) / (10/0.05 + 40/0.2)² = 1.25, and a packet
	// adds α/50 of one, unless Reno would add less.
	r := newRig(t, "lia", 50*ms, 200*ms)
	r.avoid(10, 40)
	assert.InDelta(t, 25, r.ack(0, packet), 1)

	r = newRig(t, "lia", 10*ms, time.Second)
	r.avoid(10, 100)
	assert.InDelta(t, 10, r.ack(1, packet), 1, "capped at Reno's increase")

	r.OnPathDown(congestion.PathDown{Path: 1})
	assert.InDelta(t, 100, r.ack(0, packet), 1, "alone, it is Reno")
}

func TestOLIA(t *testing.T) {
	// With windows of 10 and 40, the coupled terms are 10/50² and 40/50².
	start := func() *rig {
		r := newRig(t, "olia", 100*ms, 100*ms)
		r.avoid(10, 40)
		return r
	}
	assert.InDelta(t, 4, start().ack(0, packet), 1, "the largest window is on the best path")
	assert.InDelta(t, 16, start().ack(1, packet), 1)

	// A long run without loss makes the small window's path the best. It then
	// gains 1/(2·10) more, and the other 1/(2·40) less.
	for id, want := range []float64{4 + 50, 16 - 12.5} {
		r := start()
		r.ack(0, 500*packet, func(a *congestion.Ack) { a.AppLimited = true })
		assert.InDelta(t, want, r.ack(congestion.PathID(id), packet), 1)
	}
}

func TestBERP(t *testing.T) {
	// Bandwidths of 1:3 give β = 0.25 and 0.75.
	start := func(description string) *rig {
		r := newRig(t, description, 100*ms, 100*ms)
		r.ack(0, 36*packet, withDelivery(1e5))
		r.ack(1, 76*packet, withDelivery(3e5))
		return r
	}
	r := start("berp:cap=1")
	assert.Equal(t, 30_000, r.lose(0))
	assert.Equal(t, 20_000, r.lose(1))
	// α = 2·50·max(0.25·30, 0.75·20) / 50² = 0.6, and a packet adds α/50 of one.
	assert.InDelta(t, 12, r.ack(0, packet), 1)

	assert.Equal(t, 40_000, start("berp").lose(1), "capped at half")
}

func TestBERPFiltersASampleEachRoundTrip(t *testing.T) {
	r := newRig(t, "berp", 100*ms, 100*ms)
	r.ack(0, 96*packet, withDelivery(1e5))
	r.ack(1, packet, withDelivery(3.8e5))
	r.ack(0, 0, withDelivery(9e9))
	r.now += 100 * ms
	r.ack(0, 0, withDelivery(5e5))
	// 0.9·1 + 0.1·(1+5)/2 = 1.2, of a total of 5.
	assert.InDelta(t, 76_000, r.lose(0), 1)
}

func TestCubic(t *testing.T) {
	r := newRig(t, "cubic", 100*ms)
	r.slowStart(0, 1000)
	require.InDelta(t, 700_000, r.lose(0), 1)

	// W(t) = 0.4(t−K)³ + 1000, where K = ∛(300/0.4) = 9.086 s.
	start := r.now
	for _, at := range []struct {
		elapsed time.Duration
		packets float64
	}{{3 * time.Second, 909.8}, {9 * time.Second, 1000}, {15 * time.Second, 1082.7}} {
		for r.now-start < at.elapsed {
			r.now += 5 * ms
			r.ack(0, r.window(0)/20)
		}
		assert.InDelta(t, at.packets, float64(r.window(0))/packet, 3)
	}
}

func TestCubicKeepsUpWithReno(t *testing.T) {
	// On a short path, W_est rules: 3(1−0.7)/(1+0.7) packets a round trip.
	r := newRig(t, "cubic", ms)
	r.slowStart(0, 100)
	r.lose(0)
	assert.InDelta(t, 529, r.ack(0, r.window(0)), 1)
}

func TestTargetDelayRule(t *testing.T) {
	for _, name := range []string{"reno", "lia", "olia", "berp", "cubic", "aimd", "sqrt", "iiad", "mimd", "simd"} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, name+":target=100ms", 100*ms)
			r.slowStart(0, 40)
			assert.Equal(t, packet, r.ack(0, packet, withRTT(179*ms)))
			assert.Zero(t, r.ack(0, packet, withRTT(181*ms)))
			assert.Zero(t, r.ack(0, packet, withRTT(219*ms)))

			plain := newRig(t, name, 100*ms)
			plain.slowStart(0, 41)
			r.ack(0, packet, withRTT(221*ms))
			assert.Equal(t, plain.lose(0), r.window(0), "as for a loss")
			assert.Zero(t, r.ack(0, packet, withRTT(300*ms), func(a *congestion.Ack) { a.SentAt -= ms }), "once a round trip")
		})
	}
}

func TestBinomialLaws(t *testing.T) {
	// For a window of 100 packets, in bytes.
	for description, want := range map[string]struct{ gain, loss float64 }{
		"aimd":                   {1000, 50_000},
		"aimd:alpha=3,beta=0.25": {3000, 25_000},
		"sqrt":                   {100, 6667},
		"iiad":                   {10, 667},
		"mimd":                   {1000, 12_500},
		"mimd:alpha=0.1":         {10_000, 12_500},
	} {
		r := newRig(t, description, 100*ms)
		r.avoid(100)
		require.Equal(t, 100_000, r.window(0), "%s: slow start ends by halving", description)
		assert.InDelta(t, want.gain, r.ack(0, 100*packet), 1, description)

		r = newRig(t, description, 100*ms)
		r.avoid(100)
		assert.InDelta(t, want.loss, 100_000-r.lose(0), 1, description)
	}
}

func TestSIMD(t *testing.T) {
	r := newRig(t, "simd", 100*ms)
	r.avoid(128)
	require.Equal(t, 120_000, r.lose(0))
	// α = 3·√(1/16) / ((1 − 1/24)·√256) = 0.048913, and w = 120 + (αt/2)².
	for _, want := range []float64{121.495, 125.981, 133.458} {
		for range 50 {
			r.ack(0, r.window(0))
		}
		assert.InDelta(t, want, float64(r.window(0))/packet, 0.01)
	}
}
