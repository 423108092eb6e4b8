package scenarios

import (
	"cmp"
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const (
	ms   = time.Millisecond
	mbit = netsim.Mbit
	// payloadShare is the most of a link that user data can be.
	payloadShare = (1472.0 - 12 - 24) / 1500
)

var (
	setCount = flag.Uint64("sets", 24, "how many random sets of links to try")
	firstSet = flag.Uint64("first", 0, "the seed of the first set")
)

func eachSeed(f func(seed uint64)) {
	for seed := range uint64(scaled(int(*setCount))) {
		f(*firstSet + seed)
	}
}

func percentile[T cmp.Ordered](values []T, n int) T {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*n/100]
}

func open(t testing.TB, net *netsim.Testbed, cfg assoc.Config, links ...int) *netsim.Pair {
	t.Helper()
	pair, err := net.Dial(cfg, cfg, links...)
	require.NoError(t, err)
	require.NoError(t, pair.Open())
	return pair
}

func link(rate netsim.BitRate, delay, queue time.Duration) netsim.Shape {
	return netsim.Shape{Rate: rate, Delay: delay, Queue: rate.Bytes(queue)}
}

// skipIfShort is for long runs. They have one goroutine, so the race detector, which
// runs with -short, would gain nothing from them.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it simulates many seconds")
	}
}

// scaled is n, or one under -short.
func scaled(n int) int {
	if testing.Short() {
		return 1
	}
	return n
}

func medianOfThree(run func(seed uint64) float64) float64 {
	results := []float64{run(0), run(1), run(2)}
	slices.Sort(results)
	return results[1]
}
