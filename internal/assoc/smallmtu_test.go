package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func narrow(mtu int) netsim.Shape {
	shape := link(10*mbit, 10*ms)
	shape.MTU = mtu
	return shape
}

// narrowShare is the most of a link with an MTU that sealed user data can be.
func narrowShare(mtu int) netsim.BitRate {
	return netsim.BitRate(mtu-16-28-12-28-24) / netsim.BitRate(mtu)
}

func TestALinkUnderTheBaseSizeIsUsedWithSmallerPackets(t *testing.T) {
	skipIfShort(t)
	directions(t, func(t *testing.T, start func(*netsim.Pair, int64) *netsim.Flow) {
		for _, mtu := range []int{576, 800, 1000, 1200} {
			net := netsim.NewTestbed(1, narrow(mtu))
			flow := start(open(t, net, assoc.Config{Protected: true}), netsim.Endless)
			net.Run(2 * time.Second)
			assert.Greater(t, net.Goodput(flow, 3*time.Second), 0.93*narrowShare(mtu)*10*mbit, "MTU %d", mtu)
			assert.NoError(t, flow.Err)
		}
	})
}

func TestDataInFlightSurvivesAFallToTheLeastMTU(t *testing.T) {
	for seed := range seeds(10) {
		net := netsim.NewTestbed(seed, lossy(narrow(9000), 0.01))
		pair := open(t, net, assoc.Config{MaxPacketSize: 8972, Protected: seed%2 == 0})
		flow := pair.Upload(3_000_000)
		net.Run(time.Second)
		net.Links[0].Change(func(s *netsim.Shape) { s.MTU = 576 })
		finish(t, net, flow, 30*time.Second)
		assert.Equal(t, assoc.TinyPacketSize, pathOn(t, pair, 0).PacketSize)
	}
}

// The lists in SACKs and reset requests are as long as their streams are many.
func TestManyStreamsEndOverTheLeastMTU(t *testing.T) {
	const streams = 1000
	net := netsim.NewTestbed(1, narrow(576))
	pair := open(t, net, assoc.Config{Protected: true, MaxStreams: 2*streams + 2})
	for range streams {
		st, err := pair.Client.Streams().Open()
		require.NoError(t, err)
		_, err = st.Write([]byte("x"))
		require.NoError(t, err)
		st.CloseRead()
		st.CloseWrite()
	}
	pair.Server.Run(func() {
		for set := pair.Server.Streams(); set.Acceptable(); {
			st := set.Accept()
			st.CloseRead()
			st.CloseWrite()
		}
	})
	pair.Client.Step()
	net.Run(10 * time.Second)
	for range streams {
		_, err := pair.Client.Streams().Open()
		require.NoError(t, err, "every id is free again")
	}
}

func TestAPeerOfVersion1GetsNoSmallParts(t *testing.T) {
	net := netsim.NewTestbed(1, narrow(1500))
	tapDown(net, alteringHellos(func(_ *wire.Init, o *wire.Offer) { o.Multipath.Version = 1 }))
	parts := 0
	tapUp(net, func(p *netsim.Packet) bool {
		for _, c := range chunksOf(p.Data) {
			if c.Type == wire.TypePathDataPart {
				require.Zero(t, wire.DataFlags(c.Flags)&wire.SmallParts)
				parts++
			}
		}
		return true
	})
	flow := open(t, net, assoc.Config{}).Upload(2_000_000)
	net.Run(500 * ms)
	net.Links[0].Up.MTU = assoc.SmallestPacketSize + 28
	finish(t, net, flow, 10*time.Second)
	assert.Positive(t, parts)
}
