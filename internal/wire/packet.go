// Package wire encodes and decodes SCTP packets: those of RFC 9260 and its
// extensions, and the multipath chunks of docs/protocol.md.
//
// Encoders append to the caller's buffer. Decoded values alias their input,
// and decoders that fill lists reuse the receiver's, so neither allocates.
package wire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// Distinct types keep one kind of number from standing in for another.
type (
	// Port is an SCTP port, which is unrelated to the UDP port around it.
	Port uint16
	// Tag is a verification tag.
	Tag uint32
	// TSN numbers the data chunks of an association.
	TSN uint32
	// PSN numbers the transmissions of data chunks on one path.
	PSN uint32
	// PathID names a path. The dialer assigns it.
	PathID uint8
	// StreamID names a stream.
	StreamID uint16
	// MessageID numbers the messages of a stream. DATA carries its low 16 bits.
	MessageID uint32
	// FSN numbers the fragments of a message.
	FSN uint32
	// PPID is the application's payload protocol identifier.
	PPID uint32
)

// HeaderSize is the size of the common header.
const HeaderSize = 12

const checksumOffset = 8

// The errors that decoding returns.
var (
	ErrMalformed = errors.New("malformed packet")
	ErrChecksum  = errors.New("wrong checksum")
)

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Header is the common header (RFC 9260, 3.1).
type Header struct {
	Source, Destination Port
	Tag                 Tag
}

// Append appends the header, leaving the checksum to SetChecksum.
func (h Header) Append(b []byte) []byte {
	b = be.AppendUint16(b, uint16(h.Source))
	b = be.AppendUint16(b, uint16(h.Destination))
	b = be.AppendUint32(b, uint32(h.Tag))
	return be.AppendUint32(b, 0)
}

// Reply returns the header of an answer that carries tag.
func (h Header) Reply(tag Tag) Header {
	return Header{Source: h.Destination, Destination: h.Source, Tag: tag}
}

// PeekHeader decodes the header of a packet that is long enough to hold a
// chunk, without verifying the checksum.
func PeekHeader(packet []byte) (Header, error) {
	if len(packet) < HeaderSize+ChunkHeaderSize {
		return Header{}, ErrMalformed
	}
	return Header{Port(be.Uint16(packet)), Port(be.Uint16(packet[2:])), Tag(be.Uint32(packet[4:]))}, nil
}

// ParsePacket verifies a packet's checksum and framing, and returns its header
// and chunks. It writes to the checksum field, and restores it.
func ParsePacket(packet []byte) (Header, Chunks, error) {
	h, err := PeekHeader(packet)
	if err != nil {
		return h, nil, err
	}
	field := (*[4]byte)(packet[checksumOffset:])
	if claimed := *field; claimed != [4]byte{} || !sealedWhole(packet) {
		SetChecksum(packet)
		if *field != claimed {
			*field = claimed
			return h, nil, ErrChecksum
		}
	}
	chunks, err := ParseChunks(packet[HeaderSize:])
	return h, chunks, err
}

// sealedWhole reports whether a packet is one SEALED chunk. Its AEAD tag does
// the checksum's job, so that may be zero (compare RFC 9653).
func sealedWhole(packet []byte) bool {
	chunk := packet[HeaderSize:]
	return ChunkType(chunk[0]) == TypeSealed && int(be.Uint16(chunk[2:])) == len(chunk)
}

// SetChecksum completes a packet (RFC 9260, 6.8 and appendix A).
func SetChecksum(packet []byte) {
	binary.LittleEndian.PutUint32(packet[checksumOffset:], 0)
	binary.LittleEndian.PutUint32(packet[checksumOffset:], crc32.Checksum(packet, castagnoli))
}

// Extend returns the 64-bit number closest to near whose low bits are n.
// Sequence numbers wrap on the wire and nowhere else.
func Extend[Wide ~uint64, Narrow ~uint32](n Narrow, near Wide) Wide {
	return near + Wide(int32(uint32(n)-uint32(near)))
}
