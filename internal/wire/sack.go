package wire

// Block is an inclusive run of received sequence numbers, given as offsets:
// above the cumulative TSN in a SACK, below the highest PSN in a PATH SACK.
type Block struct{ Start, End uint16 }

// Sack is a SACK chunk (RFC 9260, 3.3.4).
type Sack struct {
	Cumulative TSN
	Window     uint32
	Blocks     []Block
	Duplicates []TSN
}

const sackFixedSize = 12

// Append appends the chunk.
func (s *Sack) Append(b []byte) []byte {
	return endItem(s.appendValue(beginChunk(b, TypeSack, 0)), len(b))
}

// Parse decodes the chunk.
func (s *Sack) Parse(c Chunk) error {
	rest, err := s.parseValue(c.Value)
	if len(rest) > 0 {
		return ErrMalformed
	}
	return err
}

func (s *Sack) appendValue(b []byte) []byte {
	b = be.AppendUint32(b, uint32(s.Cumulative))
	b = be.AppendUint32(b, s.Window)
	b = be.AppendUint16(b, uint16(len(s.Blocks)))
	b = be.AppendUint16(b, uint16(len(s.Duplicates)))
	for _, block := range s.Blocks {
		b = be.AppendUint16(be.AppendUint16(b, block.Start), block.End)
	}
	for _, tsn := range s.Duplicates {
		b = be.AppendUint32(b, uint32(tsn))
	}
	return b
}

func (s *Sack) parseValue(v []byte) (rest []byte, err error) {
	if len(v) < sackFixedSize {
		return nil, ErrMalformed
	}
	blocks, duplicates := int(be.Uint16(v[8:])), int(be.Uint16(v[10:]))
	*s = Sack{TSN(be.Uint32(v)), be.Uint32(v[4:]), s.Blocks[:0], s.Duplicates[:0]}
	v = v[sackFixedSize:]
	if len(v) < 4*(blocks+duplicates) {
		return nil, ErrMalformed
	}
	for range blocks {
		block := Block{be.Uint16(v), be.Uint16(v[2:])}
		if block.Start > block.End {
			return nil, ErrMalformed
		}
		s.Blocks, v = append(s.Blocks, block), v[4:]
	}
	for range duplicates {
		s.Duplicates, v = append(s.Duplicates, TSN(be.Uint32(v))), v[4:]
	}
	return v, nil
}
