package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const (
	fullPacket = 1500 - 28
	// mtuPrecision is how near to the MTU a search must come.
	mtuPrecision = 20
)

func requirePacketsFit(t *testing.T, p assoc.PathInfo, mtu int) {
	t.Helper()
	require.LessOrEqual(t, p.PacketSize, mtu-28)
	require.GreaterOrEqual(t, p.PacketSize, mtu-28-mtuPrecision)
}

func setMTU(l netsim.Duplex, mtu int) { l.Change(func(s *netsim.Shape) { s.MTU = mtu }) }

func TestEachPathFindsItsMTU(t *testing.T) {
	skipIfShort(t)
	for _, mtu := range []int{1228, 1280, 1420, 1492} {
		for _, cfg := range []assoc.Config{{}, {Protected: true}} {
			directions(t, func(t *testing.T, start starter) {
				net := laptop(1)
				setMTU(net.Links[1], mtu)
				pair, flow := cruising(t, net, cfg, start)
				requireFills(t, net, flow, wifi.Rate+lte.Rate)
				require.Equal(t, fullPacket, sendingOn(t, pair, 0).PacketSize)
				requirePacketsFit(t, sendingOn(t, pair, 1), mtu)
			})
		}
	}
}

func TestJumboPacketsNeedASetting(t *testing.T) {
	for setting, mtu := range map[int]int{0: 1500, 1200: 1228, 4000: 4028, assoc.LargestPacketSize: 9000} {
		net := netsim.NewTestbed(1, link(20*mbit, 10*ms))
		setMTU(net.Links[0], 9000)
		pair, flow := cruising(t, net, assoc.Config{MaxPacketSize: setting}, (*netsim.Pair).Upload)
		requireFills(t, net, flow, 20*mbit)
		requirePacketsFit(t, pathOn(t, pair, 0), mtu)
	}
}

func TestMTUShrinksWithoutICMPAndGrowsBack(t *testing.T) {
	for name, shapes := range map[string][]netsim.Shape{"only path": {lte}, "one of two": {lte, lte}} {
		t.Run(name, func(t *testing.T) {
			seeded(t, 2, func(t *testing.T, seed uint64, start starter) {
				net := netsim.NewTestbed(seed, shapes...)
				pair, flow := cruising(t, net, assoc.Config{}, start)
				setMTU(net.Links[0], 1300)
				net.Run(3 * time.Second)
				requireFills(t, net, flow, netsim.BitRate(len(shapes))*lte.Rate)
				requirePacketsFit(t, sendingOn(t, pair, 0), 1300)
				require.Less(t, flow.LongestStall, time.Second)

				setMTU(net.Links[0], 1500)
				net.Run(10 * time.Second)
				resized := eventsOf(senderOf(pair), assoc.PathResized)
				require.Equal(t, fullPacket, resized[len(resized)-1].Path.PacketSize)
			})
		})
	}
}

func TestFailoverToASmallerMTU(t *testing.T) {
	seeded(t, 3, func(t *testing.T, seed uint64, start starter) {
		net := laptop(seed)
		setMTU(net.Links[1], 1280)
		_, flow := cruising(t, net, assoc.Config{}, start)
		net.Links[0].SetDown(true)
		net.Run(time.Second)
		requireFills(t, net, flow, lte.Rate)
		require.LessOrEqual(t, flow.LongestStall, 200*ms)
	})
}

func TestLinkBelowTheBaseSizeAddsToTheOther(t *testing.T) {
	net := laptop(1)
	setMTU(net.Links[0], 1100)
	pair, flow := cruising(t, net, assoc.Config{}, (*netsim.Pair).Upload)
	net.Run(2 * time.Second)
	requireFills(t, net, flow, lte.Rate+0.97*wifi.Rate)
	require.InDelta(t, 1100-28, pathOn(t, pair, 0).PacketSize, 16)
}

func TestLossAndOutagesShrinkNoMTUAndStopNoOffload(t *testing.T) {
	skipIfShort(t)
	for name, harm := range map[string]func(*netsim.Testbed){
		"random": func(net *netsim.Testbed) { net.Links[0].Change(func(s *netsim.Shape) { s.Loss = 0.2 }) },
		"bursts": func(net *netsim.Testbed) {
			net.Links[0].Change(func(s *netsim.Shape) { s.Loss, s.BurstLength = 0.1, 8 })
		},
		"outages": func(net *netsim.Testbed) {
			net.Every(1300*ms, func() { net.Links[0].SetDown(!net.Links[0].Up.Down) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds(10) {
				net := netsim.NewTestbed(seed, link(30*mbit, 5*ms))
				pair := open(t, net, assoc.Config{})
				flow := pair.Upload(15 << 20)
				net.Run(200 * ms)
				harm(net)
				finish(t, net, flow, 10*time.Minute)
				require.Len(t, eventsOf(pair.Client, assoc.PathResized), 1, "seed %d", seed)
				require.True(t, pathOn(t, pair, 0).Offload, "seed %d", seed)
			}
		})
	}
}

func TestAStandardAssociationKeepsToTheSmallestPacketSize(t *testing.T) {
	net := netsim.NewTestbed(1, link(100*mbit, 50*ms))
	largest, packets := 0, 0
	tapUp(net, func(p *netsim.Packet) bool {
		largest, packets = max(largest, len(p.Data)), packets+1
		return packets < 2000 || packets > 3000 || packets%2 == 0 // more gaps than a SACK can list
	})
	largestSack := 0
	tapDown(net, func(p *netsim.Packet) bool {
		largestSack = max(largestSack, len(p.Data))
		return true
	})
	pair := open(t, net, assoc.Config{Standard: true, MaxPacketSize: assoc.SmallestPacketSize + 3})
	finish(t, net, pair.Upload(8<<20), time.Minute)
	require.Equal(t, assoc.SmallestPacketSize, largest)
	require.InDelta(t, assoc.SmallestPacketSize-50, largestSack, 50)
}
