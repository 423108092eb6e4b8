package lab_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const (
	ms     = units.Millisecond
	second = units.Second
	mbit   = units.Mbit
	// payloadShare is the most of a link that user data can be.
	payloadShare = (1472.0 - 12 - 24) / 1500
)

// over is a Reno flow on a link of 1 Mbit/s and 20 ms, which edit may alter.
func over(edit func(*lab.Link, *lab.Flow)) *lab.Scenario {
	s := &lab.Scenario{
		Duration: 20 * second, Warmup: 4 * second,
		Links: []lab.Link{{Name: "a", Rate: mbit, Delay: 20 * ms, Queue: 10}},
		Flows: []lab.Flow{{Paths: [][]string{{"a"}}, Algorithms: lab.Algorithms{CC: "reno"}}},
	}
	edit(&s.Links[0], &s.Flows[0])
	return s
}

func play(t *testing.T, edit func(*lab.Link, *lab.Flow)) (lab.LinkResult, lab.FlowResult) {
	t.Helper()
	r, err := over(edit).Run(t.Context(), 1, true)
	require.NoError(t, err)
	return r.Links[0], r.Flows[0]
}

func TestMeasuresOfAFullLinkAgree(t *testing.T) {
	link, flow := play(t, func(*lab.Link, *lab.Flow) {})
	assert.InDelta(t, 1, link.Use, 0.001)
	assert.InEpsilon(t, payloadShare*1e6, float64(flow.Goodput), 0.02)
	assert.InDelta(t, 10, link.MaxQueue, 0)
	assert.Positive(t, link.Drops)
	// A packet takes 12 ms to send, and so does each one that is ahead of it.
	assert.InDelta(t, 20+12*(1+link.MeanQueue), flow.Packets[0].Mean(), 1)
	assert.InDelta(t, flow.Packets[0].Mean()+20, flow.RTT.Mean(), 3)
	assert.True(t, math.IsNaN(flow.Transfer))
}

func TestRunEndsWithItsTransfer(t *testing.T) {
	link, flow := play(t, func(_ *lab.Link, f *lab.Flow) { f.Size, f.Start = units.MB, second })
	assert.InDelta(t, 8/payloadShare, flow.Transfer, 0.4)
	assert.Greater(t, link.Use, 0.95)
}

func TestStoppedFlowIsMeasuredWhileItRan(t *testing.T) {
	for rate, want := range map[units.Rate]float64{0: payloadShare * 1e6, mbit / 2: 5e5} {
		link, flow := play(t, func(_ *lab.Link, f *lab.Flow) { f.Stop, f.Rate = 12*second, rate })
		assert.InEpsilon(t, want, float64(flow.Goodput), 0.03)
		assert.InDelta(t, want/2e6, link.Use, 0.05)
	}
}

func TestCrossTrafficTakesItsShare(t *testing.T) {
	for want, cross := range map[float64]lab.Cross{0.6: {Rate: 0.6 * mbit}, 0.2: {Rate: 0.8 * mbit, On: 10 * ms, Off: 30 * ms}} {
		link, _ := play(t, func(l *lab.Link, f *lab.Flow) { l.Cross, f.Stop = &cross, second })
		assert.InDelta(t, want, link.Use, 0.03)
	}
}

func TestLinkChanges(t *testing.T) {
	_, flow := play(t, func(l *lab.Link, _ *lab.Flow) {
		l.Queue, l.Changes = 30, []lab.Change{{At: second, Rate: new(2 * mbit), Delay: new(5 * ms)}}
	})
	assert.InEpsilon(t, payloadShare*2e6, float64(flow.Goodput), 0.03)
	_, flow = play(t, func(l *lab.Link, _ *lab.Flow) { l.Changes = []lab.Change{{At: second, Loss: new(units.Share(0.2))}} })
	assert.InDelta(t, 0.2, flow.Resent, 0.05)
}

func TestMessagesThatNeverArriveAreLate(t *testing.T) {
	_, flow := play(t, func(l *lab.Link, f *lab.Flow) {
		f.Rate, f.Deadline, l.Changes = mbit/10, 50*ms, []lab.Change{{At: 12 * second, Down: new(true)}}
	})
	assert.InDelta(t, 20+8.5, flow.Messages.Mean(), 0.5)
	assert.InDelta(t, 0.5, flow.Messages.Late(), 0.02)
}

func TestLongestStall(t *testing.T) {
	outage := func(from, to units.Duration) []lab.Change {
		return []lab.Change{{At: from, Down: new(true)}, {At: to, Down: new(false)}}
	}
	for name, c := range map[string]struct {
		changes     []lab.Change
		least, most float64
	}{
		"within the warm-up": {outage(second, second+500*ms), 12, 500},
		"later":              {outage(8*second, 9*second), 1000, 3000},
		"to the end":         {outage(15*second, 20*second-ms), 4800, 5200},
	} {
		for _, rate := range []units.Rate{0, mbit / 2} {
			_, flow := play(t, func(l *lab.Link, f *lab.Flow) { l.Changes, f.Rate = c.changes, rate })
			assert.True(t, c.least <= flow.Stall && flow.Stall <= c.most, "%s, at %v: %v ms", name, rate, flow.Stall)
		}
	}
}

func TestDeadLinkIsAResult(t *testing.T) {
	_, flow := play(t, func(l *lab.Link, f *lab.Flow) { l.Loss, f.Size = 1, units.MB })
	assert.Zero(t, flow.Goodput)
	assert.True(t, math.IsNaN(flow.Stall))
	assert.True(t, math.IsNaN(flow.Transfer))
}

func TestStagesAndSettingsReachTheRun(t *testing.T) {
	var forward, back int
	count := func(n *int) netsim.Filter { return func(*netsim.Packet) bool { *n++; return true } }
	_, flow := play(t, func(l *lab.Link, f *lab.Flow) {
		l.Stages = func(*netsim.Sim, netsim.Duplex) (_, _ netsim.Stage) { return count(&forward), count(&back) }
		f.Configure = func(c *assoc.Config) { c.MaxPacketSize = assoc.BasePacketSize }
	})
	assert.InEpsilon(t, 20e6/8/lab.MinMTU, forward, 0.05)
	assert.Positive(t, back)
	assert.Less(t, float64(flow.Goodput), payloadShare*1e6)
}

func TestRivalsBehaveAsTheirNamesSay(t *testing.T) {
	queue := func(cc string) float64 {
		link, _ := play(t, func(l *lab.Link, f *lab.Flow) { l.Queue, f.CC = 40, cc })
		assert.Greater(t, link.Use, 0.9, cc)
		return link.MeanQueue
	}
	assert.Greater(t, queue("tcp-cubic"), 20.0)
	assert.Less(t, queue(" TCP-BBR"), 10.0)
}

func TestRunCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := over(func(*lab.Link, *lab.Flow) {}).Run(ctx, 1, false)
	assert.ErrorIs(t, err, context.Canceled)
}
