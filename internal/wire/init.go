package wire

const initFixedSize = 16

// Init is an INIT or INIT ACK chunk (RFC 9260, 3.3.2 and 3.3.3).
type Init struct {
	Ack                   bool
	Tag                   Tag
	Window                uint32
	OutStreams, InStreams uint16
	TSN                   TSN
	Params                Params
}

// Append appends the chunk.
func (i Init) Append(b []byte) []byte {
	start, t := len(b), TypeInit
	if i.Ack {
		t = TypeInitAck
	}
	b = beginChunk(b, t, 0)
	b = be.AppendUint32(b, uint32(i.Tag))
	b = be.AppendUint32(b, i.Window)
	b = be.AppendUint16(b, i.OutStreams)
	b = be.AppendUint16(b, i.InStreams)
	b = be.AppendUint32(b, uint32(i.TSN))
	return endItem(append(b, i.Params...), start)
}

// Parse decodes the chunk.
func (i *Init) Parse(c Chunk) error {
	v := c.Value
	if len(v) < initFixedSize {
		return ErrMalformed
	}
	params, err := parseList[ParamType](v[initFixedSize:])
	*i = Init{
		Ack:        c.Type == TypeInitAck,
		Tag:        Tag(be.Uint32(v)),
		Window:     be.Uint32(v[4:]),
		OutStreams: be.Uint16(v[8:]),
		InStreams:  be.Uint16(v[10:]),
		TSN:        TSN(be.Uint32(v[12:])),
		Params:     params,
	}
	return err
}

// AddCookie adds the state cookie of an INIT ACK.
func (i *Init) AddCookie(cookie []byte) { i.Params = i.Params.With(paramCookie, cookie) }

// EarlyHelloHeaderSize is the bytes that AddEarlyHello adds, beside the data.
const EarlyHelloHeaderSize = ChunkHeaderSize + 4

// AddEarlyHello adds the piece of the dialer's TLS stream that begins at offset.
func (i *Init) AddEarlyHello(offset int, data []byte) {
	i.Params = i.Params.With(paramEarlyHello, append(be.AppendUint32(nil, uint32(offset)), data...))
}

// AddToken tells a dialer that it is admitted, and lets the path join at once.
func (i *Init) AddToken(token Token) { i.Params = i.Params.With(paramToken, token[:]) }

// AddUnrecognized tells the sender of an INIT about one of its parameters.
func (i *Init) AddUnrecognized(param []byte) { i.Params = i.Params.With(paramUnrecognized, param) }

// PadTo grows the chunk to at least size bytes (RFC 4820, 4).
func (i *Init) PadTo(size int) {
	if missing := size - i.Size(); missing > 0 {
		i.Params = i.Params.With(paramPad, make([]byte, max(missing-ChunkHeaderSize, 0)))
	}
}

// Size returns the bytes that Append adds.
func (i Init) Size() int { return ChunkHeaderSize + initFixedSize + Padded(len(i.Params)) }
