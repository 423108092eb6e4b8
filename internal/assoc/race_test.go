package assoc_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestDeadDefaultRouteDoesNotDelayTheHandshake(t *testing.T) {
	for name, kill := range map[string]func(*netsim.Testbed, *netsim.Pair){
		"silent":  func(net *netsim.Testbed, _ *netsim.Pair) { net.Links[0].SetDown(true) },
		"one way": func(net *netsim.Testbed, _ *netsim.Pair) { net.Links[0].Down.Down = true },
		"refused": func(_ *netsim.Testbed, pair *netsim.Pair) { refuseSends(pair, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			net := laptop(1)
			pair := dial(t, net, assoc.Config{})
			kill(net, pair)
			require.NoError(t, pair.Open())
			require.Less(t, net.Now(), 5*lte.Delay, "two round trips")
			require.Len(t, pair.Listener.Accepted, 1)

			net.Run(time.Minute)
			require.Equal(t, pathmgr.Failed, pathOn(t, pair, 0).State)
			require.ErrorIs(t, pathOn(t, pair, 0).Reason, map[bool]error{false: assoc.ErrNeverAnswered, true: errNoRoute}[name == "refused"])

			setAllDown(net, false)
			refuseSends(pair)
			net.Run(9 * time.Second)
			require.Equal(t, 2, activePaths(pair.Client))
		})
	}
}

func TestRaceMakesOneAssociationOnTheQuickestPath(t *testing.T) {
	net := netsim.NewTestbed(1, lte, wifi, link(mbit, 300*ms))
	pair := open(t, net, assoc.Config{})
	net.Run(time.Second)
	require.Len(t, pair.Listener.Accepted, 1)
	require.Equal(t, pair.Locals[1].Addr, pair.Client.Paths()[0].Route.Local)
	require.Equal(t, 3, activePaths(pair.Client))
	require.Equal(t, 3, activePaths(pair.Server))
}

func TestHandshakeOutlivesThePathThatWonTheRace(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		pair := dial(t, net, assoc.Config{})
		net.At(wifi.Delay*3/2, func() { net.Links[0].SetDown(true) })
		finish(t, net, start(pair, 100_000), 3*time.Second)
	})
}

func TestHandshakeFailsAtOnceIfNothingCanBeSent(t *testing.T) {
	net := laptop(1)
	pair := dial(t, net, assoc.Config{})
	refuseSends(pair, 0, 1)
	err := pair.Open()
	require.ErrorIs(t, err, assoc.ErrUnreachable)
	require.ErrorIs(t, err, errNoRoute)
	require.Zero(t, net.Now())
}

func TestBackupLosesTheRaceUnlessItIsAlone(t *testing.T) {
	for _, alone := range []bool{false, true} {
		net := laptop(1)
		net.Links[1].SetDown(alone)
		pair := dial(t, net, assoc.Config{}, 1)
		gainAddress(net, pair, 0, true)
		require.NoError(t, pair.Open())
		require.Less(t, net.Now(), 1100*ms)
		require.Equal(t, alone, pair.Client.Paths()[0].Role == pathmgr.Backup)
		require.Equal(t, alone, pair.Server.Paths()[0].Role == pathmgr.Backup)
	}
}

func TestIPv4AndIPv6PathsMix(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := netsim.NewTestbed(1, wifi)
		local, remote := netip.MustParseAddrPort("[2001:db8:1::2]:40000"), netip.MustParseAddrPort("[2001:db8::1]:9899")
		six := net.NewDuplex(lte)
		net.Route(local.Addr(), remote.Addr(), six.Up)
		net.Route(remote.Addr(), local.Addr(), six.Down)

		addrs := []netip.AddrPort{netip.AddrPortFrom(netsim.ServerIP, 9899), remote}
		listener := net.Listen(assoc.Config{Announce: addrs}, nil, addrs...)
		client, err := net.Sim.Dial(assoc.Config{}, []assoc.Local{{Addr: netip.AddrPortFrom(netsim.ClientIP(0), 40000)}, {Addr: local}}, addrs[0])
		require.NoError(t, err)
		net.Run(time.Second)
		pair := &netsim.Pair{Client: client, Server: listener.Accepted[0]}
		flow := start(pair, netsim.Endless)
		net.Run(2 * time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)

		paths := senderOf(pair).Paths()
		require.Len(t, paths, 2, "no path between the families")
		require.Equal(t, []int{1500 - 28, 1500 - 48}, []int{paths[0].PacketSize, paths[1].PacketSize})
		require.Zero(t, six.Up.Refused+six.Down.Refused)
	})
}

func TestTLSHandshakeOutlivesThePathThatItBeganOn(t *testing.T) {
	cuts := map[string]func(*netsim.Testbed){
		"both ways": func(net *netsim.Testbed) { net.Links[0].SetDown(true) },
		"outward":   func(net *netsim.Testbed) { net.Links[0].Up.Down = true },
		"inward":    func(net *netsim.Testbed) { net.Links[0].Down.Down = true },
	}
	for name, cut := range cuts {
		for at := 20 * ms; at < 110*ms; at += 5 * ms {
			net := netsim.NewTestbed(1, link(10*mbit, 10*ms), link(10*mbit, 25*ms))
			pair := dial(t, net, assoc.Config{Protected: true})
			net.At(at, func() { cut(net) })
			flow := pair.Download(100_000)
			net.RunUntil(flow.Done, 3*time.Second)
			assert.Equal(t, flow.Size, flow.Received, "cut %s at %v", name, at)
		}
	}
}

func TestHandshakesGoOnOverTCPWhenUDPIsBlockedMidway(t *testing.T) {
	for at := 5 * ms; at < 110*ms; at += 10 * ms {
		net := netsim.NewTestbed(1, roomy)
		wall := newFirewall(net, 0)
		pair := dial(t, net, assoc.Config{Protected: true, TCP: true})
		net.At(at, wall.blockUDP)
		flow := pair.Download(100_000)
		net.RunUntil(flow.Done, 4*time.Second)
		assert.Equal(t, flow.Size, flow.Received, "blocked at %v", at)
	}
}

func TestBackupWaitsForALinkThatIsOnlySlowToAnswer(t *testing.T) {
	for name, slow := range map[string]func(*netsim.Testbed){
		"a satellite": func(net *netsim.Testbed) { net.Links[0].Change(func(s *netsim.Shape) { s.Delay = 300 * ms }) },
		"only TCP":    func(net *netsim.Testbed) { newFirewall(net, 0).blockUDP() },
		"lost INITs": func(net *netsim.Testbed) {
			net.Links[0].SetDown(true)
			net.At(600*ms, func() { net.Links[0].SetDown(false) })
		},
	} {
		net := netsim.NewTestbed(1, roomy, roomy)
		slow(net)
		flow, backup := &netsim.Flow{Size: 500_000}, onLink(1)
		backup.Role = pathmgr.Backup
		net.Listen(withTCP, flow.From, crowdedServer)
		client, err := net.Sim.Dial(withTCP, []assoc.Local{backup, onLink(0)}, crowdedServer)
		require.NoError(t, err)
		flow.To(client)
		finish(t, net, flow, time.Minute)
		assert.Less(t, net.Links[1].Down.Bytes, int64(1000), name)
	}
}
