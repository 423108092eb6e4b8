package udp

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// requireECN sends a run with each codepoint, and checks what its datagrams come with.
func requireECN(t *testing.T, from, to end, addr netip.AddrPort, passes bool) {
	t.Helper()
	for _, ecn := range []wire.ECN{wire.ECT0, wire.NotECT, wire.CE, wire.ECT1} {
		run := from.runTo(addr, 5000, 1200)
		run.ECN = ecn
		from.send(t, run)
		if !passes {
			ecn = wire.NotECT
		}
		for left := len(run.Data); left > 0; {
			select {
			case r := <-to.runs:
				require.Equal(t, ecn, r.ECN)
				require.LessOrEqual(t, r.SegmentSize, run.SegmentSize)
				left -= len(r.Data)
				r.Release()
			case <-time.After(patience):
				require.FailNow(t, "datagrams are missing")
			}
		}
	}
}

func TestECNPassesBetweenBatchedSockets(t *testing.T) {
	for _, addr := range []netip.AddrPort{loopback, netip.MustParseAddrPort("[::1]:0")} {
		for name, open := range systemKinds {
			t.Run(Network(addr.Addr())+" "+name, func(t *testing.T) {
				near, far := serve(t, open, addr), serve(t, openFast, addr)
				requireECN(t, near, far, far.Addr(), name != "portable")
				requireECN(t, far, near, near.Addr(), name != "portable")
			})
		}
	}
}

func TestECNPassesByMappedAddresses(t *testing.T) {
	openBothFamilies := func(netip.AddrPort) (Socket, error) {
		conn, err := net.ListenUDP("udp", nil)
		if err != nil {
			return nil, err
		}
		return fastest(conn, Options{}), nil
	}
	both, four := serve(t, openBothFamilies, loopback), serve(t, openFast, loopback)
	if both.Addr().Addr().Is4() {
		t.Skip("no IPv6")
	}
	requireECN(t, both, four, netip.AddrPortFrom(netip.AddrFrom16(loopback.Addr().As16()), four.Addr().Port()), true)
	requireECN(t, four, both, netip.AddrPortFrom(loopback.Addr(), both.Addr().Port()), true)
}

// The error queue's entries have the most control messages.
func TestRefusalFitsBesideAddressAndECN(t *testing.T) {
	ipv6 := netip.MustParseAddrPort("[::1]:0")
	near, gone := serve(t, openFast, netip.MustParseAddrPort("[::]:0")), serve(t, openFast, ipv6)
	refusals := make(chan netip.AddrPort, 1)
	defer near.WatchRefusals(func(r Refusal) { refusals <- r.Remote })()
	require.NoError(t, gone.Close())
	near.send(t, near.runTo(gone.Addr(), 20, 20))
	select {
	case remote := <-refusals:
		require.Equal(t, gone.Addr(), remote)
	case <-time.After(patience):
		require.FailNow(t, "no refusal came")
	}
}
