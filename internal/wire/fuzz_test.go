package wire

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzData(f *testing.F)      { fuzzChunk(f, TypeData, TypeIData, TypePathData, TypePathDataPart) }
func FuzzInit(f *testing.F)      { fuzzChunk(f, TypeInit, TypeInitAck) }
func FuzzSack(f *testing.F)      { fuzzChunk(f, TypeSack) }
func FuzzHeartbeat(f *testing.F) { fuzzChunk(f, TypeHeartbeat, TypeHeartbeatAck) }
func FuzzReport(f *testing.F)    { fuzzChunk(f, TypeAbort, TypeError) }
func FuzzShutdown(f *testing.F)  { fuzzChunk(f, TypeShutdown) }
func FuzzReconfig(f *testing.F)  { fuzzChunk(f, TypeReconfig) }
func FuzzForward(f *testing.F)   { fuzzChunk(f, TypeForwardTSN, TypeIForwardTSN) }
func FuzzPathSack(f *testing.F)  { fuzzChunk(f, TypePathSack) }
func FuzzJoin(f *testing.F)      { fuzzChunk(f, TypeJoin) }
func FuzzChallenge(f *testing.F) { fuzzChunk(f, TypeChallenge) }
func FuzzHandshake(f *testing.F) { fuzzChunk(f, TypeHandshake) }
func FuzzSealed(f *testing.F)    { fuzzChunk(f, TypeSealed) }
func FuzzECNCounts(f *testing.F) { fuzzChunk(f, TypeECNCounts) }
func FuzzFeedback(f *testing.F)  { fuzzChunk(f, TypeFeedback, TypeEcho) }

// fuzzChunk starts from the known chunks, cut short at every length.
func fuzzChunk(f *testing.F, types ...ChunkType) {
	for _, known := range knownChunks {
		c := onlyChunk(f, unhex(known.hex))
		if i := slices.Index(types, c.Type); i >= 0 {
			for size := range len(c.Value) + 1 {
				f.Add(uint8(i), c.Flags, c.Value[:size])
			}
		}
	}
	f.Fuzz(func(t *testing.T, kind, flags uint8, value []byte) {
		requireRoundTrip(t, Chunk{types[int(kind)%len(types)], flags, value[:min(len(value), math.MaxUint16-ChunkHeaderSize)]})
	})
}

// requireRoundTrip returns the chunk decoded and encoded again, or nil if it is
// malformed. The bytes may differ in reserved bits, but not in their meaning.
func requireRoundTrip(t *testing.T, c Chunk) []byte {
	first, second := newCodec(c.Type), newCodec(c.Type)
	if first == nil {
		return c.Append(nil)
	}
	if err := first.Parse(c); err != nil {
		require.ErrorIs(t, err, ErrMalformed)
		return nil
	}
	encoded := first.Append(nil)
	require.Zero(t, len(encoded)%4)
	again := onlyChunk(t, encoded)
	require.Equal(t, c.Type, again.Type)
	require.NoError(t, second.Parse(again))
	require.Equal(t, first, second)
	return encoded
}

func FuzzPacket(f *testing.F) {
	for _, known := range knownChunks {
		f.Add(append(Header{1, 2, 3}.Append(nil), unhex("0b000004"+known.hex)...))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		packet := bytes.Clone(input)
		_, _, _ = ParsePacket(packet)
		require.Equal(t, input, packet)
		if len(packet) < HeaderSize {
			return
		}
		SetChecksum(packet)
		h, chunks, err := ParsePacket(packet)
		if err != nil {
			require.ErrorIs(t, err, ErrMalformed)
			return
		}
		rebuilt, all := h.Append(nil), split(chunks)
		for _, c := range all {
			requireRoundTrip(t, c)
			rebuilt = c.Append(rebuilt)
		}
		SetChecksum(rebuilt)
		again, chunks, err := ParsePacket(rebuilt)
		require.NoError(t, err)
		require.Equal(t, h, again)
		require.Equal(t, all, split(chunks))
	})
}

func FuzzOffer(f *testing.F) {
	f.Add(unhex(fullOfferHex))
	f.Fuzz(func(t *testing.T, input []byte) {
		if params, err := parseList[ParamType](input); err == nil {
			offer, _ := ParseOffer(params)
			again, extras := ParseOffer(offer.Params())
			require.Equal(t, offer, again)
			require.Zero(t, extras)
		}
	})
}
