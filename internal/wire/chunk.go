package wire

// ChunkType is the first byte of a chunk.
type ChunkType uint8

// The chunk types of RFC 9260, 3758, 4820, 6525 and 8260.
const (
	TypeData             ChunkType = 0x00
	TypeInit             ChunkType = 0x01
	TypeInitAck          ChunkType = 0x02
	TypeSack             ChunkType = 0x03
	TypeHeartbeat        ChunkType = 0x04
	TypeHeartbeatAck     ChunkType = 0x05
	TypeAbort            ChunkType = 0x06
	TypeShutdown         ChunkType = 0x07
	TypeShutdownAck      ChunkType = 0x08
	TypeError            ChunkType = 0x09
	TypeCookieEcho       ChunkType = 0x0A
	TypeCookieAck        ChunkType = 0x0B
	TypeShutdownComplete ChunkType = 0x0E
	TypeIData            ChunkType = 0x40
	TypeReconfig         ChunkType = 0x82
	TypePad              ChunkType = 0x84
	TypeForwardTSN       ChunkType = 0xC0
	TypeIForwardTSN      ChunkType = 0xC2
)

// The chunk types of the multipath extension. They are not registered.
const (
	TypePathData     ChunkType = 0x30
	TypePathDataPart ChunkType = 0x31
	TypePathSack     ChunkType = 0x32
	TypeJoin         ChunkType = 0x33
	TypeChallenge    ChunkType = 0x34
	TypeHandshake    ChunkType = 0x35
	TypeSealed       ChunkType = 0x36
	TypeECNCounts    ChunkType = 0x37
	TypeFeedback     ChunkType = 0xB0
	TypeEcho         ChunkType = 0xB1
)

// Skippable reports whether a receiver that does not know the type goes on to
// the next chunk (RFC 9260, 3.2).
func (t ChunkType) Skippable() bool { return t&0x80 != 0 }

// Reportable reports whether a receiver that does not know the type says so.
func (t ChunkType) Reportable() bool { return t&0x40 != 0 }

// ChunkHeaderSize is the size of a chunk's type, flags and length.
const ChunkHeaderSize = 4

// FlagReflected is the T bit of ABORT and SHUTDOWN COMPLETE: the packet
// carries the tag that its sender received, not the one its receiver chose.
const FlagReflected = 0x01

// Chunk is a chunk whose value is not decoded. It is the whole codec for
// COOKIE ECHO, COOKIE ACK, SHUTDOWN ACK and SHUTDOWN COMPLETE.
type Chunk struct {
	Type  ChunkType
	Flags uint8
	Value []byte
}

// Append appends the chunk.
func (c Chunk) Append(b []byte) []byte {
	return endItem(append(beginChunk(b, c.Type, c.Flags), c.Value...), len(b))
}

// Reflected reports whether the chunk has a T bit, and it is set.
func (c Chunk) Reflected() bool {
	return (c.Type == TypeAbort || c.Type == TypeShutdownComplete) && c.Flags&FlagReflected != 0
}

// Chunks is a run of chunks whose lengths have been checked.
type Chunks []byte

// ParseChunks checks the framing of one or more chunks.
func ParseChunks(b []byte) (Chunks, error) {
	if len(b) == 0 || !wellFramed(b) {
		return nil, ErrMalformed
	}
	return b, nil
}

// Next splits off the first chunk. There must be one.
func (cs Chunks) Next() (Chunk, Chunks) {
	value, rest := splitItem(cs)
	return Chunk{ChunkType(cs[0]), cs[1], value}, rest
}

// AppendPad appends a PAD chunk (RFC 4820) of size bytes, a multiple of four.
func AppendPad(b []byte, size int) []byte {
	return endItem(append(beginChunk(b, TypePad, 0), make([]byte, size-ChunkHeaderSize)...), len(b))
}

// Padded rounds a size up to the four-byte boundary on which chunks start.
func Padded(size int) int { return (size + 3) &^ 3 }

func beginChunk(b []byte, t ChunkType, flags uint8) []byte {
	return append(b, byte(t), flags, 0, 0)
}

// Chunks, parameters and error causes are all items: two bytes of type, two of
// length, a value, and padding that the length leaves out.

// endItem sets the length of the item that begins at start, and pads it.
func endItem(b []byte, start int) []byte {
	size := len(b) - start
	be.PutUint16(b[start+2:], uint16(size))
	for ; size&3 != 0; size++ {
		b = append(b, 0)
	}
	return b
}

func splitItem(b []byte) (value, rest []byte) {
	size := int(be.Uint16(b[2:]))
	return b[ChunkHeaderSize:size], b[min(Padded(size), len(b)):]
}

// wellFramed lets the last item go without its padding.
func wellFramed(b []byte) bool {
	for len(b) > 0 {
		if len(b) < ChunkHeaderSize {
			return false
		}
		if size := int(be.Uint16(b[2:])); size < ChunkHeaderSize || size > len(b) {
			return false
		}
		_, b = splitItem(b)
	}
	return true
}

func flagIf(set bool, flag uint8) uint8 {
	if set {
		return flag
	}
	return 0
}
