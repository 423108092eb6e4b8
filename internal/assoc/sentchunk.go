package assoc

import (
	"math"
	"math/bits"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// whole stands where a part's number could. Parts count from one.
const whole = 0

// sentChunk is a chunk that has a TSN. The sendQueue keeps it.
type sentChunk struct {
	stream.Chunk
	// first and last are its transmissions. last is the one whose loss counts.
	first, last transmissionID
	ackedParts  partSet
	// lostParts wait to be retransmitted.
	lostParts partSet
	sends     uint16
	// partFlags say how it is cut into parts.
	partFlags wire.DataFlags
	acked     bool
	// raced is set if copies are racing the last. The loss of any then counts.
	raced bool
}

type transmissionID struct {
	psn  wire.PSN
	path wire.PathID
}

// payloadOf returns the payload of a part, or the whole.
func (c *sentChunk) payloadOf(part int) []byte {
	if part == whole {
		return c.Payload
	}
	size := c.partFlags.PartSize()
	rest := c.Payload[(part-1)*size:]
	return rest[:min(len(rest), size)]
}

func (c *sentChunk) parts() partSet { return partsOf(len(c.Payload), c.partFlags.PartSize()) }

func (c *sentChunk) onFirstSend(id transmissionID) { c.first, c.last, c.sends = id, id, 1 }
func (c *sentChunk) countSend()                    { c.sends = uint16(min(int(c.sends)+1, math.MaxUint16)) }
func (c *sentChunk) supersede(id transmissionID)   { c.last = id }
func (c *sentChunk) setAcked(acked bool)           { c.acked = acked }

// makeVoid returns the chunk that had the TSN. The void is lost in its place.
func (c *sentChunk) makeVoid(streams *stream.Set) (original stream.Chunk) {
	original = c.Chunk
	c.Chunk, c.ackedParts, c.lostParts = streams.Void(&original), 0, allParts
	return original
}

// outdates reports whether a transmission was a part of the chunk that is now void.
func (c *sentChunk) outdates(t *retransmit.Transmission) bool {
	return t.Part != whole && c.Marks&wire.Void != 0
}

func (c *sentChunk) onReinjected(id transmissionID, why retransmit.Reason) {
	switch why {
	case retransmit.StalledPath, retransmit.Overdue:
		c.supersede(id)
		c.countSend()
	case retransmit.Redundancy:
		c.supersede(id)
	case retransmit.SlowPath:
		c.raced = true
	}
}

// ackPart reports whether all parts have now arrived.
func (c *sentChunk) ackPart(part int) bool {
	c.ackedParts |= 1 << (part - 1)
	return c.ackedParts == c.parts()
}

// lose reports whether the chunk is new to the retransmission queue.
func (c *sentChunk) lose(parts partSet, partFlags wire.DataFlags) (isNew bool) {
	isNew, c.partFlags = c.lostParts == 0, partFlags
	c.lostParts |= parts
	return isNew
}

func (c *sentChunk) forgetLoss() { c.lostParts = 0 }

func (c *sentChunk) missingParts() partSet {
	return c.lostParts & c.parts() &^ c.ackedParts
}

// nextPart returns what to retransmit next, on a path where the whole fits or not.
func (c *sentChunk) nextPart(fits bool) int {
	if fits && c.lostParts == allParts && c.ackedParts == 0 {
		return whole
	}
	return bits.TrailingZeros64(uint64(c.missingParts())) + 1
}

// onRetransmit reports whether nothing of the chunk is left to retransmit.
func (c *sentChunk) onRetransmit(part int) (done bool) {
	if c.lostParts == allParts {
		c.countSend()
	}
	if part != whole {
		c.lostParts &^= 1 << (part - 1)
	}
	if part == whole || c.missingParts() == 0 {
		c.forgetLoss()
	}
	return c.lostParts == 0
}

// abandonIfDue is called before the chunk is sent again. It gives its message up if
// that is past its limits, and reports whether the message is abandoned.
func (c *sentChunk) abandonIfDue(now time.Duration) bool {
	sends := int(c.sends)
	if c.lostParts != 0 && c.lostParts != allParts && sends > 1 {
		sends-- // the sending in parts has been counted, and is not over
	}
	return c.GiveUp(now, sends)
}
