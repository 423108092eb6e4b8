package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	ms   = time.Millisecond
	mbit = netsim.Mbit
)

// link is a clean link whose queue holds a round trip.
func link(rate netsim.BitRate, delay time.Duration) netsim.Shape {
	return netsim.Shape{Rate: rate, Delay: delay, Queue: max(rate.Bytes(2*delay), 15000)}
}

func lossy(shape netsim.Shape, loss float64) netsim.Shape {
	shape.Loss = loss
	return shape
}

// twin is a network of two equal links.
func twin(seed uint64) *netsim.Testbed {
	return netsim.NewTestbed(seed, link(10*mbit, 10*ms), link(10*mbit, 10*ms))
}

// payloadShare is the most of a link that user data can be.
const payloadShare = (1472.0 - 12 - 24) / 1500

func dial(t testing.TB, net *netsim.Testbed, cfg assoc.Config, links ...int) *netsim.Pair {
	t.Helper()
	pair, err := net.Dial(cfg, cfg, links...)
	require.NoError(t, err)
	return pair
}

// open returns an association whose paths have had the time to join.
func open(t testing.TB, net *netsim.Testbed, cfg assoc.Config, links ...int) *netsim.Pair {
	t.Helper()
	pair := dial(t, net, cfg, links...)
	require.NoError(t, pair.Open())
	net.Run(time.Second)
	return pair
}

// underLoad has a listener keep no state before a cookie.
func underLoad(l *netsim.Listener) { l.Limit = 3 }

func finish(t testing.TB, net *netsim.Testbed, flow *netsim.Flow, limit time.Duration) {
	t.Helper()
	net.RunUntil(flow.Done, limit)
	require.NoError(t, flow.Err)
	require.Equal(t, flow.Size, flow.Received, "bytes received by %v", net.Now())
}

// modes runs a test in multipath mode, and in both standard ones.
func modes(t *testing.T, test func(*testing.T, assoc.Config)) {
	t.Run("multipath", func(t *testing.T) { test(t, assoc.Config{}) })
	t.Run("interleaved", func(t *testing.T) { test(t, assoc.Config{Standard: true}) })
	t.Run("plain", func(t *testing.T) { test(t, plainSCTP) })
}

var plainSCTP = assoc.Config{Standard: true, Withheld: wire.Interleaving | wire.InterleavedForward}

// directions runs a test with an upload and with a download. -short leaves out the download.
func directions(t *testing.T, test func(t *testing.T, start func(*netsim.Pair, int64) *netsim.Flow)) {
	t.Run("up", func(t *testing.T) { test(t, (*netsim.Pair).Upload) })
	if !testing.Short() {
		t.Run("down", func(t *testing.T) { test(t, (*netsim.Pair).Download) })
	}
}

func total(e *netsim.Endpoint, count func(assoc.PathInfo) int64) (sum int64) {
	for _, p := range e.Paths() {
		sum += count(p)
	}
	return sum
}

func retransmissions(p assoc.PathInfo) int64 { return p.Retransmissions }

// pathOn returns the client's path over a link.
func pathOn(t testing.TB, pair *netsim.Pair, link int) assoc.PathInfo {
	t.Helper()
	for _, p := range pair.Client.Paths() {
		if p.Route.Local.Addr() == netsim.ClientIP(link) {
			return p
		}
	}
	require.FailNow(t, "no path", "on link %d", link)
	return assoc.PathInfo{}
}

func activePaths(e *netsim.Endpoint) (n int) {
	for _, p := range e.Paths() {
		if p.State == pathmgr.Active {
			n++
		}
	}
	return n
}

// chunksOf decodes a packet that is in the clear.
func chunksOf(packet []byte) (chunks []wire.Chunk) {
	_, rest, _ := wire.ParsePacket(packet)
	for len(rest) > 0 {
		var c wire.Chunk
		c, rest = rest.Next()
		chunks = append(chunks, c)
	}
	return chunks
}

func carries(p *netsim.Packet, t wire.ChunkType) bool {
	for _, c := range chunksOf(p.Data) {
		if c.Type == t {
			return true
		}
	}
	return false
}

// tapUp and tapDown filter one direction of every link.
func tapUp(net *netsim.Testbed, f netsim.Filter) {
	for i := range net.Links {
		net.Tap(netsim.ClientIP(i), netsim.ServerIP, f)
	}
}

func tapDown(net *netsim.Testbed, f netsim.Filter) {
	for i := range net.Links {
		net.Tap(netsim.ServerIP, netsim.ClientIP(i), f)
	}
}

// seeds is the number of seeds for a property, which -short cuts to a tenth.
func seeds(n uint64) uint64 {
	if testing.Short() {
		return max(n/10, 1)
	}
	return n
}

// skipIfShort keeps a long simulation out of the race detector's run, which it has no
// goroutines for.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
}
