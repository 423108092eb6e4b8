package netsim_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func TestNAT(t *testing.T) {
	s := netsim.New(1)
	nat := s.NewNAT(netip.MustParseAddr("203.0.113.1"))
	nat.Timeout = 30 * time.Second
	nat.Connect(client.Addr(), server.Addr(), s.NewDuplex(netsim.Shape{Delay: ms}))
	neighbour := netip.AddrPortFrom(server.Addr(), server.Port()+1)
	inside := record(s, client)
	mappingToward := func(to netip.AddrPort) netip.AddrPort {
		outside := record(s, to)
		s.Send(client, to, nil)
		s.Run(time.Second)
		return (*outside)[0].from
	}
	admits := func(from, to netip.AddrPort) bool {
		*inside = nil
		s.Send(from, to, nil)
		s.Run(time.Second)
		return len(*inside) == 1
	}

	first := mappingToward(server)
	require.Equal(t, nat.Public, first.Addr())
	require.Equal(t, first, mappingToward(server))
	require.NotEqual(t, first, mappingToward(neighbour))
	require.True(t, admits(server, first))
	require.False(t, admits(neighbour, first))

	nat.Rebind()
	require.False(t, admits(server, first))
	second := mappingToward(server)
	require.NotEqual(t, first, second)

	s.Run(nat.Timeout - 1500*ms)
	require.True(t, admits(server, second))
	require.False(t, admits(server, second), "what comes in does not keep a mapping")
	require.NotEqual(t, second, mappingToward(server))
}
