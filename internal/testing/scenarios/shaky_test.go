package scenarios

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// block is what a reader waits for.
const block = 16 << 10

// offered returns the rate that links can carry while a run is measured, and the
// longest that they take for a block.
func offered(set ...shakyLink) (rate netsim.BitRate, floor time.Duration) {
	var carried []float64 // by the end of each millisecond
	total, from := 0.0, 0
	for at := warmUp; at < warmUp+measured; at += ms {
		for _, l := range set {
			total += l.capacity(at)
		}
		carried = append(carried, total)
		for total-carried[from] >= block/payloadShare {
			from++
		}
		floor = max(floor, time.Duration(len(carried)-from)*ms)
	}
	return netsim.RateOf(int64(total), measured), floor
}

func bulkOver(t *testing.T, seed uint64, set ...shakyLink) (goodput netsim.BitRate, stall time.Duration) {
	net := shakyNetwork(seed, set...)
	flow := open(t, net, assoc.Config{}).Upload(netsim.Endless)
	flow.Block = block
	net.Run(warmUp - net.Now())
	flow.LongestStall = 0
	goodput = net.Goodput(flow, measured)
	require.NoError(t, flow.Err)
	return goodput, flow.LongestStall
}

func TestBulkOverShakyLinks(t *testing.T) {
	t.Parallel()
	var ofSum, ofBest []float64
	var overFloor []time.Duration
	eachSeed(func(seed uint64) {
		set := drawShakySet(seed)
		together, stall := bulkOver(t, seed, set...)
		sum, floor := offered(set...)
		var best netsim.BitRate
		for _, l := range set {
			alone, _ := offered(l)
			// A link that could not beat the result at its full rate need not be run.
			if alone *= payloadShare; alone > together {
				alone, _ = bulkOver(t, seed, l)
			}
			best = max(best, alone)
		}
		ofSum, ofBest, overFloor = append(ofSum, float64(together/sum)), append(ofBest, float64(together/best)), append(overFloor, stall-floor)
		t.Logf("set %d: %.3f of the sum, %.3f of the best, a stall of %v over the floor: %v", seed, together/sum, together/best, (stall - floor).Round(ms), set)
		assert.GreaterOrEqual(t, together/best, netsim.BitRate(0.95), "set %d: %v", seed, set)
	})
	t.Logf("of the sum: median %.3f, tenth percentile %.3f, least %.3f; of the best: least %.3f; stall over the floor: median %v, 95th percentile %v, most %v",
		percentile(ofSum, 50), percentile(ofSum, 10), slices.Min(ofSum), slices.Min(ofBest),
		percentile(overFloor, 50).Round(ms), percentile(overFloor, 95).Round(ms), slices.Max(overFloor).Round(ms))
	if !testing.Short() {
		assert.GreaterOrEqual(t, percentile(ofSum, 50), 0.90)
		assert.LessOrEqual(t, percentile(overFloor, 95), 250*ms)
	}
}
