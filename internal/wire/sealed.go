package wire

// SealedHeaderSize is the bytes before the ciphertext in a SEALED chunk.
const SealedHeaderSize = ChunkHeaderSize + 8

// KeyEpoch counts the key updates of one direction. It wraps.
type KeyEpoch uint16

// PacketNumber counts the sealed packets of one path and direction, in 48 bits.
type PacketNumber uint64

// MaxPacketNumber is the highest number that fits.
const MaxPacketNumber PacketNumber = 1<<48 - 1

// Sealed is a SEALED chunk, which holds other chunks encrypted.
type Sealed struct {
	Path       PathID
	Epoch      KeyEpoch
	Number     PacketNumber
	Ciphertext []byte
}

// PutHeader writes the chunk's header to b, for a ciphertext that is already in
// place behind it.
func (s *Sealed) PutHeader(b []byte) {
	b[0], b[1] = byte(TypeSealed), byte(s.Path)
	be.PutUint16(b[2:], uint16(SealedHeaderSize+len(s.Ciphertext)))
	be.PutUint64(b[4:], uint64(s.Epoch)<<48|uint64(s.Number))
}

// Append appends the chunk.
func (s Sealed) Append(b []byte) []byte {
	start := len(b)
	b = append(b, make([]byte, SealedHeaderSize)...)
	s.PutHeader(b[start:])
	return endItem(append(b, s.Ciphertext...), start)
}

// Parse decodes the chunk.
func (s *Sealed) Parse(c Chunk) error {
	if len(c.Value) < SealedHeaderSize-ChunkHeaderSize {
		return ErrMalformed
	}
	word := be.Uint64(c.Value)
	s.Path, s.Epoch, s.Number, s.Ciphertext = PathID(c.Flags), KeyEpoch(word>>48), PacketNumber(word)&MaxPacketNumber, c.Value[8:]
	return nil
}
