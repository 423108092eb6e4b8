package retransmit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func requireRTT(t *testing.T, r *RTT, smoothed, minimum, bound time.Duration) {
	t.Helper()
	require.Equal(t, []time.Duration{smoothed, minimum, bound}, []time.Duration{r.Smoothed(), r.Min(), r.Bound()})
}

// The figures follow from RFC 9260, 6.3.1, rules C2 and C3.
func TestRTTEstimate(t *testing.T) {
	var r RTT
	requireRTT(t, &r, 100*ms, 100*ms, 300*ms)
	r.Guess(10 * ms)
	requireRTT(t, &r, 10*ms, 10*ms, 30*ms)
	r.Sample(0, 80*ms)
	requireRTT(t, &r, 80*ms, 80*ms, 240*ms)
	r.Sample(0, 160*ms)
	requireRTT(t, &r, 90*ms, 80*ms, 290*ms)
}

func TestSteadyRTTLeavesRoomForTheTimer(t *testing.T) {
	var r RTT
	for range 100 {
		r.Sample(0, 0)
	}
	requireRTT(t, &r, time.Microsecond, time.Microsecond, time.Microsecond+granularity)
}

func TestMinRTTFollowsALongerRoute(t *testing.T) {
	var r RTT
	r.Sample(0, 10*ms)
	for now := time.Second; now < 3*minRTTLife; now += time.Second {
		r.Sample(now, 50*ms)
		if now <= minRTTLife {
			require.Equal(t, 10*ms, r.Min())
		}
	}
	require.Equal(t, 50*ms, r.Min())
}

func TestTheUsualRoundTripFallsAtOnceAndRisesSlowly(t *testing.T) {
	var r RTT
	r.Sample(0, 60*ms)
	r.Sample(ms, 40*ms)
	require.Equal(t, 40*ms, r.Usual())

	r.Sample(2*time.Second, 2*time.Second)
	require.Less(t, r.Usual(), 40*ms+patience, "after a freeze")

	for now := 2 * time.Second; now < 4*time.Second; now += 10 * ms {
		r.Sample(now, 300*ms)
	}
	require.Equal(t, 300*ms, r.Usual(), "on a longer route")
}
