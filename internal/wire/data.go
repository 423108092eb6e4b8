package wire

// DataFlags are the flags of all four data chunks.
type DataFlags uint8

// The flags of a data chunk.
const (
	End       DataFlags = 0x01
	Begin     DataFlags = 0x02
	Unordered DataFlags = 0x04
	Immediate DataFlags = 0x08
	// Detour asks for the SACK to return on another path. Multipath only.
	Detour DataFlags = 0x10
	// Signalling marks a payload that is a Signal, and no user data. Multipath only.
	Signalling DataFlags = 0x20
	// SmallParts marks a part of a chunk that is cut at SmallPartSize.
	SmallParts DataFlags = 0x40

	// Whole marks a message that is not fragmented.
	Whole = Begin | End
)

// The payload of each part but the last, when a chunk is resent in parts. A part fits
// the smallest packet that a path may be limited to.
const (
	PartSize = 1024
	// SmallPartSize needs SmallPacketsVersion.
	SmallPartSize = 448
)

// MaxWholeSize is the largest payload that can be resent in parts.
const MaxWholeSize = 16 << 10

// PartSize returns the size at which a part with these flags was cut.
func (f DataFlags) PartSize() int {
	if f&SmallParts != 0 {
		return SmallPartSize
	}
	return PartSize
}

// Data is a DATA, I-DATA, PATH DATA or PATH DATA PART chunk. Each of these
// adds fields to the one before it.
type Data struct {
	Type    ChunkType
	Flags   DataFlags
	TSN     TSN
	Stream  StreamID
	Message MessageID
	// PPID is in every DATA chunk, but only in a first fragment of the others,
	// whose later fragments have an FSN in its place.
	PPID PPID
	FSN  FSN

	Path  PathID
	Marks Marks
	PSN   PSN

	Part      uint16
	WholeSize uint16

	Payload []byte
}

// DataHeaderSize returns the bytes before the payload in a data chunk.
func DataHeaderSize(t ChunkType) int {
	switch t {
	case TypeData:
		return 16
	case TypeIData:
		return 20
	case TypePathData:
		return 24
	default:
		return 28
	}
}

// Append appends the chunk.
func (d *Data) Append(b []byte) []byte {
	start := len(b)
	b = beginChunk(b, d.Type, uint8(d.Flags))
	b = be.AppendUint32(b, uint32(d.TSN))
	b = be.AppendUint16(b, uint16(d.Stream))
	if d.Type == TypeData {
		b = be.AppendUint16(b, uint16(d.Message))
	} else {
		b = append(b, flagIf(d.hasPath(), uint8(d.Path)), flagIf(d.hasPath(), uint8(d.Marks)))
		b = be.AppendUint32(b, uint32(d.Message))
	}
	if d.hasPPID() {
		b = be.AppendUint32(b, uint32(d.PPID))
	} else {
		b = be.AppendUint32(b, uint32(d.FSN))
	}
	if d.hasPath() {
		b = be.AppendUint32(b, uint32(d.PSN))
	}
	if d.Type == TypePathDataPart {
		b = be.AppendUint16(b, d.Part)
		b = be.AppendUint16(b, d.WholeSize)
	}
	return endItem(append(b, d.Payload...), start)
}

// Parse decodes a chunk of any of the four types. It accepts an empty payload,
// which has an error cause of its own.
func (d *Data) Parse(c Chunk) error {
	v, fixed := c.Value, DataHeaderSize(c.Type)-ChunkHeaderSize
	if len(v) < fixed {
		return ErrMalformed
	}
	*d = Data{} // a full literal is built aside and copied, which shows in profiles
	d.Type, d.Flags, d.Payload = c.Type, DataFlags(c.Flags), v[fixed:]
	d.TSN, d.Stream = TSN(be.Uint32(v)), StreamID(be.Uint16(v[4:]))
	if c.Type == TypeData {
		d.Message, d.PPID = MessageID(be.Uint16(v[6:])), PPID(be.Uint32(v[8:]))
		return nil
	}
	d.Message = MessageID(be.Uint32(v[8:]))
	if d.hasPPID() {
		d.PPID = PPID(be.Uint32(v[12:]))
	} else {
		d.FSN = FSN(be.Uint32(v[12:]))
	}
	if d.hasPath() {
		d.Path, d.Marks, d.PSN = PathID(v[6]), Marks(v[7]), PSN(be.Uint32(v[16:]))
	}
	if c.Type == TypePathDataPart {
		d.Part, d.WholeSize = be.Uint16(v[20:]), be.Uint16(v[22:])
		size := d.Flags.PartSize()
		rest := int(d.WholeSize) - int(d.Part)*size
		if d.WholeSize > MaxWholeSize || rest <= 0 || len(d.Payload) != min(size, rest) {
			return ErrMalformed
		}
	}
	return nil
}

func (d *Data) hasPPID() bool { return d.Type == TypeData || d.Flags&Begin != 0 }
func (d *Data) hasPath() bool { return d.Type == TypePathData || d.Type == TypePathDataPart }
