package pathmgr_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const ms = time.Millisecond

func scheduler(t *testing.T, description string) pathmgr.Scheduler {
	t.Helper()
	factory, err := pathmgr.ByName(description)
	require.NoError(t, err)
	s, err := factory.New()
	require.NoError(t, err)
	return s
}

func readyPaths(ids ...congestion.PathID) (r pathmgr.Round) {
	for _, id := range ids {
		r.Paths = append(r.Paths, pathmgr.Path{ID: id, Ready: true})
	}
	return r
}

// waits is what pick returns for a scheduler that will not send yet.
const waits = -1

func pick(s pathmgr.Scheduler, r pathmgr.Round) int {
	if choice, ok := s.Pick(r); ok && r.Paths[choice.Index].Ready {
		return choice.Index
	}
	return waits
}

func TestByName(t *testing.T) {
	got, err := pathmgr.ByName("SPC: f=1.5, base=62ms")
	require.NoError(t, err)
	assert.Equal(t, pathmgr.SPC{F: 1.5, Base: 62 * ms}, got)
	for description, want := range map[string]string{
		"fastest":                    "known: flowdiv, minmax, primary, redundant, roundrobin, spc, txcwnd, weighted",
		"flowdiv:weighted,target=1s": "exclude each other",
		"spc:f=1":                    "must be above 1",
		"primary:f=2":                "it takes none",
	} {
		_, err := pathmgr.ByName(description)
		assert.ErrorContains(t, err, want)
	}
}

func TestPrimaryWaitsForItsPath(t *testing.T) {
	s, r := scheduler(t, "primary"), readyPaths(3, 1)
	assert.Equal(t, 0, pick(s, r))
	r.Paths[0].Ready = false
	assert.Equal(t, waits, pick(s, r))
}

func TestRoundRobinSkipsPathsThatAreNotReady(t *testing.T) {
	s, r := scheduler(t, "roundrobin"), readyPaths(0, 7, 255)
	assert.Equal(t, []int{0, 1, 2, 0}, []int{pick(s, r), pick(s, r), pick(s, r), pick(s, r)})
	r.Paths[1].Ready = false
	assert.Equal(t, []int{2, 0, 2}, []int{pick(s, r), pick(s, r), pick(s, r)})
}

func TestTxCwndTakesTheLargestWindowWithRoom(t *testing.T) {
	s := scheduler(t, "txcwnd")
	assert.Equal(t, 1, pick(s, pathmgr.Round{Paths: []pathmgr.Path{{Ready: true, Window: 1}, {Ready: true, Window: 2}, {Window: 3}}}))
}

func TestRedundantLeadsWithTheSoonestPath(t *testing.T) {
	s := scheduler(t, "redundant")
	assert.Equal(t, pathmgr.CopyAlways, s.Copies())
	assert.Equal(t, 1, pick(s, pathmgr.Round{Paths: []pathmgr.Path{{Ready: true, Arrival: 3}, {Ready: true, Arrival: 2}, {Arrival: 1}}}))
}

func TestMinMaxAvoidsALaggingPathUnlessItIsTheFastest(t *testing.T) {
	s, r := scheduler(t, "minmax"), readyPaths(0, 1)
	r.Backlog, r.Window = 1<<20, 1<<20
	r.Paths[0].Rate, r.Paths[1].Rate = 1e6, 2e6
	r.Paths[0].Arrival, r.Paths[1].Arrival = time.Millisecond, 2*time.Millisecond
	require.Equal(t, 0, pick(s, r))
	r.Paths[0].Lagging = true
	require.Equal(t, 1, pick(s, r))
	r.Paths[1].Ready = false
	require.Equal(t, -1, pick(s, r))
	r.Paths[0].Rate = 3e6
	require.Equal(t, 0, pick(s, r))
}

func TestWeightedEvensOutMarginalDelay(t *testing.T) {
	// At 1,000 packets a second, a wait of q ms costs 10 + 2q + 2q² on the near
	// path: 22 for 2 ms, and 34 for 3 ms. The far path costs 30.
	for _, c := range []struct {
		wait    time.Duration
		ready   bool
		backlog int
		want    int
	}{
		{2 * ms, true, 1e6, 0},
		{3 * ms, true, 1400, 1},
		{1 * ms, false, 1400, waits},
		{1 * ms, false, 2800, 1},
	} {
		r := pathmgr.Round{Backlog: c.backlog, Paths: []pathmgr.Path{
			{Ready: c.ready, MinRTT: 20 * ms, Arrival: 10*ms + c.wait, Rate: 1.4e6},
			{Ready: true, MinRTT: 60 * ms, Arrival: 30 * ms, Rate: 1.4e6},
		}}
		assert.Equal(t, c.want, pick(scheduler(t, "weighted"), r), "%+v", c)
	}
}

// observe reports round trips, in milliseconds, on a path.
func observe(s pathmgr.Scheduler, id congestion.PathID, rtts ...time.Duration) {
	for _, rtt := range rtts {
		s.(pathmgr.AckObserver).OnAck(congestion.Ack{Path: id, RTT: rtt * ms, MinRTT: rtt * ms})
	}
}

func TestSPCSwitchesWhenAboveTheThresholdAndRising(t *testing.T) {
	for _, c := range []struct {
		description string
		rtts        []time.Duration
		want        int
	}{
		{"spc", []time.Duration{100, 201, 202, 203}, 1},
		{"spc", []time.Duration{100, 200, 202, 203}, 0},
		{"spc", []time.Duration{100, 201, 203, 203}, 0},
		{"spc", []time.Duration{100, 202, 201, 203}, 0},
		{"spc:f=3", []time.Duration{100, 201, 202, 203}, 0},
		{"spc:base=50ms", []time.Duration{101, 102, 103}, 1},
	} {
		s, r := scheduler(t, c.description), readyPaths(0, 1)
		require.Equal(t, 0, pick(s, r))
		observe(s, 1, 1, 500, 600, 700)
		observe(s, 0, c.rtts...)
		assert.Equal(t, c.want, pick(s, r), "%+v", c)
	}
}

func TestSPCScalesTheNewWindow(t *testing.T) {
	for sacks, want := range map[int]float64{4: 3.0 / 7, 25: 5.0 / 25, 100: 13.0 / 100} { // equation 6.4
		s, r := scheduler(t, "spc"), readyPaths(0, 1)
		pick(s, r)
		for range sacks - 3 {
			observe(s, 0, 100)
		}
		observe(s, 0, 201, 202, 203)
		choice, _ := s.Pick(r)
		assert.InDelta(t, want, choice.Resize, 1e-9)
		choice, _ = s.Pick(r)
		assert.Equal(t, pathmgr.Choice{Index: 1}, choice, "only once")
	}
}

func TestSPCTakesThePathThatHasRestedLongest(t *testing.T) {
	s, r := scheduler(t, "spc"), readyPaths(0, 1, 2)
	for _, want := range []int{0, 1, 2, 0, 1} {
		require.Equal(t, want, pick(s, r))
		observe(s, congestion.PathID(want), 100, 201, 202, 203)
	}
	assert.Equal(t, 0, pick(s, readyPaths(1)), "a lone path stays")
	assert.Equal(t, 1, pick(s, readyPaths(0, 2)), "the primary has failed")
}
