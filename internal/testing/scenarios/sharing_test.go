package scenarios

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/rival"
)

var (
	cubic = assoc.Config{Congestion: rival.Cubic{}}
	bbrV1 = assoc.Config{Congestion: rival.BBR{}}
)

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

// shareBeside returns a connection's share of a bottleneck, beside flows that each
// take the given paths, or all.
func shareBeside(t *testing.T, shape netsim.Shape, paths int, competitors []assoc.Config, their ...int) float64 {
	return medianOfThree(func(seed uint64) float64 {
		net, _ := bottleneck(seed, shape, paths)
		var flows []*netsim.Flow
		for _, cfg := range competitors {
			flows = append(flows, open(t, net, cfg, their...).Upload(netsim.Endless))
		}
		net.Run(time.Duration(seed/2) * time.Second) // in one run they are there first
		flows = append(flows, open(t, net, assoc.Config{}).Upload(netsim.Endless))
		net.Run(8 * time.Second) // BBR keeps the share of its start until its first ProbeRTT
		rates := goodputs(net, flows...)
		var sum netsim.BitRate
		for _, rate := range rates {
			sum += rate
		}
		assert.Greater(t, sum, 0.9*shape.Rate)
		return float64(rates[len(flows)-1] / sum)
	})
}

func withCoDel(shape netsim.Shape) netsim.Shape {
	shape.CoDel = true
	return shape
}

func TestPathsThroughOneBottleneckTakeOneShare(t *testing.T) {
	t.Parallel()
	queues := []struct {
		name  string
		shape netsim.Shape
		paths int
	}{
		{"plain", link(40*mbit, 15*ms, 60*ms), 2},
		{"CoDel", withCoDel(link(40*mbit, 15*ms, 200*ms)), 2},
		{"shallow", link(40*mbit, 30*ms, 20*ms), 2},
		{"deep", link(20*mbit, 15*ms, 500*ms), 2},
		{"three paths", link(20*mbit, 25*ms, 50*ms), 3},
	}
	for _, q := range queues[:scaled(len(queues))] {
		t.Run(q.name, func(t *testing.T) {
			t.Parallel()
			besideCubic := shareBeside(t, q.shape, q.paths, []assoc.Config{cubic}, 0)
			besideBBR := shareBeside(t, q.shape, q.paths, []assoc.Config{bbrV1}, 0)
			besideItself := shareBeside(t, q.shape, q.paths, []assoc.Config{{}})
			t.Logf("beside CUBIC %.2f, BBR %.2f, itself %.2f", besideCubic, besideBBR, besideItself)
			// In the shallow queue single runs range from 0.5 to 0.8, around 0.62.
			assert.InDelta(t, 0.525, besideCubic, 0.175, "beside CUBIC")
			// In the deep queue the simulator's BBR yields more than Linux's does.
			assert.InDelta(t, 0.5, besideBBR, 0.25, "beside BBR")
			assert.InDelta(t, 0.5, besideItself, 0.15, "beside itself")
		})
	}
}

func TestSeveralCompetitorsKeepMostOfTheirShares(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	const competitors = 5
	share := shareBeside(t, link(20*mbit, 15*ms, 60*ms), 2, slices.Repeat([]assoc.Config{cubic}, competitors), 0)
	t.Logf("share %.2f", share)
	const fair = 1.0 / (competitors + 1)
	assert.Greater(t, share, fair/2)
	assert.Greater(t, (1-share)/competitors, 0.75*fair)
}

func TestDisjointPathsEachTakeTheirShare(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	net := netsim.NewTestbed(1, link(20*mbit, 15*ms, 60*ms), link(20*mbit, 20*ms, 80*ms))
	ours := open(t, net, assoc.Config{}).Upload(netsim.Endless)
	open(t, net, cubic, 0).Upload(netsim.Endless)
	open(t, net, cubic, 1).Upload(netsim.Endless)
	assert.InDelta(t, 0.5, float64(goodputs(net, ours)[0]/(40*mbit*payloadShare)), 0.15)
}

func TestTheQueueEmptiesWhenTheCompetitorLeaves(t *testing.T) {
	skipIfShort(t)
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
	skipIfShort(t)
	t.Parallel()
	shape := link(20*mbit, 15*ms, 400*ms)
	var waits []time.Duration
	for seed := range uint64(9) { // the queue depends much on when the second one starts
		net, shared := bottleneck(seed, shape, 2)
		early := open(t, net, assoc.Config{}).Upload(netsim.Endless)
		net.Run(2*time.Second + time.Duration(seed)*230*ms)
		rates := goodputs(net, early, open(t, net, assoc.Config{}).Upload(netsim.Endless))
		assert.InDelta(t, 0.5, float64(rates[0]/(rates[0]+rates[1])), 0.2)
		waits = append(waits, shared.Up.MeanWait())
	}
	t.Log(waits)
	assert.Less(t, percentile(waits, 50), 100*ms)
}

// The link is fast enough for windows to stay above their floor of four packets,
// at which all controllers are alike.
func TestBERPTakesLessThanUncoupledReno(t *testing.T) {
	skipIfShort(t)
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
