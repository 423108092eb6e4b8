package assoc_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// behindNATs puts each of a testbed's links behind a NAT of its own.
func behindNATs(net *netsim.Testbed) (nats []*netsim.NAT) {
	for i, l := range net.Links {
		nats = append(nats, net.NewNAT(netip.AddrFrom4([4]byte{203, 0, 113, byte(1 + i)})))
		nats[i].Connect(netsim.ClientIP(i), netsim.ServerIP, l)
	}
	return nats
}

func remotesOf(e *netsim.Endpoint) (remotes []netip.AddrPort) {
	for _, p := range e.Paths() {
		remotes = append(remotes, p.Route.Remote)
	}
	return remotes
}

func TestFlowSurvivesRebindingOfEveryNAT(t *testing.T) {
	for _, cfg := range []assoc.Config{{}, {Protected: true}} {
		seeded(t, 3, func(t *testing.T, seed uint64, start starter) {
			net := laptop(seed)
			nats := behindNATs(net)
			pair, flow := cruising(t, net, cfg, start)
			nats[0].Rebind()
			nats[1].Rebind()
			net.Run(2 * time.Second)
			requireFills(t, net, flow, wifi.Rate+lte.Rate)
			require.Len(t, eventsOf(pair.Server, assoc.PathRebound), 2)
			// Nothing reaches a client until it speaks.
			require.LessOrEqual(t, flow.LongestStall, map[bool]time.Duration{true: 300 * ms, false: time.Second}[senderOf(pair) == pair.Client])
		})
	}
}

func TestFlowSurvivesANewPublicAddress(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := netsim.NewTestbed(1, wifi)
		old := behindNATs(net)[0]
		pair, flow := cruising(t, net, assoc.Config{}, start)
		old.Rebind()
		public := netip.MustParseAddr("192.0.2.1")
		net.NewNAT(public).Connect(netsim.ClientIP(0), netsim.ServerIP, net.Links[0])
		net.Run(2 * time.Second)
		requireFills(t, net, flow, wifi.Rate)
		require.Less(t, flow.LongestStall, time.Second)
		require.Equal(t, public, pair.Server.Paths()[0].Route.Remote.Addr())
	})
}

func TestNewMappingGetsNoDataUntilItIsValidated(t *testing.T) {
	net := netsim.NewTestbed(1, wifi)
	nat := behindNATs(net)[0]
	pair, flow := cruising(t, net, assoc.Config{}, (*netsim.Pair).Download)
	old, withholding := remotesOf(pair.Server), true
	net.Tap(netsim.ClientIP(0), netsim.ServerIP, netsim.Filter(func(p *netsim.Packet) bool { return !withholding || !carries(p, wire.TypeJoin) }))
	net.Tap(netsim.ServerIP, nat.Public, netsim.Filter(func(p *netsim.Packet) bool {
		if withholding && p.To != old[0] {
			require.Equal(t, wire.TypeChallenge, chunksOf(p.Data)[0].Type)
		}
		return true
	}))
	nat.Rebind()
	net.Run(5 * time.Second)
	require.Equal(t, old, remotesOf(pair.Server))

	withholding = false
	net.Run(2 * time.Second)
	requireFills(t, net, flow, wifi.Rate)
}

func TestLatePacketsFromAnOldMappingMoveNothingBack(t *testing.T) {
	net := netsim.NewTestbed(1, wifi)
	nat := behindNATs(net)[0]
	pair, flow := cruising(t, net, assoc.Config{}, (*netsim.Pair).Upload)
	var late [][]byte // with the JOIN that validated the mapping
	recording := true
	net.Tap(netsim.ClientIP(0), netsim.ServerIP, netsim.Filter(func(p *netsim.Packet) bool {
		if recording {
			late = append(late, slices.Clone(p.Data))
		}
		return true
	}))
	nat.Rebind()
	net.Run(300 * ms)
	old := remotesOf(pair.Server)[0]
	recording = false
	nat.Rebind()
	net.Run(300 * ms)

	for _, packet := range late {
		net.Inject(old, pair.Remote, packet)
	}
	net.Run(time.Second)
	requireFills(t, net, flow, wifi.Rate)
	require.NotContains(t, remotesOf(pair.Server), old)
	require.Len(t, eventsOf(pair.Server, assoc.PathRebound), 2)
}

func TestRestlessNATDoesNotGrowThePathTable(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := netsim.NewTestbed(1, link(mbit, 10*ms))
		net.Every(700*ms, behindNATs(net)[0].Rebind)
		pair := dial(t, net, assoc.Config{})
		finish(t, net, start(pair, 3<<20), 2*time.Minute)
		require.Greater(t, len(eventsOf(pair.Server, assoc.PathRebound)), 30)
		require.Len(t, pair.Server.Paths(), 1)
	})
}

func TestKeepAlivesHoldIdleMappingsOpen(t *testing.T) {
	const idle = 10 * time.Minute
	for keepAlive, timeout := range map[time.Duration]time.Duration{0: 30 * time.Second, 8 * time.Second: 10 * time.Second} {
		net := laptop(1)
		for _, nat := range behindNATs(net) {
			nat.Timeout = timeout
		}
		pair := open(t, net, assoc.Config{KeepAlive: keepAlive})
		net.Run(idle)
		require.Empty(t, eventsOf(pair.Server, assoc.PathRebound))
		for _, l := range net.Links {
			require.Less(t, l.Up.Packets, int64(2*idle/timeout))
		}
		finish(t, net, pair.Download(1000), 2*wifi.Delay)
	}
}

func TestDownloadReachesAnIdleClientWhoseNATHasMoved(t *testing.T) {
	for seed := range seeds(10) {
		net := laptop(seed)
		nats := behindNATs(net)
		pair := open(t, net, assoc.Config{})
		net.Run(time.Minute + upTo(net.Rand, time.Minute))
		nats[0].Rebind()
		nats[1].Rebind()
		finish(t, net, pair.Download(1000), 26*time.Second) // the next keep-alive
	}
}

func TestTwoPathsBehindOnePublicAddress(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		nat := net.NewNAT(netip.MustParseAddr("203.0.113.1"))
		for i, l := range net.Links {
			nat.Connect(netsim.ClientIP(i), netsim.ServerIP, l)
		}
		pair, flow := cruising(t, net, assoc.Config{}, start)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)
		nat.Rebind()
		net.Run(2 * time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)
		require.Len(t, pair.Server.Paths(), 2)
	})
}

// A NAT that restarts may give one path the very port that the other had.
func TestPathsThatSwapMappingsGoOn(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		public, swapped := netip.MustParseAddr("203.0.113.1"), uint16(0)
		pair := dial(t, net, assoc.Config{})
		for i, l := range net.Links {
			net.Route(netsim.ClientIP(i), netsim.ServerIP, l.Up, netsim.Filter(func(p *netsim.Packet) bool {
				p.From = netip.AddrPortFrom(public, 2000+uint16(i)^swapped)
				return true
			}))
		}
		net.Route(netsim.ServerIP, public, netsim.Filter(func(p *netsim.Packet) bool {
			net.Send(p.From, pair.Locals[p.To.Port()%2^swapped].Addr, p.Data)
			return false
		}))
		flow := start(pair, netsim.Endless)
		net.Run(2 * time.Second)
		swapped = 1
		net.Run(3 * time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)
	})
}
