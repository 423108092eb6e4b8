package wire

// HeartbeatFlags are requests that the multipath extension adds to HEARTBEAT.
type HeartbeatFlags uint8

// The requests of a heartbeat.
const (
	// AnswerTwice asks for a second answer, on another path.
	AnswerTwice HeartbeatFlags = 0x01
	// AnswerWithSack asks for a PATH SACK, which shows the receive window.
	AnswerWithSack HeartbeatFlags = 0x02
)

// Heartbeat is a HEARTBEAT or HEARTBEAT ACK chunk (RFC 9260, 3.3.5 and 3.3.6).
type Heartbeat struct {
	Ack   bool
	Flags HeartbeatFlags
	Info  []byte
}

// Append appends the chunk.
func (h Heartbeat) Append(b []byte) []byte {
	t := TypeHeartbeat
	if h.Ack {
		t = TypeHeartbeatAck
	}
	start := len(b)
	b = be.AppendUint16(beginChunk(b, t, uint8(h.Flags)), uint16(paramHeartbeatInfo))
	b = be.AppendUint16(b, uint16(ChunkHeaderSize+len(h.Info)))
	return endItem(append(b, h.Info...), start)
}

// Parse decodes the chunk.
func (h *Heartbeat) Parse(c Chunk) error {
	if len(c.Value) == 0 || !wellFramed(c.Value) || ParamType(be.Uint16(c.Value)) != paramHeartbeatInfo {
		return ErrMalformed
	}
	info, _ := splitItem(c.Value)
	*h = Heartbeat{Ack: c.Type == TypeHeartbeatAck, Flags: HeartbeatFlags(c.Flags), Info: info}
	return nil
}
