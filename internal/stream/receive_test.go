package stream

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func requireMessage(t *testing.T, st *Stream, size int) Info {
	t.Helper()
	p := make([]byte, size)
	info, err := st.ReadMessage(p)
	require.NoError(t, err)
	require.True(t, bytes.Equal(noise[:size], p[:info.Size]))
	return info
}

func requireReadError(t *testing.T, st *Stream, want error) {
	t.Helper()
	_, err := st.ReadMessage(scratch)
	require.ErrorIs(t, err, want)
}

// readEagerly passes each message to take, from inside the callback.
func readEagerly(st *Stream, size int, take func(Info, []byte)) {
	p := make([]byte, size)
	st.OnReadable = func() {
		for info, err := st.ReadMessage(p); err == nil; info, err = st.ReadMessage(p) {
			take(info, p[:info.Size])
		}
	}
	st.OnReadable()
}

func TestLossHoldsUpOnlyItsOwnStreamsOrderedMessages(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		send(t, l.from.Zero(), 1, Options{})
		send(t, l.from.Zero(), 2, Options{})
		send(t, l.from.Zero(), 3000, Options{PPID: 51, Unordered: true})
		send(t, mustOpen(t, l.from, 1), 4, Options{})
		for i := l.cutAll() - 1; i > 0; i-- {
			l.deliver(i)
		}
		requireMessage(t, l.to.Accept(), 4)
		require.Equal(t, Info{PPID: 51, Unordered: true, Size: 3000}, requireMessage(t, l.to.Zero(), 3000))
		requireReadError(t, l.to.Zero(), ErrWouldBlock)
		l.deliver(0)
		requireMessage(t, l.to.Zero(), 1)
		requireMessage(t, l.to.Zero(), 2)
	})
}

func TestShortBuffersLoseNothing(t *testing.T) {
	l, _ := connect(t, roomy)
	require.NoError(t, l.from.Zero().WriteMessage([]byte("first"), Options{}))
	require.NoError(t, l.from.Zero().WriteMessage([]byte("second"), Options{}))
	settle(l)
	st, p := l.to.Zero(), make([]byte, 7)

	info, err := st.ReadMessage(p[:4])
	require.ErrorIs(t, err, io.ErrShortBuffer)
	require.Equal(t, 5, info.Size)
	n, err := st.Read(p)
	require.NoError(t, err)
	require.Equal(t, "firstse", string(p[:n]))
	info, err = st.ReadMessage(p)
	require.NoError(t, err)
	require.Equal(t, "cond", string(p[:info.Size]))
}

func TestMessagesLargerThanTheBufferOnManyStreams(t *testing.T) {
	const size, streams = 200_000, 10
	inEachMode(t, func(t *testing.T, cfg Config) {
		cfg.SendBuffer, cfg.ReceiveBuffer = 2*size*streams, 16<<10
		l, _ := connect(t, cfg)
		intact := 0
		for id := range wire.StreamID(streams) {
			send(t, mustOpen(t, l.from, id+1), size, Options{Unordered: id%2 == 0})
		}
		settle(l)
		require.Less(t, l.to.Memory(), 2*cfg.ReceiveBuffer)
		for id := range wire.StreamID(streams) {
			readEagerly(mustOpen(t, l.to, id+1), size, func(_ Info, p []byte) {
				require.True(t, bytes.Equal(noise[:size], p))
				intact++
			})
		}
		settle(l)
		require.Equal(t, streams, intact)
		requireEmpty(t, l.to)
	})
}

func TestFullBufferAdmitsTheChunkThatAllWaitFor(t *testing.T) {
	cfg := roomy
	cfg.ReceiveBuffer = 16 << 10
	r := newTarget(cfg)
	for i := 1; r.receive(i, wire.Data{FSN: wire.FSN(i), Payload: noise[:1000]}) == nil; i++ {
	}
	require.Zero(t, r.Window())
	require.NoError(t, r.receive(0, wire.Data{Flags: wire.Begin, Payload: noise[:1000]}))
	requireReadError(t, r.Zero(), ErrWouldBlock)
	require.Equal(t, r.unreserved(), r.Window())
}

// The first message of each flight comes last, so all the others wait for it.
func TestMessageNumbersWrap(t *testing.T) {
	count := wire.PPID(200_000)
	if testing.Short() {
		count = 70_000
	}
	for _, interleaved := range []bool{false, true} {
		cfg := roomy
		cfg.Interleaved, cfg.Windowed, cfg.Grants, cfg.SendBuffer, cfg.ReceiveBuffer = interleaved, false, false, 32<<20, 32<<20
		l, _ := connect(t, cfg)
		l.from.SetPipeSize(cfg.SendBuffer, 0)
		l.to.autoRwnd = cfg.ReceiveBuffer
		written, read := wire.PPID(0), wire.PPID(0)
		readEagerly(l.to.Zero(), 1, func(info Info, _ []byte) {
			read++
			if info.PPID != read {
				t.Fatalf("message %d came in place %d", info.PPID, read)
			}
		})
		for moved := true; moved; moved = l.roundTrip() {
			for written < count && l.from.Zero().WriteMessage(noise[:1], Options{PPID: written + 1}) == nil {
				written++
			}
			l.acknowledge()
			for i := range l.cutAll() - 1 {
				l.deliver(i + 1)
			}
		}
		require.Equal(t, count, read)
	}
}

func TestLongRunOfAbandonedMessages(t *testing.T) {
	cfg := roomy
	cfg.Interleaved, cfg.Windowed, cfg.Grants, cfg.SendBuffer = false, false, false, 32<<20
	l, _ := connect(t, cfg)
	l.from.SetPipeSize(cfg.SendBuffer, 0)
	for range 40_000 {
		send(t, l.from.Zero(), 1, Options{MaxSends: 1})
	}
	for l.from.Unsent() > 0 {
		l.window = cfg.SendBuffer
		for i := range l.cutAll() {
			l.flight[i].GiveUp(0, 1)
		}
		l.roundTrip()
	}
	send(t, l.from.Zero(), 2, Options{})
	settle(l)
	requireMessage(t, l.to.Zero(), 2)
}

func TestAbandonedMessageMakesWayForTheNext(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		for _, unordered := range []bool{false, true} {
			l, _ := connect(t, cfg)
			send(t, l.from.Zero(), 5000, Options{Unordered: unordered, Expires: time.Second})
			send(t, l.from.Zero(), 9, Options{})
			l.cut(packetRoom)
			l.deliver(0)
			_, err := l.to.Zero().Read(scratch)
			require.NoError(t, err)

			l.now = time.Second
			l.deliver(l.cutAll())
			requireReadError(t, l.to.Zero(), ErrWouldBlock)
			woken := false
			l.to.Zero().OnReadable = func() { woken = true }
			settle(l)
			require.True(t, woken)
			requireMessage(t, l.to.Zero(), 9)
			requireEmpty(t, l.from)
			requireEmpty(t, l.to)
		}
	})
}

func TestUnreadStreamDoesNotStopTheOthers(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 10<<20, Options{})
	settle(l)
	other, read := mustOpen(t, l.from, 1), 0
	readEagerly(mustOpen(t, l.to, 1), 500_000, func(Info, []byte) { read++ })
	for range 10 {
		send(t, other, 500_000, Options{})
		settle(l)
	}
	require.Equal(t, 10, read)
}

func TestStreamClosedUnreadFreesTheWindow(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		empty := l.to.Window()
		send(t, l.from.Zero(), 2<<20, Options{})
		settle(l)
		l.to.Zero().CloseRead()
		settle(l)
		require.Equal(t, empty, l.to.Window())
		requireEmpty(t, l.from)
		requireEmpty(t, l.to)
		if cfg.Windowed {
			require.ErrorIs(t, l.from.Zero().WriteMessage(noise[:1], Options{}), ErrPeerStopped)
		}
	})
}

func TestReadErrorComesBehindTheData(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 5, Options{})
	settle(l)
	waiting, woken, gone := mustOpen(t, l.to, 2), 0, errors.New("gone")
	waiting.OnReadable = func() { woken++ }
	requireReadError(t, waiting, ErrWouldBlock)
	l.to.EndReads(gone)
	l.to.EndReads(io.EOF)
	l.to.Notify()
	l.to.Notify()
	require.Equal(t, 1, woken)
	requireMessage(t, l.to.Zero(), 5)
	requireReadError(t, l.to.Zero(), gone)
}

func TestCallbackMayWakeAnotherReader(t *testing.T) {
	s, woken := NewSet(roomy), false
	other := mustOpen(t, s, 1)
	s.Zero().OnReadable, other.OnReadable = other.CloseRead, func() { woken = true }
	requireReadError(t, s.Zero(), ErrWouldBlock)
	requireReadError(t, other, ErrWouldBlock)
	s.Zero().CloseRead()
	s.Notify()
	require.True(t, woken)
}

func TestWindowGrowsWithTheReaderAndShrinksWhenSqueezed(t *testing.T) {
	cfg := roomy
	cfg.Windowed, cfg.Grants = false, false
	l, _ := connect(t, cfg)
	require.Equal(t, initialRwnd, l.to.Window())
	for _, step := range []struct{ read, window int }{{1000, initialRwnd}, {100_000, 4 * 100_000 * Cost(packetRoom) / packetRoom}, {1 << 20, cfg.ReceiveBuffer}} {
		readEagerly(l.to.Zero(), step.read, func(Info, []byte) {})
		send(t, l.from.Zero(), step.read, Options{})
		settle(l)
		l.now += time.Second
		l.to.Tune(l.now, time.Second)
		require.InEpsilon(t, step.window, l.to.Window(), 0.01)
	}
	l.to.Squeeze(10_000)
	require.Equal(t, 10_000, l.to.Window())
}
