package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// fast is a link on which pacing lets packets go in batches.
var fast = link(50*mbit, 5*ms)

func TestOffloadIsGivenUpWhereBatchesVanish(t *testing.T) {
	for name, from := range map[string]time.Duration{"from the start": 0, "later": time.Second} {
		t.Run(name, func(t *testing.T) {
			net := netsim.NewTestbed(1, fast, lte)
			pair := open(t, net, assoc.Config{})
			net.After(from, func() {
				net.Tap(netsim.ClientIP(0), netsim.ServerIP, netsim.Filter(func(p *netsim.Packet) bool { return !p.Offloaded }))
			})
			flow := pair.Upload(netsim.Endless)
			net.Run(from + 3*time.Second)
			requireFills(t, net, flow, fast.Rate+lte.Rate)
			require.Len(t, eventsOf(pair.Client, assoc.OffloadStopped), 1)
			require.False(t, pathOn(t, pair, 0).Offload)
			require.True(t, pathOn(t, pair, 1).Offload)
			require.Equal(t, fullPacket, pathOn(t, pair, 0).PacketSize)
		})
	}
}

func TestOffloadStopsWhenTheSystemRefusesIt(t *testing.T) {
	net := netsim.NewTestbed(1, fast)
	pair := open(t, net, assoc.Config{})
	batched := 0
	tapUp(net, func(p *netsim.Packet) bool {
		if p.Offloaded {
			batched++
		}
		return true
	})
	flow := pair.Upload(2 << 20)
	require.True(t, net.RunUntil(func() bool { return batched > 0 }, time.Second))
	pair.Client.OffloadFailed(net.Now(), pathOn(t, pair, 0).Route)
	batched = 0
	finish(t, net, flow, time.Second)
	require.Zero(t, batched)
	require.Len(t, eventsOf(pair.Client, assoc.OffloadStopped), 1)
}
