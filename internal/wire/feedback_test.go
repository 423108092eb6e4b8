package wire

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func packetWith(chunks []byte) []byte {
	packet := append(Header{1, 2, 3}.Append(nil), chunks...)
	SetChecksum(packet)
	return packet
}

func TestFindTakesOnlyAnIntactLastChunk(t *testing.T) {
	feedback := unhex(knownChunks["FEEDBACK"].hex)
	var f Feedback
	packet := packetWith(append(AppendPad(nil, 8), feedback...))
	require.True(t, f.Find(packet))
	assert.Equal(t, knownChunks["FEEDBACK"].value, &f)

	packet[HeaderSize+ChunkHeaderSize] ^= 1
	assert.False(t, f.Find(packet), "a relay must not mend the checksum of a damaged packet")
	assert.False(t, f.Find(packetWith(Chunk{TypePad, 0, feedback}.Append(nil))), "payload that looks like the chunk")
	feedback[1]++
	assert.False(t, f.Find(packetWith(feedback)), "another version")
}

func FuzzFindFeedback(f *testing.F) {
	for _, known := range knownChunks {
		f.Add(unhex(known.hex + knownChunks["FEEDBACK"].hex))
	}
	f.Fuzz(func(t *testing.T, chunks []byte) {
		var feedback Feedback
		packet := packetWith(chunks)
		if feedback.Find(packet) {
			feedback.Replace(packet)
		}
		require.True(t, bytes.Equal(packetWith(chunks), packet))
	})
}
