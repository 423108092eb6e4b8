package assoc

import "github.com/mpsctp/go-mpsctp/internal/wire"

// strayAnswer returns the answer, if any, to a packet that belongs to no
// association (RFC 9260, 8.4).
func strayAnswer(chunks wire.Chunks) (answer wire.Chunk, ok bool) {
	answer = wire.Chunk{Type: wire.TypeAbort, Flags: wire.FlagReflected}
	for len(chunks) > 0 {
		var c wire.Chunk
		switch c, chunks = chunks.Next(); c.Type {
		case wire.TypeAbort, wire.TypeShutdownComplete, wire.TypeError, wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck:
			return answer, false
		case wire.TypeSealed: // a protected peer would not believe the answer
			return answer, false
		case wire.TypeShutdownAck:
			answer.Type = wire.TypeShutdownComplete
		}
	}
	return answer, true
}

// onStray takes a packet with a wrong tag or port. At a dialer that has
// restarted, it may be for the association that the peer still holds.
func (a *Association) onStray(in *arrival, chunks wire.Chunks) {
	a.journal.Stray++
	answer, ok := strayAnswer(chunks)
	if !ok || in.path == nil || in.header.Tag == 0 || in.header.Reply(a.header.Tag) != a.header {
		return
	}
	// A multipath listener misses a restart whose handshake took another path.
	forgotten := a.multipath && a.dialer
	completes := a.state <= cookieEchoed && answer.Type == wire.TypeShutdownComplete // RFC 9260, 8.5.1, E
	if (forgotten || completes) && a.strays.spend(in.now) {
		a.post(letter{route: in.route, packet: packetOf(in.header.Reply(in.header.Tag), answer)})
	}
}
