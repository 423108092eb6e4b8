package wire

// Skip names the last abandoned message of a stream.
type Skip struct {
	Stream StreamID
	// Unordered can be set only in an I-FORWARD-TSN.
	Unordered bool
	Message   MessageID
}

// Forward is a FORWARD-TSN (RFC 3758, 3.2) or I-FORWARD-TSN (RFC 8260, 2.3.1).
type Forward struct {
	Interleaved bool
	Cumulative  TSN
	Skips       []Skip
}

// Append appends the chunk.
func (f *Forward) Append(b []byte) []byte {
	start, t := len(b), TypeForwardTSN
	if f.Interleaved {
		t = TypeIForwardTSN
	}
	b = be.AppendUint32(beginChunk(b, t, 0), uint32(f.Cumulative))
	for _, s := range f.Skips {
		b = be.AppendUint16(b, uint16(s.Stream))
		if f.Interleaved {
			b = be.AppendUint32(append(b, 0, flagIf(s.Unordered, 1)), uint32(s.Message))
		} else {
			b = be.AppendUint16(b, uint16(s.Message))
		}
	}
	return endItem(b, start)
}

// Parse decodes the chunk.
func (f *Forward) Parse(c Chunk) error {
	v, interleaved, size := c.Value, c.Type == TypeIForwardTSN, 4
	if interleaved {
		size = 8
	}
	if len(v) < 4 || (len(v)-4)%size != 0 {
		return ErrMalformed
	}
	*f = Forward{interleaved, TSN(be.Uint32(v)), f.Skips[:0]}
	for v = v[4:]; len(v) > 0; v = v[size:] {
		s := Skip{Stream: StreamID(be.Uint16(v)), Message: MessageID(be.Uint16(v[2:]))}
		if interleaved {
			s.Unordered, s.Message = v[3]&1 != 0, MessageID(be.Uint32(v[4:]))
		}
		f.Skips = append(f.Skips, s)
	}
	return nil
}
