package assoc_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// multihomed is a standard association with a listener that has two addresses,
// each behind a link of its own.
func multihomed(t *testing.T) (*netsim.Testbed, *netsim.Pair) {
	net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
	addrs := []netip.AddrPort{netip.AddrPortFrom(netsim.ServerIP, 9899), netip.MustParseAddrPort("203.0.113.1:9899")}
	second := net.NewDuplex(link(10*mbit, 15*ms))
	net.Route(netsim.ClientIP(0), addrs[1].Addr(), second.Up)
	net.Route(addrs[1].Addr(), netsim.ClientIP(0), second.Down)
	net.Links = append(net.Links, second)

	listener := net.Listen(assoc.Config{Standard: true, Announce: addrs}, nil, addrs...)
	client, err := net.Sim.Dial(assoc.Config{}, []assoc.Local{{Addr: netip.AddrPortFrom(netsim.ClientIP(0), 40000)}}, addrs[0])
	require.NoError(t, err)
	net.Run(time.Second)
	return net, &netsim.Pair{Client: client, Server: listener.Accepted[0]}
}

func TestStandardAssociationFailsOverAndBack(t *testing.T) {
	directions(t, func(t *testing.T, start func(*netsim.Pair, int64) *netsim.Flow) {
		net, pair := multihomed(t)
		flow := start(pair, netsim.Endless)
		spare := func() int64 { return net.Links[1].Up.Bytes + net.Links[1].Down.Bytes }
		net.Run(time.Second)
		require.Less(t, spare(), int64(2000), "the second address is for failover only")

		net.Links[0].SetDown(true)
		net.Run(2 * time.Second)
		require.Greater(t, net.Goodput(flow, time.Second), 8*mbit)
		require.Less(t, flow.LongestStall, time.Second)

		net.Links[0].SetDown(false)
		net.Run(2 * time.Second)
		before := spare()
		require.Greater(t, net.Goodput(flow, time.Second), 8*mbit)
		require.Less(t, spare()-before, int64(2000))
		require.NoError(t, flow.Err)
	})
}

// RFC 9260, 5.4.
func TestListedAddressGetsDataOnlyOnceConfirmed(t *testing.T) {
	for _, confirm := range []bool{false, true} {
		p := newPuppet(t, plainSCTP)
		p.net.AddLink(p.net.NewDuplex(link(100*mbit, ms)))
		second, gotData := netip.AddrPortFrom(netsim.ClientIP(1), p.from.Port()), false
		p.net.Bind(second, func(packet *netsim.Packet) {
			var h wire.Heartbeat
			gotData = gotData || carries(packet, wire.TypeData)
			if c := chunksOf(packet.Data)[0]; confirm && c.Type == wire.TypeHeartbeat && h.Parse(c) == nil {
				p.net.Send(second, p.to, p.packet(wire.Heartbeat{Ack: true, Info: h.Info}))
			}
		})
		p.hello.Params = wire.Offer{Addresses: []netip.Addr{p.from.Addr(), second.Addr()}}.Params()
		server := p.connect()
		batch{count: 1, size: 10}.post(t, server, server.Streams().Zero())
		p.net.Run(5 * time.Second)
		require.Equal(t, confirm, gotData)
	}
}

// RFC 6951, 5.4.
func TestStandardPeersUDPPortIsFollowed(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	p.from = netip.AddrPortFrom(p.from.Addr(), 1234)
	p.header.Tag++
	p.say(ping)
	require.NotEqual(t, p.from, server.Paths()[0].Route.Remote, "under a wrong tag")
	p.header.Tag--
	p.say(ping)
	require.Equal(t, p.from, server.Paths()[0].Route.Remote)
}
