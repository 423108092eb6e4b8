package assoc_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// pool is two servers that one name stands for, each at its own distance.
type pool struct {
	*netsim.Sim
	addrs     []netip.AddrPort
	listeners []*netsim.Listener
}

func newPool(cfg assoc.Config, delays ...time.Duration) *pool {
	p := &pool{Sim: netsim.New(1)}
	for i, delay := range delays {
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(i + 1)}), 9899)
		way := p.NewDuplex(netsim.Shape{Delay: delay})
		p.Route(netsim.ClientIP(0), addr.Addr(), way.Up)
		p.Route(addr.Addr(), netsim.ClientIP(0), way.Down)
		p.addrs, p.listeners = append(p.addrs, addr), append(p.listeners, p.Listen(cfg, nil, addr))
	}
	return p
}

func (p *pool) dial(t *testing.T, cfg assoc.Config) *netsim.Endpoint {
	client, err := p.Dial(cfg, []assoc.Local{onLink(0)}, p.addrs...)
	require.NoError(t, err)
	return client
}

func (p *pool) drain(server int) { p.listeners[server].Limit = -1 }

func TestARefusalByOneServerLeavesTheOther(t *testing.T) {
	for _, cfg := range []assoc.Config{{}, {Standard: true}, {Protected: true}} {
		// The refusal comes before the other's answer, and in each step after it.
		for _, distance := range []time.Duration{ms, 15 * ms, 25 * ms, 200 * ms} {
			p := newPool(cfg, distance, 10*ms)
			p.drain(0)
			client := p.dial(t, cfg)
			p.Run(time.Minute)
			assert.True(t, client.Opened() && !client.Closed(), "%v away: %v", distance, client.Err())
		}
	}
}

func TestARefusedCookieStartsOverWithTheOtherServer(t *testing.T) {
	p := newPool(assoc.Config{}, 5*ms, 50*ms)
	client := p.dial(t, assoc.Config{})
	underLoad(p.listeners[0])
	p.At(10*ms, func() { p.drain(0) })
	require.True(t, p.RunUntil(client.Opened, time.Second))
	assert.Equal(t, p.addrs[1], client.Paths()[0].Route.Remote)
}

func TestDialIsRefusedWhenNoServerIsLeft(t *testing.T) {
	for within, second := range map[time.Duration]func(*pool){
		101 * ms:        func(p *pool) { p.drain(1) },
		3 * time.Second: func(p *pool) { p.Bind(p.addrs[1], nil) },
	} {
		p := newPool(assoc.Config{}, 5*ms, 50*ms)
		p.drain(0)
		second(p)
		client := p.dial(t, assoc.Config{})
		require.True(t, p.RunUntil(client.Closed, within))
		assert.ErrorIs(t, client.Err(), assoc.ErrRefused)
	}
}

func TestOtherServersNeitherKeepALinkOutNorAreSearchedFor(t *testing.T) {
	p := newPool(assoc.Config{}, 5*ms, 10*ms)
	ports := map[netip.AddrPort]bool{}
	p.Tap(netsim.ClientIP(0), p.addrs[1].Addr(), netsim.Filter(func(packet *netsim.Packet) bool {
		ports[packet.From] = true
		return true
	}))
	client := p.dial(t, assoc.Config{MaxPaths: 2, TCP: true})
	p.Run(time.Minute)
	assert.Len(t, ports, 1)

	p.Route(netsim.ClientIP(1), p.addrs[0].Addr())
	p.Route(p.addrs[0].Addr(), netsim.ClientIP(1))
	client.Bind(onLink(1).Addr)
	client.AddLocal(p.Now(), onLink(1))
	client.Step()
	p.Run(time.Second)
	assert.Equal(t, 2, activePaths(client))
}
