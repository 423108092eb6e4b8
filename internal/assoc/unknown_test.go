package assoc_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// topBits is the table of RFC 9260, 3.2 and 3.2.1.
var topBits = [4]struct{ skip, report bool }{{false, false}, {false, true}, {true, false}, {true, true}}

func TestUnknownChunksFollowTheirTopBits(t *testing.T) {
	p, _ := multipathPuppet(t)
	p.requireUnknown(0x2A, 0x6A, 0xAA, 0xEA)

	p = newPuppet(t, plainSCTP)
	p.connect()
	p.requireUnknown(0x2A, 0x6A, 0xAA, 0xEA, wire.TypePathData, wire.TypeJoin, wire.TypeHandshake)
}

func (p *puppet) requireUnknown(kinds ...wire.ChunkType) {
	t := p.t
	for _, kind := range kinds {
		unknown, want := wire.Chunk{Type: kind, Flags: 5, Value: []byte("twelve bytes")}, topBits[kind>>6]
		answer := p.say(unknown, ping)
		require.Equal(t, want.skip, slices.Contains(typesOf(answer), wire.TypeHeartbeatAck), "type %#x", kind)
		require.Equal(t, want.report, slices.Contains(typesOf(answer), wire.TypeError), "type %#x", kind)
		if want.report {
			cause, detail := p.cause(wire.TypeError, answer)
			require.Equal(t, wire.CauseUnrecognizedChunk, cause)
			require.Equal(t, unknown.Append(nil), detail)
		}
	}
}

// withUnknown puts a parameter before the one that offers partial reliability.
func withUnknown(bits int) (unknown, all wire.Params) {
	unknown = wire.Params(nil).With(wire.ParamType(bits<<14|0x123), []byte("what"))
	return unknown, append(slices.Clone(unknown), wire.Offer{Features: wire.PartialReliability}.Params()...)
}

func TestUnknownParametersOfAnInit(t *testing.T) {
	const unrecognized = 8
	for bits, want := range topBits {
		p := newPuppet(t, plainSCTP)
		var unknown, reported wire.Params
		unknown, p.hello.Params = withUnknown(bits)
		require.Equal(t, want.skip, p.connect().Features() == wire.PartialReliability)
		for kind, value := range p.peer.Params.All() {
			if kind == unrecognized {
				reported = value
			}
		}
		require.Equal(t, want.report, slices.Equal(unknown, reported), "top bits %02b", bits)
	}
}

func TestUnknownParametersOfAnInitAck(t *testing.T) {
	for bits, want := range topBits {
		p, dialer := dialPuppet(t)
		var unknown wire.Params
		unknown, p.hello.Params = withUnknown(bits)
		before := p.packets
		answer := p.say(p.initAck())
		require.Equal(t, wire.TypeCookieEcho, answer[0].Type)
		require.Equal(t, before+1, p.packets, "an ERROR may not go alone before the COOKIE ACK (RFC 9260, 3.2.2)")
		require.Equal(t, want.report, len(answer) > 1)
		if want.report {
			cause, detail := p.cause(wire.TypeError, answer)
			require.Equal(t, wire.CauseUnrecognizedParameters, cause)
			require.EqualValues(t, unknown, detail)
		}
		p.say(wire.Chunk{Type: wire.TypeCookieAck})
		require.True(t, dialer.Opened())
		require.Equal(t, want.skip, dialer.Features() == wire.PartialReliability)
	}
}
