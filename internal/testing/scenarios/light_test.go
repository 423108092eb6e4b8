package scenarios

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// lightStream writes 1,000 bytes every 10 ms. It returns the 99th percentile of their
// delay, and the bytes on the links for each one written.
func lightStream(t *testing.T, seed uint64, set []shakyLink, scheduler pathmgr.Factory) (p99 time.Duration, cost float64) {
	const size, interval = 1000, 10 * ms
	net := shakyNetwork(seed, set...)
	pair := open(t, net, assoc.Config{Scheduler: scheduler})
	var writtenAt, delays []time.Duration
	buf, received := make([]byte, size), 0
	pair.Server.Run(func() {
		for n, err := pair.Server.Streams().Zero().Read(buf); err == nil; n, err = pair.Server.Streams().Zero().Read(buf) {
			for received += n; len(delays) < received/size; {
				delays = append(delays, net.Now()-writtenAt[len(delays)])
			}
		}
	})
	net.Every(interval, func() {
		writtenAt = append(writtenAt, net.Now())
		_, err := pair.Client.Streams().Zero().Write(buf)
		require.NoError(t, err)
		pair.Client.Step()
	})
	net.Run(warmUp + measured - net.Now())
	for _, l := range net.Links {
		cost += float64(l.Up.Bytes) / float64(size*len(writtenAt))
	}
	return percentile(delays[warmUp/interval:], 99), cost
}

func TestALightStreamOverShakyLinks(t *testing.T) {
	t.Parallel()
	var beyond []time.Duration
	var costs []float64
	eachSeed(func(seed uint64) {
		set := drawShakySet(seed)
		ours, cost := lightStream(t, seed, set, pathmgr.MinMax{})
		redundant, _ := lightStream(t, seed, set, pathmgr.Redundant{})
		beyond, costs = append(beyond, ours-redundant), append(costs, cost)
		t.Logf("set %d: %v against %v, at a cost of %.2f: %v", seed, ours.Round(ms), redundant.Round(ms), cost, set)
		assert.Less(t, cost, 1.5, "set %d: %v", seed, set)
	})
	t.Logf("delay beyond redundant's: median %v, 95th percentile %v; cost: median %.2f, most %.2f",
		percentile(beyond, 50).Round(ms), percentile(beyond, 95).Round(ms), percentile(costs, 50), percentile(costs, 100))
	if !testing.Short() {
		assert.Less(t, percentile(beyond, 50), 20*ms)
	}
}
