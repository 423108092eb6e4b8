package experiments

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

func TestFlowDivisionMatchesTheIndependentSolution(t *testing.T) {
	r, err := flowDivision.Report(t.Context(), lab.Options{})
	require.NoError(t, err)
	assert.Contains(t, r.Markdown(), "| end to end | min-max | 155.3 | 504.1 | 770.6 |")
	assert.Contains(t, r.Markdown(), "| link by link | weighted average | 68.5 | 487.8 | 873.7 |")
}

func TestFlowDivSettlesNearTheOptimum(t *testing.T) {
	for _, c := range divisionCases() {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			optimum, err := c.optimum()
			require.NoError(t, err)
			mean := means(t, c.scenario(), 1)
			for i, share := range optimum {
				assert.InDelta(t, float64(share.Load), mean(pathLoad(i)), float64(c.load)/10, "path %d", i+1)
			}
		})
	}
}

func randomNetwork(r *rand.Rand) (n flowdiv.Network) {
	n.Paths = make([]flowdiv.Path, 2+r.IntN(3))
	for i := range n.Paths {
		for range 1 + r.IntN(3) {
			capacity := flowdiv.Load(200 + r.IntN(1000))
			n.Paths[i] = append(n.Paths[i], flowdiv.Link{
				Capacity: capacity, Background: capacity * flowdiv.Load(r.IntN(4)) / 10, Delay: time.Duration(r.IntN(15)) * time.Millisecond,
			})
		}
	}
	return n
}

// Paths with much the same delay can trade load at little cost, so it is the delay that
// must be near the optimum.
func TestFlowDivComesNearTheLeastDelayOnRandomNetworks(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 1))
		n := randomNetwork(r)
		capacity, err := n.Capacity()
		require.NoError(t, err)
		c := divisionCase{load: capacity * flowdiv.Load(0.3+0.5*r.Float64()), before: n, after: n}
		optimum, err := c.optimum()
		require.NoError(t, err)
		least := slices.MaxFunc(optimum, func(a, b flowdiv.Share) int { return int(a.Load - b.Load) }).Delay

		s := c.scenario()
		s.Duration, s.Warmup, s.Flows[0].Configure = 10*second, 5*second, nil // with the default controller
		assert.Less(t, means(t, s, 1)(messageDelay), 1.3*1000*least.Seconds(), "seed %d", seed)
	}
}

func TestFlowDivHoldsItsTargetDelayOnAFullLink(t *testing.T) {
	mean := means(t, ownQueue.scenario(210*ms, "flowdiv"), 1)
	assert.InEpsilon(t, 210, mean(packetDelay), 0.1)
	assert.Greater(t, mean(goodputShare(2*mbit)), 90.0)
}

func TestATargetLeavesEveryKindOfControllerItsLink(t *testing.T) {
	for _, cc := range []string{"bbr", "reno", "stpd"} {
		s := direct(controller(cc).scheduledBy("flowdiv:target=60ms"), lab.Link{Rate: 10 * mbit, Queue: 200})
		s.Duration, s.Warmup, s.Flows[0].Size = 20*second, 10*second, 0
		mean := means(t, s, 1)
		assert.Greater(t, mean(goodputShare(10*mbit)), 90.0, cc)
		assert.Less(t, mean(packetDelay), 66.0, cc)
	}
}

func TestFlowDivLeavesAPathWhoseRouteHasGrownLonger(t *testing.T) {
	s := direct(controller("bbr").scheduledBy("flowdiv"), lab.Link{Rate: 10 * mbit}, lab.Link{Rate: 10 * mbit})
	s.Links[0].Delay, s.Links[0].Changes = 10*ms, []lab.Change{{At: 3 * second, Delay: new(200 * ms)}}
	s.Duration, s.Warmup = 20*second, 6*second
	s.Flows[0].Size, s.Flows[0].Rate = 0, mbit
	assert.Less(t, means(t, s, 1)(messageDelay), 55.0, "the other path takes 51 ms")
}
