package assoc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func upTo(r *rand.Rand, d time.Duration) time.Duration { return time.Duration(r.Int64N(int64(d))) }

// faultyShape has each fault with an even chance.
func faultyShape(r *rand.Rand) netsim.Shape {
	maybe := func(limit float64) float64 { return pick(r, 0, limit*r.Float64()) }
	return netsim.Shape{
		Rate: netsim.BitRate(math.Pow(100, r.Float64())) * mbit / 2, Delay: ms + upTo(r, 150*ms), Jitter: pick(r, 0, upTo(r, 20*ms)),
		Queue: 3000 + r.IntN(200_000), Loss: pick(r, 0, 0.2*r.Float64(), 0.2), BurstLength: maybe(4),
		Reorder: maybe(0.2), ReorderDelay: upTo(r, 100*ms), Duplicate: maybe(0.1), Corrupt: maybe(0.03),
		MTU: pick(r, 0, 0, 1280, 1400),
	}
}

// faultyNetwork has one to four links, with outages and MTUs that shrink.
func faultyNetwork(seed uint64) *netsim.Testbed {
	net := netsim.NewTestbed(seed)
	r := net.Rand
	for range 1 + r.IntN(4) {
		d := netsim.Duplex{Up: net.NewLink(faultyShape(r)), Down: net.NewLink(faultyShape(r))}
		net.AddLink(d)
		for range r.IntN(3) {
			side, from := pick(r, d.Up, d.Down), upTo(r, 5*time.Second)
			net.At(from, func() { side.Down = true })
			net.At(from+upTo(r, 3*time.Second), func() { side.Down = false })
		}
		if r.IntN(4) == 0 {
			net.At(upTo(r, 3*time.Second), func() { d.Change(func(s *netsim.Shape) { s.MTU = 1260 }) })
		}
	}
	return net
}

func randomConfig(t *testing.T, r *rand.Rand) assoc.Config {
	cfg := pick(r, assoc.Config{}, assoc.Config{}, assoc.Config{}, assoc.Config{Protected: true, KeyLife: 100_000}, assoc.Config{Standard: true}, plainSCTP)
	var err error
	cfg.Congestion, err = congestion.ByName(pick(r, "bbr", "bbr", "berp", "reno", "lia", "olia", "cubic"))
	require.NoError(t, err)
	cfg.Scheduler, err = pathmgr.ByName(pick(r, "minmax", "minmax", "spc", "txcwnd", "roundrobin", "primary", "redundant"))
	require.NoError(t, err)
	cfg.Retransmit, err = retransmit.ByName(pick(r, retransmit.Names()...))
	require.NoError(t, err)
	cfg.FirstTSN = math.MaxUint32 - wire.TSN(r.IntN(100))
	cfg.ReceiveBuffer, cfg.SendBuffer = pick(r, 0, 0, 16<<10, 64<<10), pick(r, 0, 0, 16<<10)
	cfg.HandshakeTimeout = time.Minute
	return cfg
}

func TestEveryByteArrivesOnceAndInOrder(t *testing.T) {
	for seed := range seeds(1000) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			net := faultyNetwork(seed)
			pair := dial(t, net, randomConfig(t, net.Rand))
			up, down := pair.Upload(1+net.Rand.Int64N(400_000)), pair.Download(1+net.Rand.Int64N(100_000))
			finish(t, net, up, 20*time.Minute)
			finish(t, net, down, 20*time.Minute)

			closer := pick(net.Rand, pair.Client, pair.Server)
			closer.Shutdown()
			closer.Step()
			require.True(t, net.RunUntil(func() bool { return pair.Client.Closed() && pair.Server.Closed() }, 2*time.Minute), "shutdown")
			for _, e := range []*netsim.Endpoint{pair.Client, pair.Server} {
				require.True(t, e.Delivered())
				require.Zero(t, e.Memory())
			}
		})
	}
}

func TestSameSeedSameRun(t *testing.T) {
	run := func() []assoc.PathInfo {
		net := faultyNetwork(7)
		pair := dial(t, net, assoc.Config{})
		finish(t, net, pair.Upload(1<<20), 10*time.Minute)
		return pair.Client.Paths()
	}
	require.Equal(t, run(), run())
}
