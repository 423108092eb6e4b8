package assoc_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// skipper is a standard peer that has abandoned stream 1's message 0, and then
// reset the stream.
type skipper struct {
	*puppet
	room        *mailroom
	interleaved bool
}

func eachSkipper(t *testing.T, test func(*testing.T, skipper)) {
	for name, cfg := range map[string]assoc.Config{"DATA": plainSCTP, "I-DATA": {Standard: true}} {
		t.Run(name, func(t *testing.T) {
			p := newPuppet(t, cfg)
			s := skipper{p, newMailroom(t, p.net, p.connect()), name == "I-DATA"}
			s.say(s.abandon(wire.Skip{Stream: 1}))
			reset := wire.Request{Type: wire.ResetOutgoing, ID: wire.RequestID(p.hello.TSN), LastTSN: p.hello.TSN, Streams: []wire.StreamID{1}}
			require.Equal(t, wire.Performed, s.reconfigure(reset))
			test(t, s)
		})
	}
}

// abandon passes over the next TSN.
func (s skipper) abandon(skips ...wire.Skip) *wire.Forward {
	return &wire.Forward{Interleaved: s.interleaved, Cumulative: s.data(0, 0).TSN, Skips: skips}
}

func (s skipper) message(n int) *wire.Data {
	d := s.data(1, n)
	if s.interleaved {
		d.Type = wire.TypeIData
	}
	return d
}

func TestASkipThatIsRepeatedAfterAResetSparesTheNextUse(t *testing.T) {
	eachSkipper(t, func(t *testing.T, s skipper) {
		s.say(s.abandon(wire.Skip{Stream: 1}, wire.Skip{Stream: 0}))
		require.Len(t, s.room.boxes, 1)
		first, second := s.message(0), s.message(1)
		s.say(second)
		s.say(first)
		requireSequence(t, 2, s.room.box(1).numbers)
	})
}

func TestTheNextUseMaySkipTheSameNumber(t *testing.T) {
	for _, forwardIsLate := range []bool{false, true} {
		eachSkipper(t, func(t *testing.T, s skipper) {
			chunks := []encodable{s.abandon(wire.Skip{Stream: 1}), s.message(1)}
			if forwardIsLate {
				slices.Reverse(chunks)
			}
			s.say(chunks...)
			require.Equal(t, []int{1}, s.room.box(1).numbers)
		})
	}
}

// RFC 9260, 6.1 lets a stream have 65,535 messages outstanding.
func TestASkipMayPassMoreThanHalfTheSequenceNumbers(t *testing.T) {
	const abandoned = 40_000
	p := newPuppet(t, plainSCTP)
	room := newMailroom(t, p.net, p.connect())
	p.sent += abandoned
	p.say(&wire.Forward{Cumulative: p.hello.TSN + abandoned - 1, Skips: []wire.Skip{{Stream: 1, Message: abandoned - 1}}})
	p.say(p.data(1, abandoned))
	require.Equal(t, []int{abandoned}, room.box(1).numbers)
}
