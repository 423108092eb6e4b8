package wire

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

const fullOfferHex = "00050008 c0000201 00060014 20010db8 00000000 00000000 00000001" +
	"c0000004 80080008 c08240c2" +
	"b04d0037 4d505343 01030208 00000004 00000005 aa000000 00000000 00000000 000000bb" +
	"01 00000000 00000000 0000ffff c0000202 26ab"

func TestKnownOffer(t *testing.T) {
	offer := Offer{
		Features:  AllFeatures,
		Addresses: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")},
		Multipath: &Multipath{
			Version: 1, Flags: Protected | Dialing, Path: 2, MaxPaths: 8, MaxMessageSize: 4, StreamWindow: 5,
			Key: KeyShare{0: 0xAA, 15: 0xBB}, Addresses: []netip.AddrPort{netip.MustParseAddrPort("192.0.2.2:9899")},
		},
	}
	require.Equal(t, Params(unhex(fullOfferHex)), offer.Params())
	got, _ := ParseOffer(unhex(fullOfferHex))
	require.Equal(t, offer, got)
}

func TestKnownEarlyParameters(t *testing.T) {
	var i Init
	i.AddEarlyHello(0x0102, abc)
	i.AddToken(Token{0xAA})
	require.Equal(t, unhex("b050000b 00000102 61626300 b051"), []byte(i.Params[:14]))
	_, extras := ParseOffer(i.Params)
	require.Equal(t, Extras{EarlyHello: Handshake{Offset: 0x0102, Data: abc}, Token: &Token{0xAA}}, extras)

	_, extras = ParseOffer(Params(nil).With(paramEarlyHello, abc).With(paramToken, abc))
	require.Zero(t, extras, "parameters that are too short are skipped")
}

func TestUnknownParametersByTheirTopBits(t *testing.T) {
	for kind, want := range map[ParamType]struct{ skip, report bool }{0x3FFF: {}, 0x7FFF: {report: true}, 0xBFFF: {skip: true}, 0xFFFF: {true, true}} {
		i := Init{Params: Params(nil).With(kind, abc).With(paramForwardTSN, nil).With(paramHostName, abc)}
		i.AddCookie(abc)
		offer, extras := ParseOffer(i.Params)
		require.Equal(t, want.skip, offer.Features == PartialReliability)
		require.Equal(t, want.skip, extras.HostName)
		require.Equal(t, abc, extras.Cookie)
		var reported [][]byte
		if want.report {
			reported = [][]byte{{byte(kind >> 8), 0xFF, 0, 7, 'a', 'b', 'c'}}
		}
		require.Equal(t, reported, extras.Unrecognized)
	}
}

func TestOtherUsesOfTheMultipathType(t *testing.T) {
	value := (&Multipath{Version: 2, MaxPaths: 1, Addresses: make([]netip.AddrPort, MaxAddresses+1)}).append(nil)
	require.Len(t, parseMultipath(append(value, "later"...)).Addresses, MaxAddresses)
	for size := range value {
		require.Nil(t, parseMultipath(value[:size]))
	}
	value[0]++
	require.Nil(t, parseMultipath(value))
}

func TestPaddedInit(t *testing.T) {
	for size := range 60 {
		var i Init
		i.AddUnrecognized(abc)
		i.PadTo(size)
		require.Len(t, i.Append(nil), max(Padded(size), 28))
		require.Equal(t, max(Padded(size), 28), i.Size())
	}
}

func TestAddingToAParsedListLeavesThePacketAlone(t *testing.T) {
	packet := AppendPad(Init{}.Append(nil), 16)
	before := bytes.Clone(packet)
	var i Init
	require.NoError(t, i.Parse(split(packet)[0]))
	i.AddCookie(abc)
	require.Equal(t, before, packet)
}
