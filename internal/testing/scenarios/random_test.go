package scenarios

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const (
	warmUp   = 4 * time.Second
	measured = 12 * time.Second
)

// randomLink has a second rate, for the second half of the measurement.
type randomLink struct {
	netsim.Shape
	laterRate netsim.BitRate
}

type linkSet []randomLink

// drawSet returns 2 to 4 links. Rates of 1 to 200 Mbit/s, round trips of 2 to
// 300 ms, and queues from a quarter of a round trip to a second are log-uniform.
// Half of the links lose up to 5% each way, and a quarter change their rate.
// All have a little jitter, so that no two seeds run alike.
func drawSet(seed uint64) linkSet {
	r := dice{rand.New(rand.NewPCG(seed, 0))}
	set := make(linkSet, 2+r.IntN(3))
	for i := range set {
		l := &set[i]
		l.Rate, l.Delay = netsim.BitRate(r.between(1, 200))*mbit, time.Duration(r.between(1, 150)*float64(ms))
		l.Queue = max(l.Rate.Bytes(time.Duration(r.between(float64(l.Delay/2), float64(time.Second)))), 10*1500)
		l.Jitter = ms/4 + l.Delay/50
		if r.IntN(2) == 0 {
			l.Loss = 0.05 * r.Float64()
		}
		l.laterRate = l.Rate
		if r.IntN(4) == 0 {
			l.laterRate = min(max(l.Rate*netsim.BitRate(r.between(0.25, 4)), mbit), 200*mbit)
		}
	}
	return set
}

func (s linkSet) String() string {
	var b strings.Builder
	for _, l := range s {
		fmt.Fprintf(&b, "[%.1f>%.1f Mbit/s, %v round trip, %v queue, %.1f%% loss]", l.Rate/mbit, l.laterRate/mbit,
			(2 * l.Delay).Round(ms), l.Rate.Time(l.Queue).Round(ms), 100*l.Loss)
	}
	return b.String()
}

func (l randomLink) meanRate() netsim.BitRate { return (l.Rate + l.laterRate) / 2 }

func (s linkSet) network(seed uint64) *netsim.Testbed {
	net := netsim.NewTestbed(seed)
	for _, l := range s {
		net.AddLink(net.NewDuplex(l.Shape))
	}
	return net
}

func (s linkSet) goodput(t *testing.T, seed uint64) netsim.BitRate {
	net := s.network(seed)
	flow := open(t, net, assoc.Config{}).Upload(netsim.Endless)
	net.Run(warmUp)
	before := net.Goodput(flow, measured/2)
	for i, l := range s {
		net.Links[i].Change(func(shape *netsim.Shape) { shape.Rate = l.laterRate })
	}
	after := net.Goodput(flow, measured/2)
	require.NoError(t, flow.Err)
	return (before + after) / 2
}

func eachSet(f func(seed uint64, set linkSet)) {
	eachSeed(func(seed uint64) { f(seed, drawSet(seed)) })
}

func TestBulkOverRandomLinks(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	var ofSum, ofBest []float64
	eachSet(func(seed uint64, set linkSet) {
		together := set.goodput(t, seed)
		var sum, best netsim.BitRate
		for _, l := range set {
			sum += l.meanRate()
			// A link that could not beat the result at its full rate need not be run.
			if l.meanRate()*payloadShare > together {
				best = max(best, linkSet{l}.goodput(t, seed))
			} else {
				best = max(best, l.meanRate()*payloadShare)
			}
		}
		ofSum, ofBest = append(ofSum, float64(together/sum)), append(ofBest, float64(together/best))
		t.Logf("set %d: %.3f of the sum, %.3f of the best: %v", seed, together/sum, together/best, set)
		assert.GreaterOrEqual(t, together/best, netsim.BitRate(0.95), "set %d: %v", seed, set)
	})
	slices.Sort(ofSum)
	median := ofSum[len(ofSum)/2]
	t.Logf("of the sum: median %.3f, tenth percentile %.3f, least %.3f; of the best: least %.3f", median, ofSum[len(ofSum)/10], ofSum[0], slices.Min(ofBest))
	if !testing.Short() {
		assert.GreaterOrEqual(t, median, 0.90)
	}
}

// objectTime is the mean time for an object, on a connection that has just opened.
func (s linkSet) objectTime(t *testing.T, size int64, seeds uint64) (mean time.Duration) {
	for seed := range seeds {
		net := s.network(seed)
		pair := open(t, net, assoc.Config{})
		net.Run(2 * time.Second) // for all paths to join, so that the slow ones can do harm
		flow := pair.Upload(size)
		require.True(t, net.RunUntil(flow.Done, time.Minute))
		require.NoError(t, flow.Err)
		mean += (flow.Finished - flow.Started) / time.Duration(seeds)
	}
	return mean
}

func TestObjectsOverRandomLinks(t *testing.T) {
	for size, seeds := range map[int64]uint64{100_000: 60, 1_000_000: 20} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			t.Parallel()
			var ratios []float64
			eachSet(func(seed uint64, set linkSet) {
				together, best := set.objectTime(t, size, seeds), time.Hour
				for _, l := range set {
					if least := l.Delay + l.Rate.Time(int(size)); least < best {
						best = min(best, linkSet{l}.objectTime(t, size, seeds))
					}
				}
				ratio := together.Seconds() / best.Seconds()
				ratios = append(ratios, ratio)
				assert.LessOrEqual(t, ratio, 1.10, "set %d: %v against %v: %v", seed, together, best, set)
			})
			slices.Sort(ratios)
			t.Logf("time against the best link's: median %.3f, most %.3f", ratios[len(ratios)/2], slices.Max(ratios))
		})
	}
}
