package wire

// Shutdown is a SHUTDOWN chunk (RFC 9260, 3.3.8).
type Shutdown struct{ Cumulative TSN }

// Append appends the chunk.
func (s Shutdown) Append(b []byte) []byte {
	return endItem(be.AppendUint32(beginChunk(b, TypeShutdown, 0), uint32(s.Cumulative)), len(b))
}

// Parse decodes the chunk.
func (s *Shutdown) Parse(c Chunk) error {
	if len(c.Value) != 4 {
		return ErrMalformed
	}
	s.Cumulative = TSN(be.Uint32(c.Value))
	return nil
}
