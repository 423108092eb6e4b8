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

var crowdedServer = netip.AddrPortFrom(netsim.ServerIP, 9899)

// bridges returns addresses from which nothing is routed.
func bridges(n int, remotes map[netip.AddrPort]assoc.Prospect) (locals []assoc.Local) {
	for i := range n {
		locals = append(locals, assoc.Local{Addr: netip.AddrPortFrom(netip.AddrFrom4([4]byte{172, 17, byte(i), 1}), 4000), Remotes: remotes})
	}
	return locals
}

func onLink(link int) assoc.Local {
	return assoc.Local{Addr: netip.AddrPortFrom(netsim.ClientIP(link), 4000)}
}

func dialFrom(t *testing.T, net *netsim.Testbed, locals ...assoc.Local) *netsim.Endpoint {
	net.Listen(assoc.Config{}, nil, crowdedServer)
	client, err := net.Sim.Dial(assoc.Config{MaxPaths: 4}, locals, crowdedServer)
	require.NoError(t, err)
	return client
}

func TestLinksWithARouteGoBeforeDeadEnds(t *testing.T) {
	net := twin(1)
	client := dialFrom(t, net, append(bridges(30, map[netip.AddrPort]assoc.Prospect{crowdedServer: assoc.Unrouted}), onLink(0), onLink(1))...)
	net.Run(100 * ms)
	assert.Equal(t, 2, activePaths(client))
}

func TestDeadEndsThatLookRealGiveWayInTurn(t *testing.T) {
	net := twin(1)
	client := dialFrom(t, net, append(append(bridges(9, nil), onLink(0)), onLink(1))...)
	require.True(t, net.RunUntil(func() bool { return activePaths(client) == 2 }, 10*time.Second))
	net.Run(time.Minute)
	settled := len(client.Events)
	net.Run(10 * time.Minute)
	assert.Len(t, client.Events, settled, "each has had its turn")
}

func TestANewLinkDisplacesADeadEndAtOnce(t *testing.T) {
	for name, add := range map[string]func(*netsim.Endpoint, time.Duration){
		"found": func(e *netsim.Endpoint, now time.Duration) { e.AddLocal(now, onLink(1)) },
		"named": func(e *netsim.Endpoint, now time.Duration) {
			_, err := e.AddPath(now, assoc.Route{Local: onLink(1).Addr, Remote: crowdedServer}, assoc.Terms{})
			require.NoError(t, err)
		},
	} {
		net := twin(1)
		client := dialFrom(t, net, append([]assoc.Local{onLink(0)}, bridges(5, nil)...)...)
		net.Run(time.Minute)
		client.Bind(onLink(1).Addr)
		add(client, net.Now())
		client.Step()
		net.Run(100 * ms)
		assert.Equal(t, 2, activePaths(client), name)
	}
}

func TestPathsFollowWhatMayBeDialledFromAnAddress(t *testing.T) {
	net := twin(1)
	barred := onLink(1)
	barred.Remotes = map[netip.AddrPort]assoc.Prospect{}
	client := dialFrom(t, net, onLink(0), barred)
	net.Run(time.Second)
	require.Zero(t, net.Links[1].Up.Packets)

	for _, step := range []struct {
		local assoc.Local
		want  pathmgr.State
	}{{onLink(1), pathmgr.Active}, {barred, pathmgr.Closed}} {
		client.AddLocal(net.Now(), step.local)
		client.Step()
		net.Run(time.Second)
		assert.Equal(t, step.want, client.Paths()[1].State)
	}
}
