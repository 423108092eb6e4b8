package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// strayAnswer returns the answer, if any, to a packet that belongs to no
// association: one "out of the blue" (RFC 9260, 8.4).
func strayAnswer(chunks wire.Chunks) (answer wire.Chunk, ok bool) {
	answer = wire.Chunk{Type: wire.TypeAbort, Flags: wire.FlagReflected}
	for len(chunks) > 0 {
		var c wire.Chunk
		c, chunks = chunks.Next()
		switch c.Type {
		case wire.TypeAbort, wire.TypeShutdownComplete, wire.TypeError, wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck:
			return answer, false
		case wire.TypeSealed: // a protected peer would not believe this answer
			return answer, false
		case wire.TypeShutdownAck:
			answer.Type = wire.TypeShutdownComplete
		}
	}
	return answer, true
}

// strayBudget limits the rate of the answers to stray packets.
type strayBudget struct{ paidAt time.Duration }

// spend reports whether one more answer may be sent.
func (b *strayBudget) spend(now time.Duration) bool {
	const interval, burst = 10 * time.Millisecond, 20
	if b.paidAt >= now+burst*interval {
		return false
	}
	b.paidAt = max(b.paidAt, now) + interval
	return true
}
