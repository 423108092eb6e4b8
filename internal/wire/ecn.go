package wire

// ECN is the field of that name in an IP header (RFC 3168, 5).
type ECN uint8

// The codepoints.
const (
	NotECT ECN = iota
	ECT1
	ECT0
	CE
)

const ecnCountsSize = 12

// ECNCounts is an ECN COUNTS chunk, which goes before a PATH SACK. It says how many
// data packets have arrived on a path with each codepoint. The counts wrap.
type ECNCounts struct {
	Path     PathID
	ECT0, CE uint32
}

// Append appends the chunk.
func (e ECNCounts) Append(b []byte) []byte {
	start := len(b)
	b = be.AppendUint32(beginChunk(b, TypeECNCounts, uint8(e.Path)), e.ECT0)
	return endItem(be.AppendUint32(b, e.CE), start)
}

// Parse decodes the chunk.
func (e *ECNCounts) Parse(c Chunk) error {
	if len(c.Value) != ecnCountsSize-ChunkHeaderSize {
		return ErrMalformed
	}
	e.Path, e.ECT0, e.CE = PathID(c.Flags), be.Uint32(c.Value), be.Uint32(c.Value[4:])
	return nil
}
