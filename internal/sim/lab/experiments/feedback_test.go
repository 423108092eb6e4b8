package experiments

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// allDrops counts those of every link.
var allDrops = measure("", 0, func(r *lab.Result) float64 { return float64(r.Drops()) })

// fromTheStart leaves no warm-up out.
func fromTheStart(s lab.Scenario) lab.Scenario {
	s.Warmup = 0
	return s
}

func TestThreeStaggeredXCPFlowsFillTheLinkAndShareIt(t *testing.T) {
	s := staggered("aimd", "xcp", "xcp", "xcp")
	s.Duration = 16 * second
	assert.GreaterOrEqual(t, means(t, s, 1)(fairness), 0.99)
	whole := means(t, fromTheStart(s), 1)
	assert.GreaterOrEqual(t, whole(linkUse), 95.0)
	assert.Zero(t, whole(allDrops))
}

func TestEveryLawIsEfficientAndAllButMIMDAreFair(t *testing.T) {
	for law, fair := range map[string]bool{"simd": true, "simd4": true, "sqrt": true, "iiad": true, "mimd": false} {
		s := staggered(law, "xcp", "xcp")
		s.Flows[1].Start, s.Warmup, s.Duration = second, 2*second, 6*second
		mean := means(t, s, 1)
		assert.GreaterOrEqual(t, mean(linkUse), 95.0, law)
		assert.Zero(t, mean(allDrops), law)
		assert.Equal(t, fair, mean(fairness) > 0.95, "%s: %v", law, mean(fairness))
	}
}

func TestWFICCHoldsItsTargetAndTenFlowsAreEqual(t *testing.T) {
	for _, cc := range []sender{wficc, wficcEWA} {
		s := baseStation(cc, 10, 2.5*mbit, 50, 0.1)
		s.Duration, s.Links[0] = 110*second, behindRelay(relay("wficc"), s.Links[0])
		mean := means(t, s, 1)
		assert.InEpsilon(t, 15, mean(meanQueue), 0.3, cc)
		assert.Less(t, mean(spread), 5.0, cc)
		assert.Zero(t, means(t, fromTheStart(s), 1)(allDrops), cc)
	}
}

func TestLossNotificationKeepsWindowsAtFivePercentLoss(t *testing.T) {
	assert.Greater(t, means(t, uncongested(wficcELN, 5), 1)(totalGoodput), 1.1*means(t, uncongested(wficc, 5), 1)(totalGoodput))
	assert.InEpsilon(t, 50, means(t, congested(wficcELN, 1), 1)(meanQueue), 0.1)
	assert.Greater(t, means(t, congested(wficcELN, 5), 1)(meanQueue), 30.0)
	assert.Less(t, means(t, congested(wficc, 5), 1)(meanQueue), 20.0)
}

func TestWindowAdaptationEvensOutUnequalRoundTrips(t *testing.T) {
	assert.Less(t, means(t, unequalDelays(wficcEWA), 1)(spread), means(t, unequalDelays(wficc), 1)(spread)/5)
}
