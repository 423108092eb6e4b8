package emulator

import "encoding/binary"

const (
	minHeader = 20
	protoTCP  = 6
	protoUDP  = 17
)

// packet is an IPv4 packet (RFC 791). The slices that it returns are views of it.
type packet []byte

func (p packet) valid() bool {
	return len(p) >= minHeader && p[0]>>4 == 4 && minHeader <= p.headerSize() && p.headerSize() <= len(p)
}

func (p packet) headerSize() int     { return int(p[0]&15) * 4 }
func (p packet) isFragment() bool    { return binary.BigEndian.Uint16(p[6:])&0x3fff != 0 }
func (p packet) protocol() byte      { return p[9] }
func (p packet) checksum() []byte    { return p[10:12] }
func (p packet) source() []byte      { return p[12:16] }
func (p packet) destination() []byte { return p[16:20] }
func (p packet) payload() []byte     { return p[p.headerSize():] }

// markCongested sets CE, and reports whether the packet allows that (RFC 3168).
func (p packet) markCongested() bool {
	const ecnBits = 3
	if p[1]&ecnBits == 0 {
		return false
	}
	rewrite(p[:2], []byte{p[0], p[1] | ecnBits}, p.checksum())
	return true
}

// rewrite replaces a field, and adjusts the checksums that cover it (RFC 1624).
func rewrite(field, value []byte, checksums ...[]byte) {
	for _, checksum := range checksums {
		sum := uint32(^binary.BigEndian.Uint16(checksum))
		for i := 0; i < len(field); i += 2 {
			sum += uint32(^binary.BigEndian.Uint16(field[i:])) + uint32(binary.BigEndian.Uint16(value[i:]))
		}
		for sum > 0xffff {
			sum = sum&0xffff + sum>>16
		}
		binary.BigEndian.PutUint16(checksum, ^uint16(sum))
	}
	copy(field, value)
}
