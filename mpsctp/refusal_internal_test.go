package mpsctp

import (
	"bytes"
	"net/netip"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestRefusalMustQuoteThisDialsInit(t *testing.T) {
	local, remote := netip.MustParseAddrPort("10.0.0.1:1"), netip.MustParseAddrPort("192.0.2.1:2")
	s, err := newSettings(nil)
	require.NoError(t, err)
	core, err := assoc.Dial(0, s.core, []assoc.Local{{Addr: local}}, []netip.AddrPort{remote})
	require.NoError(t, err)
	packet := make([]byte, assoc.MaxBurstSize)
	_, sent := core.Poll(0, packet)
	require.True(t, sent)
	quote := packet[:wire.HeaderSize+wire.ChunkHeaderSize+4]
	changedAt := func(i int) []byte {
		changed := bytes.Clone(quote)
		changed[i]++
		return changed
	}

	refused := newRefusals(false)
	for name, forged := range map[string][]byte{
		"nothing":            nil,
		"too little":         quote[:len(quote)-1],
		"a verification tag": changedAt(4),
		"another chunk":      changedAt(wire.HeaderSize),
		"another INIT":       changedAt(len(quote) - 1),
	} {
		refused.onClosedPort(core, assoc.Route{Local: local, Remote: remote}, udp.Refusal{Remote: remote, Quoted: true, Quote: forged})
		require.False(t, core.Closed(), name)
	}
	refused.onClosedPort(core, assoc.Route{Local: local, Remote: local}, udp.Refusal{Remote: local, Quoted: true, Quote: quote})
	require.False(t, core.Closed(), "another address")

	refused.onClosedPort(core, assoc.Route{Local: local, Remote: remote}, udp.Refusal{Remote: remote, Quoted: true, Quote: quote})
	require.ErrorIs(t, core.Err(), syscall.ECONNREFUSED)
}
