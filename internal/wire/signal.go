package wire

// CancelCode is an application's reason for cancelling a direction of a stream.
type CancelCode uint32

// SignalKind says how a direction of a stream ends, or that it goes on.
type SignalKind uint8

// The kinds of signal.
const (
	SignalEnd SignalKind = 1 + iota
	SignalCancel
	// SignalPreference says only what its chunk's Marks do. It needs TermsVersion.
	SignalPreference
)

// SignalSize is the size of an encoded Signal.
const SignalSize = 16

// Signal is the payload of a data chunk with the flag Signalling.
type Signal struct {
	Kind SignalKind
	// Code belongs to SignalCancel.
	Code CancelCode
	// Ordered and Unordered belong to SignalEnd. They count the stream's messages.
	Ordered, Unordered MessageID
}

// Append appends the payload.
func (s Signal) Append(b []byte) []byte {
	b = be.AppendUint32(append(b, byte(s.Kind), 0, 0, 0), uint32(s.Code))
	return be.AppendUint32(be.AppendUint32(b, uint32(s.Ordered)), uint32(s.Unordered))
}

// Parse decodes the payload.
func (s *Signal) Parse(v []byte) error {
	if len(v) != SignalSize || SignalKind(v[0]) < SignalEnd || SignalKind(v[0]) > SignalPreference {
		return ErrMalformed
	}
	*s = Signal{SignalKind(v[0]), CancelCode(be.Uint32(v[4:])), MessageID(be.Uint32(v[8:])), MessageID(be.Uint32(v[12:]))}
	return nil
}
