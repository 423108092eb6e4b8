package wire

import "math"

// Epoch counts the dialer's requests about one path id. A listener obeys only
// the newest, so a late or replayed request changes nothing.
type Epoch uint32

// MAC is a truncated HMAC-SHA-256.
type MAC [16]byte

// Token is a listener's proof that it reached an address. It is opaque to the
// dialer, and all zero before the dialer has one.
type Token [24]byte

// JoinFlags say what a JOIN chunk asks or answers.
type JoinFlags uint8

// The flags of a JOIN chunk.
const (
	// JoinAck marks the listener's confirmation.
	JoinAck JoinFlags = 0x01
	// JoinBackup keeps the path for when no other works.
	JoinBackup JoinFlags = 0x02
	// JoinLeave closes the path. It may travel on any path.
	JoinLeave JoinFlags = 0x04
	// JoinOverflow, beside JoinBackup, also lets the path carry what the others cannot.
	JoinOverflow JoinFlags = 0x08
)

// LinkID is a dialer's number for a link. The paths that have the same share a cap.
type LinkID uint8

// Rate is bytes per second: 11 bits, shifted left by the 5 bits above them.
type Rate uint16

const rateDigits = 11

// EncodeRate rounds down, by less than a thousandth.
func EncodeRate(bytesPerSecond float64) Rate {
	const mostShift = math.MaxUint16 >> rateDigits
	_, exponent := math.Frexp(bytesPerSecond)
	shift := max(exponent-rateDigits, 0)
	if shift > mostShift {
		return math.MaxUint16
	}
	return Rate(shift)<<rateDigits | Rate(math.Ldexp(bytesPerSecond, -shift))
}

// Value returns the bytes per second.
func (r Rate) Value() float64 { return math.Ldexp(float64(r%(1<<rateDigits)), int(r>>rateDigits)) }

// Join is a JOIN chunk. It ties a path id to the addresses that it travels
// between, whether the path is new or a NAT has moved it.
type Join struct {
	Flags JoinFlags
	Path  PathID
	Epoch Epoch
	Token Token
	MAC   MAC
	// These need TermsVersion. A Cap of zero is none.
	Link LinkID
	Cap  Rate
}

const joinSize = 8 + len(Token{}) + len(MAC{})

// Append appends the chunk.
func (j Join) Append(b []byte) []byte {
	start := len(b)
	b = append(beginChunk(b, TypeJoin, uint8(j.Flags)), byte(j.Path), byte(j.Link))
	b = be.AppendUint32(be.AppendUint16(b, uint16(j.Cap)), uint32(j.Epoch))
	b = append(b, j.Token[:]...)
	return endItem(append(b, j.MAC[:]...), start)
}

// Parse decodes the chunk.
func (j *Join) Parse(c Chunk) error {
	v := c.Value
	if len(v) != joinSize {
		return ErrMalformed
	}
	*j = Join{JoinFlags(c.Flags), PathID(v[0]), Epoch(be.Uint32(v[4:])), Token(v[8:]), MAC(v[8+len(Token{}):]), LinkID(v[1]), Rate(be.Uint16(v[2:]))}
	return nil
}

// Challenge is a CHALLENGE chunk: a listener's answer to an unknown address.
type Challenge struct{ Token Token }

// Append appends the chunk.
func (ch Challenge) Append(b []byte) []byte {
	return Chunk{Type: TypeChallenge, Value: ch.Token[:]}.Append(b)
}

// Parse decodes the chunk.
func (ch *Challenge) Parse(c Chunk) error {
	if len(c.Value) != len(Token{}) {
		return ErrMalformed
	}
	ch.Token = Token(c.Value)
	return nil
}
