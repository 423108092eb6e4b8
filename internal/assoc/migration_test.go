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

var withTCP = assoc.Config{TCP: true}

// firewall stands on one link. It drops the packets that blocks matches, by the
// client's address.
type firewall struct {
	blocks func(client netip.AddrPort, p *netsim.Packet) bool
	// tcpBytes is what has come to it by TCP.
	tcpBytes int
}

func newFirewall(net *netsim.Testbed, link int) *firewall {
	f := new(firewall)
	f.open()
	pass := func(client netip.AddrPort, p *netsim.Packet) bool {
		if p.TCP {
			f.tcpBytes += len(p.Data)
		}
		return !f.blocks(client, p)
	}
	net.Tap(netsim.ClientIP(link), netsim.ServerIP, netsim.Filter(func(p *netsim.Packet) bool { return pass(p.From, p) }))
	net.Tap(netsim.ServerIP, netsim.ClientIP(link), netsim.Filter(func(p *netsim.Packet) bool { return pass(p.To, p) }))
	return f
}

func (f *firewall) open() { f.blocks = func(netip.AddrPort, *netsim.Packet) bool { return false } }
func (f *firewall) blockUDP() {
	f.blocks = func(_ netip.AddrPort, p *netsim.Packet) bool { return !p.TCP }
}

// roomy is a link that loses nothing, as the simulator's TCP needs.
var roomy = netsim.Shape{Rate: 10 * mbit, Delay: 10 * ms}

func TestABlockedFlowGoesOnFromANewPort(t *testing.T) {
	skipIfShort(t)
	for name, blocked := range map[string]func(*netsim.Packet) bool{
		"both ways": func(*netsim.Packet) bool { return true },
		"outward":   func(p *netsim.Packet) bool { return p.To.Addr() == netsim.ServerIP },
		"inward":    func(p *netsim.Packet) bool { return p.From.Addr() == netsim.ServerIP },
	} {
		t.Run(name, func(t *testing.T) {
			directions(t, func(t *testing.T, start func(*netsim.Pair, int64) *netsim.Flow) {
				net := twin(1)
				wall := newFirewall(net, 0)
				pair := open(t, net, assoc.Config{})
				flow := start(pair, netsim.Endless)
				net.Run(time.Second)
				wall.blocks = func(client netip.AddrPort, p *netsim.Packet) bool { return client == pair.Locals[0].Addr && blocked(p) }
				net.Run(3 * time.Second)
				assert.Greater(t, net.Goodput(flow, time.Second), 0.9*payloadShare*20*mbit)
				assert.Len(t, pair.Client.Paths(), 2, "the path has kept its id")
			})
		})
	}
}

func TestAPathThatReturnsKeepsItsRoute(t *testing.T) {
	skipIfShort(t)
	for outage := 500 * ms; outage < 6*time.Second; outage += 370 * ms {
		net := twin(1)
		pair := open(t, net, withTCP)
		pair.Upload(netsim.Endless)
		net.Links[0].SetDown(true)
		net.Run(outage)
		net.Links[0].Up.Freeze(600 * ms) // so that one probe of each route arrives
		net.Links[0].SetDown(false)
		net.Run(2 * time.Second)
		p := pathOn(t, pair, 0)
		assert.Equal(t, pathmgr.Active, p.State, outage)
		assert.False(t, p.Route.TCP, outage)
	}
}

func TestTCPStandsInWhileUDPIsBlocked(t *testing.T) {
	skipIfShort(t)
	for _, protected := range []bool{false, true} {
		directions(t, func(t *testing.T, start func(*netsim.Pair, int64) *netsim.Flow) {
			net := netsim.NewTestbed(1, roomy)
			wall := newFirewall(net, 0)
			wall.blockUDP()
			pair := dial(t, net, assoc.Config{TCP: true, Protected: protected})
			require.NoError(t, pair.Open())
			assert.Less(t, net.Now(), 500*ms)
			flow := start(pair, netsim.Endless)
			for range 2 {
				net.Run(2 * time.Second)
				require.True(t, pathOn(t, pair, 0).Route.TCP)
				assert.Greater(t, net.Goodput(flow, time.Second), 0.85*roomy.Rate)

				wall.open()
				require.True(t, net.RunUntil(func() bool { return !pair.Server.Paths()[0].Route.TCP }, 9*time.Second))
				net.Run(time.Second)
				assert.Greater(t, net.Goodput(flow, time.Second), 0.85*roomy.Rate)
				wall.blockUDP()
			}
			assert.Less(t, flow.LongestStall, 1500*ms)
			assert.NoError(t, flow.Err)
		})
	}
}

func TestOneAssociationMixesUDPAndTCP(t *testing.T) {
	net := netsim.NewTestbed(1, roomy, roomy)
	newFirewall(net, 1).blockUDP()
	pair := open(t, net, withTCP)
	finish(t, net, pair.Upload(2_000_000), 2*time.Second)
	for link, overTCP := range []bool{false, true} {
		assert.Equal(t, overTCP, pathOn(t, pair, link).Route.TCP)
		assert.Greater(t, pathOn(t, pair, link).BytesAcked, int64(500_000))
	}
}

func TestNothingGoesByTCPWhileUDPWorks(t *testing.T) {
	skipIfShort(t)
	for seed := range seeds(20) {
		net := netsim.NewTestbed(seed, lossy(link(10*mbit, 10*ms), 0.005), link(5*mbit, 60*ms))
		walls := []*firewall{newFirewall(net, 0), newFirewall(net, 1)}
		finish(t, net, open(t, net, withTCP).Upload(3_000_000), time.Minute)
		assert.Zero(t, walls[0].tcpBytes+walls[1].tcpBytes, "seed %d", seed)
	}
}

func TestTCPWinsWhereEachUDPFlowIsSoonBlocked(t *testing.T) {
	skipIfShort(t)
	net := netsim.NewTestbed(1, roomy)
	seen := map[netip.AddrPort]int{}
	newFirewall(net, 0).blocks = func(client netip.AddrPort, p *netsim.Packet) bool {
		seen[client]++
		return !p.TCP && seen[client] > 20
	}
	flow := open(t, net, withTCP).Upload(netsim.Endless)
	net.Run(10 * time.Second)
	assert.Greater(t, net.Goodput(flow, 20*time.Second), 0.7*roomy.Rate)
}

func TestAStalledTCPPathIsWorkedAroundAndNotFlooded(t *testing.T) {
	net := netsim.NewTestbed(1, link(10*mbit, 10*ms), roomy)
	newFirewall(net, 1).blockUDP()
	pair := open(t, net, withTCP)
	flow := pair.Upload(netsim.Endless)
	net.Run(time.Second)
	net.Links[1].Up.Freeze(3 * time.Second)
	flow.LongestStall = 0
	net.Run(500 * ms)
	queued := net.Links[1].Up.Bytes
	net.Run(2 * time.Second)
	assert.Less(t, flow.LongestStall, 300*ms)
	assert.Less(t, net.Links[1].Up.Bytes-queued, int64(3000), "only probes")
	net.Run(2 * time.Second)
	assert.Greater(t, net.Goodput(flow, time.Second), 0.85*20*mbit)
}

func TestRoutesOfADeadPathAreTriedEverMoreRarely(t *testing.T) {
	net := twin(1)
	flows := map[netip.AddrPort]bool{}
	newFirewall(net, 1).blocks = func(client netip.AddrPort, _ *netsim.Packet) bool {
		flows[client] = true
		return true
	}
	open(t, net, withTCP)
	net.Run(10 * time.Minute)
	assert.InDelta(t, 2*600/25, len(flows), 15, "a UDP port and a TCP connection for each keep-alive")
}
