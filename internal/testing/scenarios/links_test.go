package scenarios

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func TestADeepQueueStaysShort(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	wifi, mobile := link(30*mbit, 8*ms, 40*ms), link(15*mbit, 30*ms, 400*ms)
	wifi.Jitter, wifi.Loss, mobile.Jitter = 2*ms, 0.005, 5*ms
	net := netsim.NewTestbed(1, wifi, mobile)
	rate := goodputs(net, open(t, net, assoc.Config{}).Upload(netsim.Endless))[0]
	assert.Greater(t, rate, 0.97*payloadShare*(wifi.Rate+mobile.Rate))
	assert.Less(t, net.Links[1].Up.MeanWait(), mobile.Delay)
}

// What changes about a link must not be taken for a competitor, or not for long.
func TestAPathFollowsItsLink(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	for name, change := range map[string]func(*netsim.Shape){
		"longer route":  func(s *netsim.Shape) { s.Delay *= 4 },
		"shorter route": func(s *netsim.Shape) { s.Delay /= 4 },
		"slower":        func(s *netsim.Shape) { s.Rate /= 10 },
		"faster":        func(s *netsim.Shape) { s.Rate *= 4 },
		"lossy":         func(s *netsim.Shape) { s.Loss = 0.03 },
		"jittery":       func(s *netsim.Shape) { s.Jitter = 20 * ms },
	} {
		t.Run(name, func(t *testing.T) {
			net := netsim.NewTestbed(1, link(10*mbit, 20*ms, 300*ms))
			flow, up := open(t, net, assoc.Config{}).Upload(netsim.Endless), net.Links[0].Up
			net.Run(warmUp)
			net.Links[0].Change(change)
			early := net.Goodput(flow, 10*time.Second)
			up.LinkStats = netsim.LinkStats{}
			late, capacity := net.Goodput(flow, 10*time.Second), up.Rate*payloadShare*netsim.BitRate(1-up.Loss)
			assert.Greater(t, early, 0.7*capacity)
			assert.Greater(t, late, 0.95*capacity)
			assert.Less(t, up.MeanWait(), 2*up.Delay+up.Rate.Time(4*1500)+up.Jitter)
		})
	}
}

func TestAFrozenPathHoldsNothingUp(t *testing.T) {
	t.Parallel()
	for seed := range uint64(scaled(4)) {
		steady, mobile := link(10*mbit, 10*ms, 60*ms), link(20*mbit, 25*ms, 500*ms)
		net := netsim.NewTestbed(seed, steady, mobile)
		flow := open(t, net, assoc.Config{}).Upload(netsim.Endless)
		net.Run(warmUp + time.Duration(seed)*137*ms)
		flow.Block, flow.LongestStall = block, 0
		freeze := 250 * ms << seed
		net.Links[1].Up.Freeze(freeze)
		net.Run(freeze + 500*ms)
		assert.Less(t, flow.LongestStall, 200*ms, "in a freeze of %v", freeze)
		assert.Greater(t, net.Goodput(flow, time.Second), 0.95*payloadShare*(steady.Rate+mobile.Rate), "after a freeze of %v", freeze)
	}
}

func TestAPathBacksOffBeforeAPolicer(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	for _, bucket := range []int{30_000, 300_000, 2_000_000} {
		shape := link(15*mbit, 20*ms, 40*ms)
		shape.Bucket = bucket
		net := netsim.NewTestbed(1, shape)
		flow, up := open(t, net, assoc.Config{}).Upload(netsim.Endless), net.Links[0].Up
		net.Run(time.Second)
		// Nothing shows the policer until its bucket is empty, and slow start's last round is lost.
		assert.Less(t, up.Overflowed, int64(2*bucket/1500+100), "a bucket of %d", bucket)
		up.LinkStats = netsim.LinkStats{}
		assert.Greater(t, goodputs(net, flow)[0], 0.95*payloadShare*shape.Rate, "a bucket of %d", bucket)
		assert.Less(t, up.Overflowed, up.Packets/40, "a bucket of %d", bucket)
	}
}

func TestCoDelMarksAndDropsNothing(t *testing.T) {
	t.Parallel()
	shape := withCoDel(link(30*mbit, 25*ms, 200*ms))
	net := netsim.NewTestbed(1, shape)
	rate, up := goodputs(net, open(t, net, assoc.Config{}).Upload(netsim.Endless))[0], net.Links[0].Up
	assert.Greater(t, rate, 0.95*payloadShare*shape.Rate)
	assert.Positive(t, up.Marked)
	assert.Less(t, up.Overflowed, up.Packets/1000)
}

// The heartbeats that a long freeze has held are answered late, which says nothing
// about the path's speed afterwards.
func TestAnIdlePathIsOfUseAgainAfterALongFreeze(t *testing.T) {
	t.Parallel()
	shape := link(10*mbit, 20*ms, 500*ms)
	net := netsim.NewTestbed(1, shape, shape)
	pair := open(t, net, assoc.Config{})
	pair.Upload(1 << 20)
	net.Run(200 * ms)
	net.Links[1].Up.Freeze(4 * time.Second)
	net.Run(5 * time.Second)
	paths := pair.Client.Paths()
	assert.Greater(t, float64(paths[1].Rate), 4*1400/(2*shape.Delay).Seconds())
}

func TestAHandshakeThatWasLuckyDoesNotHoldAPathBack(t *testing.T) {
	shape := link(30*mbit, 25*ms, 300*ms)
	assert.Greater(t, medianOfThree(func(seed uint64) float64 {
		net := netsim.NewTestbed(seed, shape)
		flow := open(t, net, assoc.Config{}).Upload(netsim.Endless)
		net.Links[0].Change(func(s *netsim.Shape) { s.Jitter = 60 * ms })
		net.Run(3 * time.Second)
		return float64(net.Goodput(flow, time.Second) / shape.Rate)
	}), 0.7)
}

func TestAPathThatTheSchedulerHoldsBackKeepsAShortQueue(t *testing.T) {
	thin := link(2*mbit, 150*ms, time.Second)
	thin.Loss = 0.02
	net := netsim.NewTestbed(1, link(80*mbit, 5*ms, 30*ms), thin)
	open(t, net, assoc.Config{}).Upload(netsim.Endless)
	net.Run(6 * time.Second)
	net.Links[1].Up.LinkStats = netsim.LinkStats{}
	net.Run(6 * time.Second)
	assert.Less(t, net.Links[1].Up.MeanWait(), thin.Delay)
}

func TestTheOvershootOfTheStartLeavesNoFullQueue(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	net := netsim.NewTestbed(1, link(100*mbit, 40*ms, 80*ms), link(100*mbit, 90*ms, 120*ms))
	open(t, net, assoc.Config{}).Upload(netsim.Endless)
	net.Run(6 * time.Second)
	net.Links[1].Up.LinkStats = netsim.LinkStats{}
	net.Run(3 * time.Second)
	assert.Less(t, net.Links[1].Up.MeanWait(), 45*ms)
}
