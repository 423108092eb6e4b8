package assoc_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

func copiesSent(p assoc.PathInfo) int64 { return p.Copies }
func timeouts(p assoc.PathInfo) int64   { return p.Timeouts }

func TestUnequalDelaysCauseNoRetransmission(t *testing.T) {
	for _, name := range []string{"minmax", "roundrobin"} {
		t.Run(name, func(t *testing.T) {
			directions(t, func(t *testing.T, start starter) {
				net := netsim.NewTestbed(1, netsim.Shape{Rate: 5 * mbit, Delay: 10 * ms}, netsim.Shape{Rate: 5 * mbit, Delay: 200 * ms})
				pair := open(t, net, scheduledBy(t, name))
				flow := start(pair, 10<<20)
				finish(t, net, flow, time.Minute)
				net.Run(time.Second)
				require.Greater(t, sendingOn(t, pair, 1).BytesAcked, flow.Size/4, "the slow path's share")
				require.Zero(t, total(senderOf(pair), retransmissions))
				if name == "roundrobin" {
					require.Zero(t, total(senderOf(pair), copiesSent))
					require.Zero(t, pair.Client.Stats().Duplicates+pair.Server.Stats().Duplicates)
				}
			})
		})
	}
}

func TestLostSacksMakeNoLostChunkCountAsReceived(t *testing.T) {
	for seed := range seeds(20) {
		ample := netsim.Shape{Rate: 5 * mbit, Delay: 10 * ms}
		net := netsim.NewTestbed(seed, ample, ample)
		pair := open(t, net, scheduledBy(t, "roundrobin"))
		var passed, dropped int64 // in bytes of data chunks
		tapUp(net, func(p *netsim.Packet) bool {
			tally := &passed
			if carries(p, wire.TypePathData) && net.Rand.Float64() < 0.05 {
				tally = &dropped
			}
			for _, c := range chunksOf(p.Data) {
				if c.Type == wire.TypePathData || c.Type == wire.TypePathDataPart {
					*tally += int64(wire.ChunkHeaderSize + wire.Padded(len(c.Value)))
				}
			}
			return tally == &passed
		})
		tapDown(net, func(p *netsim.Packet) bool { return !carries(p, wire.TypePathSack) || net.Rand.Float64() >= 0.3 })
		finish(t, net, pair.Upload(500_000), time.Minute)
		net.Run(5 * time.Second)

		require.True(t, pair.Client.Delivered(), "seed %d", seed)
		require.LessOrEqual(t, total(pair.Client, func(p assoc.PathInfo) int64 { return p.BytesAcked }), passed, "seed %d", seed)
		require.GreaterOrEqual(t, total(pair.Client, func(p assoc.PathInfo) int64 { return p.BytesLost }), dropped, "seed %d", seed)
		require.Less(t, passed, int64(550_000), "seed %d: a later SACK makes up for a lost one", seed)
	}
}

// dropData loses the client's data packets whose numbers, from one, are given.
func dropData(net *netsim.Testbed, numbers ...int) {
	seen := 0
	tapUp(net, func(p *netsim.Packet) bool {
		if !carries(p, wire.TypePathData) {
			return true
		}
		seen++
		return !slices.Contains(numbers, seen)
	})
}

func TestLossIsRepairedWithoutATimeout(t *testing.T) {
	const (
		rtt     = 40 * ms
		packets = 6
		size    = packets * (assoc.BasePacketSize - 12 - 24)
	)
	run := func(lost ...int) (time.Duration, assoc.PathInfo) {
		net := netsim.NewTestbed(1, link(100*mbit, rtt/2))
		pair := open(t, net, assoc.Config{MaxPacketSize: assoc.BasePacketSize})
		dropData(net, lost...)
		flow := pair.Upload(size)
		finish(t, net, flow, time.Second)
		net.Run(time.Second)
		return flow.Finished - flow.Started, pathOn(t, pair, 0)
	}
	clean, _ := run()
	// A tail probe allows for a delayed SACK, and for a variance that starts at
	// half the round trip (RFC 6298, 2.2).
	const probe = 3*rtt + sack.MaxDelay
	for name, c := range map[string]struct {
		lost  []int
		delay time.Duration
	}{
		"three reports":  {[]int{2}, rtt + rtt/4},
		"one report":     {[]int{packets - 1}, rtt + rtt/2},
		"the last":       {[]int{packets}, rtt + probe},
		"the whole tail": {[]int{packets - 2, packets - 1, packets}, 2*rtt + probe},
		"the repair too": {[]int{2, packets + 1}, rtt + probe},
	} {
		took, p := run(c.lost...)
		assert.LessOrEqual(t, took, clean+c.delay, name)
		assert.EqualValues(t, len(c.lost), p.Retransmissions, name)
		assert.Zero(t, p.Timeouts, name)
	}
}

func TestTimeoutsBackOffDuringAnOutage(t *testing.T) {
	const outage = 10 * time.Second
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, wifi)
		pair, flow := cruising(t, net, cfg, (*netsim.Pair).Upload)
		net.Links[0].SetDown(true)
		net.Run(time.Second)
		before := net.Links[0].Up.Refused
		net.Run(outage - time.Second)
		// The wait doubles from 200 ms to 2 s, and heartbeats are 500 ms apart, on two ports.
		// As the last resort, the path also gets an initial window.
		require.InDelta(t, 7, total(pair.Client, timeouts), 2)
		require.Less(t, net.Links[0].Up.Refused-before, int64(50+32))

		net.Links[0].SetDown(false)
		net.Run(2 * time.Second)
		require.Less(t, flow.LongestStall, outage+time.Second)
		requireFills(t, net, flow, wifi.Rate)
	})
}

func TestSuddenDelayDoesNotCostTheWindow(t *testing.T) {
	net := netsim.NewTestbed(1, wifi)
	pair, flow := cruising(t, net, assoc.Config{}, (*netsim.Pair).Upload)
	net.Links[0].Down.Delay += 400 * ms
	net.Run(10 * ms)
	net.Links[0].Down.Delay = wifi.Delay
	net.Run(600 * ms)
	require.NotZero(t, total(pair.Client, timeouts))
	requireFills(t, net, flow, wifi.Rate)
}
