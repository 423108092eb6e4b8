package experiments

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("minutes of virtual time")
	}
}

// means runs a scenario as the manual's tables do, and returns a function that
// gives a measure's mean.
func means(t *testing.T, s lab.Scenario, seeds int) func(lab.Measure) float64 {
	t.Helper()
	long(t)
	var runs []*lab.Result
	for n := range uint64(seeds) {
		r, err := s.Run(t.Context(), lab.DefaultSeed+n, false)
		require.NoError(t, err)
		runs = append(runs, r)
	}
	return func(m lab.Measure) (mean float64) {
		for _, r := range runs {
			mean += m.Of(r) / float64(seeds)
		}
		return mean
	}
}

func TestRenoKeepsUpWithShailendrasTransfers(t *testing.T) {
	for loss, thesis := range map[float64]float64{0: 131, 5: 203, 10: 254} {
		assert.LessOrEqual(t, means(t, twoLinks(library, 2*mbit, loss), 3)(transferTime), 1.2*thesis, "at %v%% loss", loss)
	}
}

func TestBERPFillsTwoCleanPaths(t *testing.T) {
	s := direct(controller("berp"), lab.Link{Rate: 10 * mbit, Queue: 84}, lab.Link{Rate: 10 * mbit, Queue: 84})
	s.Duration, s.Flows[0].Size = 40*second, 0
	assert.GreaterOrEqual(t, means(t, s, 1)(goodputShare(20*mbit)), 90.0)
}

func TestTargetDelayCutsLatePacketsByAThird(t *testing.T) {
	without, with := means(t, ownBursts.scenario(210*ms, "none"), 1), means(t, ownBursts.scenario(210*ms, "thesis"), 1)
	assert.Less(t, with(latePackets), without(latePackets)*2/3)
}

func TestRBCAHoldsDahalsLatencyWithoutDrops(t *testing.T) {
	for _, a := range []sender{rbcaAlone, controller("rbca").scheduledBy("primary")} {
		mean := means(t, twoDumbbells(a, 5), 2)
		assert.Zero(t, mean(drops), a)
		assert.InEpsilon(t, 0.124, mean(latency), 0.2, a)
	}
}

func TestSPCUsesBothPaths(t *testing.T) {
	assert.GreaterOrEqual(t, means(t, twoDumbbells(rbcaAndSPC, 5), 5)(bottleneckUse(2)), 85.0)
	assert.GreaterOrEqual(t, means(t, twoDumbbells(spcAlone, 5), 1)(bottleneckUse(2)), 82.0)
}

func TestSTPDKeepsTheQueueShortAndTheLinkFull(t *testing.T) {
	longestQueue := lab.LinkMeasures(0)[2]
	assert.LessOrEqual(t, means(t, overT1(20*ms, 14, 30*second, stpd), 2)(longestQueue), 3.0)
	assert.GreaterOrEqual(t, means(t, wireless(stpd, 1), 1)(goodputShare(t1Rate)), 90.0)
}

func TestSameSeedSameReport(t *testing.T) {
	long(t)
	report := func(seed uint64) string {
		r, err := rbccWireless.Report(t.Context(), lab.Options{Seed: seed, Seeds: 1})
		require.NoError(t, err)
		return r.Markdown()
	}
	first := report(1)
	assert.Equal(t, first, report(1))
	assert.NotEqual(t, first, report(2))
}

func TestEveryExperimentHasAPlaceInTheManual(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/results.md")
	require.NoError(t, err)
	for _, e := range All {
		assert.True(t, bytes.Contains(page, []byte("<!-- "+e.Name+" -->")), e.Name)
	}
}
