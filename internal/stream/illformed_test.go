package stream

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestIllFormedChunks(t *testing.T) { script.Run(t, 3000, playIllFormed) }
func FuzzIllFormedChunks(f *testing.F) { script.Fuzz(f, playIllFormed) }

// target is a receiver whose peer keeps no rule but that TSNs are unique.
type target struct {
	*Set
	arrived sack.TSNSet
	streams []*Stream
}

func newTarget(cfg Config) *target {
	r := &target{Set: NewSet(cfg), arrived: sack.NewTSNSet(firstTSN - 1)}
	r.Advance(firstTSN - 1)
	r.streams = []*Stream{r.Zero()}
	return r
}

// receive offers a chunk with the TSN that is ahead places after the first gap.
func (r *target) receive(ahead int, d wire.Data) error {
	tsn := r.arrived.Cumulative() + 1 + sack.TSN(ahead)
	if r.arrived.Has(tsn) || !r.Admits(0, ahead == 0) {
		return ErrNoRoom
	}
	err := r.Receive(tsn, &d)
	if !errors.Is(err, ErrNoRoom) {
		r.arrived.Add(tsn)
		r.Advance(r.arrived.Cumulative())
	}
	return err
}

func (r *target) forward(count int) {
	r.arrived.AddThrough(r.arrived.Cumulative() + sack.TSN(count))
	r.Advance(r.arrived.Cumulative())
}

// waitingInDoubt counts the unsettled messages that are in their streams' slots.
func (s *Set) waitingInDoubt() (n int) {
	for _, entry := range s.unsettled {
		if m := entry.message; m != nil && m.complete && *m.stream.in.waiting.At(int(m.id - m.stream.in.next)) == m {
			n++
		}
	}
	return n
}

// playIllFormed goes on after errors that would end an association: buffers
// are pooled, so even then none may be freed twice.
func playIllFormed(t *testing.T, s *script.Script) {
	cfg := Config{Interleaved: s.OneIn(2), Windowed: s.OneIn(2), Count: 4, ReceiveBuffer: script.Pick(s, 64<<10, 4<<10), MaxReceive: 2500}
	cfg.Grants = cfg.Interleaved && cfg.Windowed
	r := newTarget(cfg)
	for !s.Done() {
		r.step(s)
		r.Notify()
		audit(t, r.Set, r.streams)
		if r.held > 2*cfg.ReceiveBuffer+Cost(packetRoom) || r.slots > r.maxSlots()+4*r.live || r.live > 2*cfg.Count ||
			r.claimedCost > 2*len(r.streams)*Cost(1)*cfg.MaxReceive || len(r.unsettled) > len(r.awaited)+len(r.loose)+r.waitingInDoubt() {
			t.Fatalf("unbounded: %+v, with %d unsettled", r.totals(), len(r.unsettled))
		}
	}
	r.CloseReads()
	for _, st := range r.streams {
		st.CloseRead()
	}
	r.forward(100)
	requireEmpty(t, r.Set)
}

func (r *target) step(s *script.Script) {
	id, st := wire.StreamID(s.Below(3)), script.Pick(s, r.streams...)
	number := wire.MessageID(s.Below(4)) + script.Pick[wire.MessageID](s, 0, st.in.next, st.in.next, st.in.next-2)
	if s.OneIn(8) {
		number += script.Pick[wire.MessageID](s, 100, math.MaxInt16, math.MaxUint16, 1<<30, math.MaxInt32-2)
	}
	size := script.Pick(s, 1, 2, 100, 100, packetRoom, packetRoom, 2500, 0)
	switch op := s.Below(32); {
	case op < 20:
		d := wire.Data{Flags: wire.DataFlags(s.Below(8)), Stream: id, Message: number, FSN: wire.FSN(s.Below(4)), Payload: noise[:min(size, packetRoom)]}
		_ = r.receive(script.Pick(s, 0, 0, 0, 1, 2, 3, 7, 50), d)
	case op < 22:
		r.forward(script.Pick(s, 1, 2, 5, 1<<30))
		_ = r.Skip(wire.Skip{Stream: id, Unordered: s.OneIn(2), Message: number})
	case op < 25:
		_, _ = st.Read(scratch[:size])
	case op < 28:
		_, _ = st.ReadMessage(scratch[:size])
	case op < 30:
		if st := r.Accept(); st != nil {
			r.streams = append(r.streams, st)
		}
	case op < 31:
		r.Report(new(wire.PathSack), sackRoom, false)
		r.Trim()
	case s.OneIn(4):
		st.CloseRead()
	case s.OneIn(2):
		st.CloseWrite()
		for _, id := range r.TakeResets(4) {
			r.OutgoingReset(id)
		}
	default:
		_ = r.IncomingReset([]wire.StreamID{id}[:s.Below(2)])
	}
}

func TestEmptyChunkIsRefused(t *testing.T) {
	require.ErrorIs(t, newTarget(roomy).receive(0, wire.Data{Flags: wire.Whole}), ErrEmptyMessage)
}

func TestMessageOverTheLimitIsRefused(t *testing.T) {
	cfg := roomy
	cfg.MaxReceive = 150
	r := newTarget(cfg)
	require.NoError(t, r.receive(1, wire.Data{Flags: wire.Begin, Payload: noise[:100]}))
	require.ErrorIs(t, r.receive(2, wire.Data{Flags: wire.End, FSN: 1, Payload: noise[:51]}), ErrMessageTooLarge)
	requireEmpty(t, r.Set)
}

func TestFarMessageNumberTakesNoMemory(t *testing.T) {
	r := newTarget(roomy)
	for _, number := range []wire.MessageID{1 << 24, 1 << 30, math.MaxInt32} {
		far := wire.Data{Flags: wire.Whole, Message: number, Payload: noise[:1]}
		require.ErrorIs(t, r.receive(2, far), ErrNoRoom)
		require.ErrorIs(t, r.receive(0, far), errOutOfSequence, "with nothing missing before it")
	}
	requireEmpty(t, r.Set)
}

func TestEndlessStreamsAreRefused(t *testing.T) {
	r := newTarget(roomy)
	for range 2*roomy.Count - 1 {
		require.NoError(t, r.IncomingReset([]wire.StreamID{1}))
	}
	require.ErrorIs(t, r.IncomingReset([]wire.StreamID{1}), ErrTooManyStreams)
}

// Skips could otherwise wrap the numbers round, and queue what is being read.
func TestSkipDropsAPartialMessageThatWasPassed(t *testing.T) {
	r := newTarget(roomy)
	require.NoError(t, r.receive(0, wire.Data{Flags: wire.Begin, Payload: noise[:10]}))
	require.NoError(t, r.receive(0, wire.Data{Flags: wire.Whole, Payload: noise[:10]}))
	require.NoError(t, r.Skip(wire.Skip{Message: 1 << 31}))
	require.Equal(t, Cost(10), r.Memory())
}
