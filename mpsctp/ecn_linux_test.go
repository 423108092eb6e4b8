package mpsctp_test

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestMarksCrossRealSockets(t *testing.T) {
	cfg := &mpsctp.Config{Congestion: congestion.Cubic{}}
	l := listen(t, "127.0.0.1:0", cfg)
	target := netip.MustParseAddrPort(l.Addr().String())
	relay, err := netsim.NewRelay(target.Addr(), target, netsim.Shape{Rate: 20 * netsim.Mbit, Delay: 2 * time.Millisecond, CoDel: true}, 1)
	require.NoError(t, err)
	t.Cleanup(func() { relay.Close() })
	client, server := connect(t, l, relay.Addr().String(), cfg)
	for _, ends := range [][2]*mpsctp.Conn{{client, server}, {server, client}} {
		for round := 0; round < 10 && ends[0].Paths()[0].PacketsMarked == 0; round++ {
			transfer(t, ends[0], ends[1], 1<<20)
		}
		require.Positive(t, ends[0].Paths()[0].PacketsMarked)
	}
}

func TestOneEndWithoutECNLosesNothingElse(t *testing.T) {
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{Congestion: congestion.Cubic{}})
	client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{Congestion: congestion.Cubic{}, ListenPacket: net.ListenPacket})
	transfer(t, client, server, 1<<20)
	transfer(t, server, client, 1<<20)
	require.False(t, client.Paths()[0].ECN)
	require.False(t, server.Paths()[0].ECN)
}
