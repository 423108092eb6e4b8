package netsim_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func TestRelayShapesRealDatagramsBothWays(t *testing.T) {
	defer goleak.VerifyNone(t)
	const delay = 20 * ms
	loopback := netip.MustParseAddr("127.0.0.1")
	open := func() *net.UDPConn {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: loopback.AsSlice()})
		require.NoError(t, err)
		t.Cleanup(func() { conn.Close() })
		require.NoError(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
		return conn
	}
	send := func(from *net.UDPConn, to netip.AddrPort, text string) {
		_, err := from.WriteToUDPAddrPort([]byte(text), to)
		require.NoError(t, err)
	}
	expect := func(at *net.UDPConn, text string) netip.AddrPort {
		buf := make([]byte, 2000)
		n, from, err := at.ReadFromUDPAddrPort(buf)
		require.NoError(t, err)
		require.Equal(t, text, string(buf[:n]))
		return from
	}
	target, one, other := open(), open(), open()
	relay, err := netsim.NewRelay(loopback, target.LocalAddr().(*net.UDPAddr).AddrPort(), netsim.Shape{Delay: delay}, 1)
	require.NoError(t, err)

	began := time.Now()
	send(one, relay.Addr(), "question")
	mapping := expect(target, "question")
	send(target, mapping, "answer")
	require.Equal(t, relay.Addr(), expect(one, "answer"))
	require.GreaterOrEqual(t, time.Since(began), 2*delay)

	relay.Change(func(s *netsim.Shape) { s.MTU = 100 })
	send(other, relay.Addr(), strings.Repeat("too long", 10))
	send(other, relay.Addr(), "short")
	require.NotEqual(t, mapping, expect(target, "short"), "each client has a port")
	require.NoError(t, relay.Close())
}
