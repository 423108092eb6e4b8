package wire

// HandshakeHeaderSize is the bytes before the data in a HANDSHAKE chunk.
const HandshakeHeaderSize = ChunkHeaderSize + 8

// Handshake is a HANDSHAKE chunk: a piece of the byte stream that TLS runs on.
type Handshake struct {
	// Offset is the position of Data in the sender's stream.
	Offset uint32
	// Received is how much of the other stream has arrived.
	Received uint32
	Data     []byte
}

// Append appends the chunk.
func (h Handshake) Append(b []byte) []byte {
	start := len(b)
	b = be.AppendUint32(beginChunk(b, TypeHandshake, 0), h.Offset)
	b = be.AppendUint32(b, h.Received)
	return endItem(append(b, h.Data...), start)
}

// Parse decodes the chunk.
func (h *Handshake) Parse(c Chunk) error {
	if len(c.Value) < HandshakeHeaderSize-ChunkHeaderSize {
		return ErrMalformed
	}
	*h = Handshake{be.Uint32(c.Value), be.Uint32(c.Value[4:]), c.Value[8:]}
	return nil
}
