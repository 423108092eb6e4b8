package scenarios

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

var cubic = assoc.Config{Congestion: congestion.Cubic{}}

// bottleneck returns a network in which each of the client's addresses leads
// through the same link.
func bottleneck(seed uint64, shape netsim.Shape, addresses int) (*netsim.Testbed, netsim.Duplex) {
	net := netsim.NewTestbed(seed)
	shared := net.NewDuplex(shape)
	for range addresses {
		net.AddLink(net.NewDuplex(netsim.Shape{Jitter: ms / 2}), shared)
	}
	return net, shared
}

// goodputs runs flows side by side, and leaves out their start.
func goodputs(net *netsim.Testbed, flows ...*netsim.Flow) (rates []netsim.BitRate) {
	const period = 16 * time.Second
	net.Run(warmUp)
	for _, f := range flows {
		rates = append(rates, -netsim.RateOf(f.Received, period))
	}
	net.Run(period)
	for i, f := range flows {
		rates[i] += netsim.RateOf(f.Received, period)
	}
	return rates
}

func shareBesideCubic(t *testing.T, shape netsim.Shape, paths int) float64 {
	return medianOfThree(func(seed uint64) float64 {
		net, _ := bottleneck(seed, shape, paths)
		competitor := open(t, net, cubic, 0).Upload(netsim.Endless)
		net.Run(time.Duration(seed/2) * time.Second) // in one run the competitor is there first
		rates := goodputs(net, open(t, net, assoc.Config{}).Upload(netsim.Endless), competitor)
		assert.Greater(t, rates[0]+rates[1], 0.9*shape.Rate)
		return float64(rates[0] / (rates[0] + rates[1]))
	})
}

func TestPathsThroughOneBottleneckTakeOneShare(t *testing.T) {
	t.Parallel()
	shapes := []netsim.Shape{link(40*mbit, 15*ms, 60*ms), link(20*mbit, 25*ms, 50*ms), link(10*mbit, 10*ms, 200*ms), link(40*mbit, 5*ms, 30*ms)}
	for _, shape := range shapes[:scaled(len(shapes))] {
		for paths := 2; paths <= 3; paths++ {
			share := shareBesideCubic(t, shape, paths)
			t.Logf("%d paths through %.0f Mbit/s and %v: %.2f", paths, shape.Rate/mbit, shape.Delay, share)
			assert.InDelta(t, 0.5, share, 0.1, "%d paths through %+v", paths, shape)
		}
	}
}

func TestSeveralCompetitorsKeepTheirShares(t *testing.T) {
	t.Parallel()
	const competitors = 5
	net, _ := bottleneck(1, link(20*mbit, 15*ms, 60*ms), 2)
	flows := []*netsim.Flow{open(t, net, assoc.Config{}).Upload(netsim.Endless)}
	for range competitors {
		flows = append(flows, open(t, net, cubic, 0).Upload(netsim.Endless))
	}
	net.Run(10 * time.Second)
	fair := 20 * mbit * payloadShare / (competitors + 1)
	assert.InEpsilon(t, float64(fair), float64(goodputs(net, flows...)[0]), 0.5)
}

func TestDisjointPathsEachTakeTheirShare(t *testing.T) {
	t.Parallel()
	net := netsim.NewTestbed(1, link(20*mbit, 15*ms, 60*ms), link(20*mbit, 20*ms, 80*ms))
	ours := open(t, net, assoc.Config{}).Upload(netsim.Endless)
	open(t, net, cubic, 0).Upload(netsim.Endless)
	open(t, net, cubic, 1).Upload(netsim.Endless)
	assert.InDelta(t, 0.5, float64(goodputs(net, ours)[0]/(40*mbit*payloadShare)), 0.1)
}

func TestTheQueueEmptiesWhenTheCompetitorLeaves(t *testing.T) {
	t.Parallel()
	shape := link(20*mbit, 15*ms, 200*ms)
	net, shared := bottleneck(1, shape, 2)
	ours, competitor := open(t, net, assoc.Config{}).Upload(netsim.Endless), open(t, net, cubic, 0)
	competitor.Upload(netsim.Endless)
	net.Run(10 * time.Second)
	competitor.Client.Abort(errors.New("done"))
	net.Run(6 * time.Second)
	shared.Up.LinkStats = netsim.LinkStats{}
	assert.Greater(t, net.Goodput(ours, 5*time.Second), 0.97*payloadShare*shape.Rate)
	assert.Less(t, shared.Up.MeanWait(), 2*shape.Delay)
}

func TestTwoConnectionsShareAShortQueue(t *testing.T) {
	t.Parallel()
	shape := link(20*mbit, 15*ms, 400*ms)
	net, shared := bottleneck(1, shape, 2)
	early := open(t, net, assoc.Config{}).Upload(netsim.Endless)
	net.Run(2 * time.Second)
	rates := goodputs(net, early, open(t, net, assoc.Config{}).Upload(netsim.Endless))
	assert.InDelta(t, 0.5, float64(rates[0]/(rates[0]+rates[1])), 0.2)
	assert.Less(t, shared.Up.MeanWait(), 100*ms)
}

// The link is fast enough for windows to stay above their floor of four packets,
// at which all controllers are alike.
func TestBERPTakesLessThanUncoupledReno(t *testing.T) {
	if testing.Short() {
		t.Skip("shares take a minute to show")
	}
	t.Parallel()
	reno := assoc.Config{Congestion: congestion.Reno{}}
	shareOf := func(cfg assoc.Config) float64 {
		return medianOfThree(func(seed uint64) float64 {
			net, _ := bottleneck(seed, link(10*mbit, 15*ms, 40*ms), 2)
			ours, competitor := open(t, net, cfg).Upload(netsim.Endless), open(t, net, reno, 0).Upload(netsim.Endless)
			net.Run(time.Minute)
			return float64(ours.Received) / float64(ours.Received+competitor.Received)
		})
	}
	berp, uncoupled := shareOf(assoc.Config{Congestion: congestion.BERP{}}), shareOf(reno)
	t.Logf("berp takes %.2f, and reno %.2f", berp, uncoupled)
	assert.Less(t, berp, 0.9*uncoupled)
}

func TestCompetingSurvivesAPathFailure(t *testing.T) {
	t.Parallel()
	for failing := range scaled(2) {
		net, _ := bottleneck(1, link(20*mbit, 15*ms, 60*ms), 2)
		ours, competitor := open(t, net, assoc.Config{}).Upload(netsim.Endless), open(t, net, cubic, 1-failing).Upload(netsim.Endless)
		net.Run(warmUp)
		net.Links[failing].SetDown(true)
		rates := goodputs(net, ours, competitor)
		assert.InDelta(t, 0.5, float64(rates[0]/(rates[0]+rates[1])), 0.15)
	}
}

// The competitor's share is far from fair here. This keeps it from getting worse.
func TestAShallowQueueLeavesTheCompetitorSomething(t *testing.T) {
	if testing.Short() {
		t.Skip("three long runs")
	}
	t.Parallel()
	share := shareBesideCubic(t, link(40*mbit, 30*ms, 20*ms), 2)
	t.Logf("share %.2f", share)
	assert.Less(t, share, 0.96)
}
