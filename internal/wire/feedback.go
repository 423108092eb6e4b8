package wire

import (
	"math"
	"time"
)

const (
	// FeedbackSize is the size of a FEEDBACK chunk.
	FeedbackSize = 24
	echoSize     = 20
	// feedbackVersion stands in the flags of both chunks, because a relay does
	// not see the negotiation.
	feedbackVersion = 1
)

// Scheme is a kind of explicit feedback. Zero asks for none.
type Scheme uint8

// The kinds of explicit feedback.
const (
	XCP   Scheme = 1
	WFICC Scheme = 2
)

// FeedbackFlags are the options of a FEEDBACK chunk.
type FeedbackFlags uint8

// The options of a FEEDBACK chunk.
const (
	// Stamped is set by a relay that has processed the chunk.
	Stamped FeedbackFlags = 0x01
	// Discovery makes the packet a resource-discovery probe of WFICC.
	Discovery FeedbackFlags = 0x02
	// Shaped asks a WFICC relay for a shaper, and for window adaptation.
	Shaped FeedbackFlags = 0x04
)

// Counter numbers the FEEDBACK chunks of one path and direction.
type Counter uint32

// Verdict is the part of a FEEDBACK chunk that comes back to its sender.
type Verdict struct {
	Counter Counter
	// Unbroken is how many of the packets just before this one have passed
	// every relay. It and Grant start high, and relays only lower them.
	Unbroken uint16
	// Grant is in bytes: the change to the window for XCP, the window for WFICC.
	Grant int32
}

func (v Verdict) append(b []byte) []byte {
	b = be.AppendUint16(b, v.Unbroken)
	b = be.AppendUint32(b, uint32(v.Counter))
	return be.AppendUint32(b, uint32(v.Grant))
}

func parseVerdict(b []byte) Verdict {
	return Verdict{Counter(be.Uint32(b[2:])), be.Uint16(b), int32(be.Uint32(b[6:]))}
}

// Feedback is a FEEDBACK chunk. It ends a data packet, in the clear, for relays
// to read and to alter.
type Feedback struct {
	Scheme Scheme
	Flags  FeedbackFlags
	Verdict
	// Window and RTT are the sender's, for the path.
	Window uint32
	RTT    time.Duration
}

// Append appends the chunk.
func (f Feedback) Append(b []byte) []byte {
	start := len(b)
	b = f.append(append(beginChunk(b, TypeFeedback, feedbackVersion), byte(f.Scheme), byte(f.Flags)))
	b = be.AppendUint32(b, f.Window)
	return endItem(be.AppendUint32(b, uint32(min(max(f.RTT.Microseconds(), 0), math.MaxUint32))), start)
}

// Parse decodes the chunk.
func (f *Feedback) Parse(c Chunk) error {
	v := c.Value
	if c.Flags != feedbackVersion || len(v) != FeedbackSize-ChunkHeaderSize {
		return ErrMalformed
	}
	*f = Feedback{Scheme(v[0]), FeedbackFlags(v[1]), parseVerdict(v[2:]), be.Uint32(v[12:]), time.Duration(be.Uint32(v[16:])) * time.Microsecond}
	return nil
}

// Find decodes the FEEDBACK chunk that ends a packet, if the packet is intact
// and has one.
func (f *Feedback) Find(packet []byte) bool {
	start := len(packet) - FeedbackSize
	if start < HeaderSize || ChunkType(packet[start]) != TypeFeedback {
		return false
	}
	_, chunks, err := ParsePacket(packet)
	for len(chunks) > FeedbackSize {
		_, chunks = chunks.Next()
	}
	if err != nil || len(chunks) != FeedbackSize {
		return false
	}
	c, _ := chunks.Next()
	return f.Parse(c) == nil
}

// Replace writes the chunk over the one that Find found, and mends the checksum.
func (f Feedback) Replace(packet []byte) { SetChecksum(f.Append(packet[:len(packet)-FeedbackSize])) }

// Echo is an ECHO chunk, which returns the relays' feedback beside a PATH SACK.
type Echo struct {
	Path PathID
	// Verdict is that of the last stamped FEEDBACK to arrive.
	Verdict
	// Total adds up the grants of them all, so that a lost ECHO loses none. It wraps.
	Total int32
}

// Append appends the chunk.
func (e Echo) Append(b []byte) []byte {
	start := len(b)
	b = e.append(append(beginChunk(b, TypeEcho, feedbackVersion), byte(e.Path), 0))
	return endItem(be.AppendUint32(b, uint32(e.Total)), start)
}

// Parse decodes the chunk.
func (e *Echo) Parse(c Chunk) error {
	v := c.Value
	if c.Flags != feedbackVersion || len(v) != echoSize-ChunkHeaderSize {
		return ErrMalformed
	}
	*e = Echo{PathID(v[0]), parseVerdict(v[2:]), int32(be.Uint32(v[12:]))}
	return nil
}
