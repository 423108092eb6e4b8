package stream

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// roomy is the multipath mode, with buffers that most tests do not fill.
var roomy = Config{
	Interleaved: true, Windowed: true, Grants: true, Count: 16,
	SendBuffer: 1 << 20, ReceiveBuffer: 1 << 20, MaxSend: len(noise), MaxReceive: len(noise),
}

func inEachMode(t *testing.T, test func(*testing.T, Config)) {
	for name, mode := range map[string][3]bool{"plain": {}, "interleaved": {true}, "windowed": {true, true}, "granted": {true, true, true}} {
		cfg := roomy
		cfg.Interleaved, cfg.Windowed, cfg.Grants = mode[0], mode[1], mode[2]
		t.Run(name, func(t *testing.T) { test(t, cfg) })
	}
}

func mustOpen(t *testing.T, s *Set, id wire.StreamID) *Stream {
	t.Helper()
	st, err := s.OpenID(id)
	require.NoError(t, err)
	return st
}

func send(t *testing.T, st *Stream, size int, opts Options) {
	t.Helper()
	require.NoError(t, st.WriteMessage(noise[:size], opts))
}

func (l *link) cutOrder() (ids []wire.StreamID) {
	l.cutAll()
	for _, c := range l.flight {
		ids = append(ids, c.Stream.ID)
	}
	return ids
}

func TestBadWritesAreRefused(t *testing.T) {
	cfg := roomy
	cfg.MaxSend = 100
	s := NewSet(cfg)
	require.ErrorIs(t, s.Zero().WriteMessage(nil, Options{}), ErrEmptyMessage)
	require.ErrorIs(t, s.Zero().WriteMessage(noise[:101], Options{}), ErrMessageTooLarge)
	send(t, s.Zero(), 100, Options{})

	gone := errors.New("gone")
	s.EndWrites(gone)
	require.ErrorIs(t, s.Zero().WriteMessage(noise[:1], Options{}), gone)
	s.Zero().CloseWrite()
	require.ErrorIs(t, s.Zero().WriteMessage(noise[:1], Options{}), ErrWriteClosed)
	require.Equal(t, 100, s.Unsent())
}

func TestSmallWritesShareAChunk(t *testing.T) {
	l, _ := connect(t, roomy)
	for i := range 6 {
		_, err := l.from.Zero().Write(noise[10*i:][:10])
		require.NoError(t, err)
	}
	require.Equal(t, 1, l.cutAll())
	require.Equal(t, noise[:60], l.flight[0].Payload)
}

func TestMessageThatFitsAPacketIsNotFragmented(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), packetRoom, Options{})
	send(t, l.from.Zero(), packetRoom+1, Options{})
	require.False(t, l.cut(packetRoom-1))
	require.True(t, l.cut(packetRoom))
	require.False(t, l.cut(minCut-1))
	require.True(t, l.cut(minCut))
	require.True(t, l.cut(packetRoom))
	require.Equal(t, []wire.DataFlags{wire.Whole, wire.Begin, wire.End}, []wire.DataFlags{l.flight[0].Flags, l.flight[1].Flags, l.flight[2].Flags})
}

func TestStreamsTakeTurnsByPriority(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		for id := range wire.StreamID(3) {
			st := mustOpen(t, l.from, id+1)
			send(t, st, 2*packetRoom, Options{})
			st.SetPriority(int(id / 2))
		}
		want := []wire.StreamID{3, 3, 1, 1, 2, 2}
		if cfg.Interleaved {
			want = []wire.StreamID{3, 3, 1, 2, 1, 2}
		}
		require.Equal(t, want, l.cutOrder())
	})
}

func TestHugeMessageDoesNotHoldUpASmallOne(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 10<<20, Options{})
	send(t, mustOpen(t, l.from, 1), 100, Options{})
	require.Equal(t, []wire.StreamID{0, 1, 0}, l.cutOrder()[:3])
}

func TestPriorityChangeInMidMessage(t *testing.T) {
	cfg := roomy
	cfg.Interleaved, cfg.Grants = false, false
	l, _ := connect(t, cfg)
	send(t, l.from.Zero(), 2*packetRoom, Options{})
	l.cut(packetRoom)
	l.from.SetPeerWindows(0, nil)
	l.from.Zero().SetPriority(1)
	require.Equal(t, 1, l.cutAll())
	audit(t, l.from, []*Stream{l.from.Zero()})
}

func TestWritingToAPeerThatNeverReadsBlocks(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		rest := noise
		write := func() {
			n, err := l.from.Zero().Write(rest)
			require.ErrorIs(t, err, ErrWouldBlock)
			rest = rest[n:]
		}
		l.from.Zero().OnWritable = write
		write()
		settle(l)
		require.LessOrEqual(t, l.from.Memory(), cfg.SendBuffer)
		require.LessOrEqual(t, l.to.Memory(), cfg.ReceiveBuffer)

		// The callback blocked again from inside Notify, and is not forgotten.
		stalledAt := len(rest)
		_, err := l.to.Zero().Read(make([]byte, cfg.ReceiveBuffer))
		require.NoError(t, err)
		settle(l)
		require.Less(t, len(rest), stalledAt)
	})
}

func TestMessagesOnManyUnreadStreamsTakeBoundedMemory(t *testing.T) {
	cfg := roomy
	cfg.Count, cfg.MaxSend = 64, 1<<20
	l, _ := connect(t, cfg)
	for id := 1; id < cfg.Count; id++ {
		_ = mustOpen(t, l.from, wire.StreamID(id)).WriteMessage(noise[:cfg.MaxSend], Options{})
		settle(l)
	}
	require.Less(t, l.from.Memory(), cfg.SendBuffer+3*cfg.MaxSend)
}

func TestSendableReportsTheStreamWindow(t *testing.T) {
	l, _ := connect(t, roomy)
	l.from.SetPeerWindows(1000, nil)
	send(t, l.from.Zero(), 5000, Options{})
	require.Equal(t, []int{5000, 1000}, []int{l.from.Sendable(), l.from.LoneWindow()})

	require.Equal(t, 1, l.cutAll())
	require.Equal(t, []int{0, math.MaxInt}, []int{l.from.Sendable(), l.from.LoneWindow()})
	require.True(t, l.from.Parked())
}

func TestExpiredMessageIsNeverSent(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		send(t, l.from.Zero(), 100_000, Options{Expires: time.Second})
		send(t, l.from.Zero(), 7, Options{Expires: time.Second + 1})
		l.now = time.Second
		require.Equal(t, 1, l.cutAll())
		settle(l)
		requireMessage(t, l.to.Zero(), 7)
	})
}

func TestSendLimit(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 2*packetRoom, Options{MaxSends: 2})
	send(t, l.from.Zero(), 1, Options{})
	l.cutAll()
	require.False(t, l.flight[0].GiveUp(0, 1))
	require.True(t, l.flight[0].GiveUp(0, 2))
	require.True(t, l.flight[1].Abandoned(), "fragments share their fate")
	require.True(t, l.flight[2].Reliable())
	require.False(t, l.flight[2].GiveUp(time.Hour, 1000))
}

func TestSteadyTransferDoesNotAllocate(t *testing.T) {
	l, _ := connect(t, roomy)
	tsn := firstTSN
	var c Chunk
	var d wire.Data
	allocations := testing.AllocsPerRun(1000, func() {
		_, _ = l.from.Zero().Write(noise[:packetRoom])
		l.from.Cut(0, packetRoom, packetRoom, &c)
		d = wire.Data{Flags: c.Flags, Message: c.Message, Payload: c.Payload}
		_ = l.to.Receive(tsn, &d)
		l.to.Advance(tsn)
		l.from.Release(&c)
		if n, _ := l.to.Zero().Read(scratch); n == packetRoom {
			tsn++
		}
	})
	require.Equal(t, firstTSN+1001, tsn)
	// The race detector makes pools drop a quarter of what they are given.
	require.LessOrEqual(t, allocations, 1.0)
}
