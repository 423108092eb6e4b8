package wire

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/adler32"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// TestCaptures reads the packets of other SCTP stacks from the pcap files in
// the folder that MPSCTP_CAPTURES names.
func TestCaptures(t *testing.T) {
	folder := cmp.Or(os.Getenv("MPSCTP_CAPTURES"), "../../../shared/captures")
	files, err := filepath.Glob(filepath.Join(folder, "*cap"))
	require.NoError(t, err)
	if len(files) == 0 {
		t.Skip("no captures: set MPSCTP_CAPTURES to a folder of pcap files")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			packets := readCapture(t, file)
			require.NotEmpty(t, packets)
			for i, packet := range packets {
				h, chunks, err := ParsePacket(packet)
				require.NoError(t, err, "packet %d", i+1)
				rebuilt := h.Append(nil)
				for _, c := range split(chunks) {
					rebuilt = append(rebuilt, requireRoundTrip(t, c)...)
				}
				SetChecksum(rebuilt)
				require.Equal(t, packet, rebuilt, "packet %d", i+1)
			}
			t.Logf("%d packets", len(packets))
		})
	}
}

// readCapture returns the SCTP over IPv4 in a little-endian pcap file.
func readCapture(t *testing.T, name string) (packets [][]byte) {
	const fileHeader, recordHeader, ethernet, linuxCooked, sctp = 24, 16, 1, 113, 132
	le := binary.LittleEndian
	b, err := os.ReadFile(name)
	require.NoError(t, err)
	require.True(t, len(b) >= fileHeader && le.Uint32(b) == 0xA1B2C3D4, "not a pcap file")
	linkHeader, known := map[uint32]int{ethernet: 14, linuxCooked: 16}[le.Uint32(b[20:])]
	require.True(t, known, "unknown link type")
	for b = b[fileHeader:]; len(b) > 0; b = b[recordHeader+le.Uint32(b[8:]):] {
		if ip := b[recordHeader+linkHeader:]; ip[0]>>4 == 4 && ip[9] == sctp {
			packets = append(packets, replaceAdler(ip[ip[0]&0xF*4:be.Uint16(ip[2:])]))
		}
	}
	return packets
}

// replaceAdler updates a packet with a good checksum of the kind in RFC 2960.
func replaceAdler(packet []byte) []byte {
	updated := bytes.Clone(packet)
	clear(updated[checksumOffset:HeaderSize])
	if adler32.Checksum(updated) != be.Uint32(packet[checksumOffset:]) {
		return packet
	}
	SetChecksum(updated)
	return updated
}
