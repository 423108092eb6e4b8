package wire

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func split(chunks Chunks) (all []Chunk) {
	for len(chunks) > 0 {
		var c Chunk
		c, chunks = chunks.Next()
		all = append(all, c)
	}
	return all
}

// The vector is the first of RFC 3720, B.4.
func TestChecksumOfZeroes(t *testing.T) {
	packet := make([]byte, 32)
	SetChecksum(packet)
	require.Equal(t, unhex("aa36918a"), packet[8:12])
}

func TestPacket(t *testing.T) {
	header := Header{Source: 5000, Destination: 80}.Reply(0x01020304)
	packet := AppendPad(Chunk{TypeCookieEcho, 0, abc}.Append(header.Append(nil)), 8)
	require.Equal(t, unhex("00501388 01020304 00000000 0a000007 61626300 84000008 00000000"), packet)

	SetChecksum(packet)
	got, chunks, err := ParsePacket(packet)
	require.NoError(t, err)
	require.Equal(t, header, got)
	require.Equal(t, []Chunk{{TypeCookieEcho, 0, abc}, {TypePad, 0, make([]byte, 4)}}, split(chunks))

	for bit := range 8 * len(packet) {
		damaged := bytes.Clone(packet)
		damaged[bit/8] ^= 1 << (bit % 8)
		_, _, err := ParsePacket(damaged)
		require.ErrorIs(t, err, ErrChecksum)
	}
	_, _, err = ParsePacket(packet[:HeaderSize])
	require.ErrorIs(t, err, ErrMalformed)
}

func TestBadFraming(t *testing.T) {
	for _, text := range []string{"", "0b00", "0b000000", "0b000003", "0a000009 61626364", "0b000004 00"} {
		_, err := ParseChunks(unhex(text))
		require.ErrorIs(t, err, ErrMalformed, text)
	}
}

func TestTopBitsOfAChunkType(t *testing.T) {
	for kind, want := range map[ChunkType][2]bool{0x3F: {}, 0x7F: {false, true}, 0xBF: {true, false}, 0xFF: {true, true}} {
		require.Equal(t, want, [2]bool{kind.Skippable(), kind.Reportable()})
	}
}

func TestNumbersWrap(t *testing.T) {
	const wrap = uint64(3 << 32)
	require.Equal(t, wrap+2, Extend(TSN(2), wrap-5))
	require.Equal(t, wrap-2, Extend(TSN(1<<32-2), wrap+5))
	require.True(t, SackSerial(0).After(1<<32-1))
	require.False(t, SackSerial(1<<32-1).After(0))
	require.False(t, SackSerial(0).After(0))
}

func TestOnlyAWhollySealedPacketMayLeaveOutItsChecksum(t *testing.T) {
	sealed := Chunk{Type: TypeSealed, Value: make([]byte, 32)}.Append(Header{1, 2, 3}.Append(nil))
	_, _, err := ParsePacket(sealed)
	require.NoError(t, err)

	_, _, err = ParsePacket(Chunk{Type: TypeCookieAck}.Append(sealed))
	require.ErrorIs(t, err, ErrChecksum)
	_, _, err = ParsePacket(Chunk{Type: TypeCookieAck}.Append(Header{1, 2, 3}.Append(nil)))
	require.ErrorIs(t, err, ErrChecksum)
	sealed[checksumOffset] = 1
	_, _, err = ParsePacket(sealed)
	require.ErrorIs(t, err, ErrChecksum)
}
