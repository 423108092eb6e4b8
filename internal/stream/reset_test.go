package stream

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestOpenKeepsToItsParityAndLimit(t *testing.T) {
	for odd, want := range map[bool][]wire.StreamID{false: {2, 4}, true: {1, 3, 5}} {
		s := NewSet(Config{Count: 6, Odd: odd})
		for _, id := range want {
			st, err := s.Open()
			require.NoError(t, err)
			require.Equal(t, id, st.ID)
		}
		_, err := s.Open()
		require.ErrorIs(t, err, ErrTooManyStreams)
		_, err = s.OpenID(6)
		require.ErrorIs(t, err, ErrTooManyStreams)
		_, err = s.OpenID(want[0])
		require.ErrorIs(t, err, ErrStreamInUse)
	}
}

func TestEOFNeverOvertakesData(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 5000, Options{})
	l.from.Zero().CloseWrite()
	require.False(t, l.from.ResetsDue())
	settle(l)
	requireMessage(t, l.to.Zero(), 5000)
	requireReadError(t, l.to.Zero(), io.EOF)
}

// One stream is never accepted, and the others are taken by their ids.
func TestIDsAreReusedWithoutEnd(t *testing.T) {
	cycles := 70_000
	if testing.Short() {
		cycles = 1000
	}
	out, back := connect(t, roomy)
	send(t, mustOpen(t, out.from, 2), 1, Options{})
	for i := range cycles {
		st, err := out.from.Open()
		require.NoError(t, err)
		send(t, st, 1+i%50, Options{})
		st.CloseWrite()
		settle(out)
		peer := mustOpen(t, out.to, st.ID)
		requireMessage(t, peer, 1+i%50)
		requireReadError(t, peer, io.EOF)
		peer.CloseWrite()
		settle(back)
	}
	require.EqualValues(t, 2, out.to.Accept().ID)
	require.False(t, out.to.Acceptable())
	require.Len(t, out.to.byID, 2)
}

// A FORWARD-TSN that names the old use must not be able to follow its reset.
func TestLateSkipCannotReachTheNextUse(t *testing.T) {
	inEachMode(t, func(t *testing.T, cfg Config) {
		l, _ := connect(t, cfg)
		old := mustOpen(t, l.from, 1)
		send(t, old, 1, Options{MaxSends: 1})
		old.CloseWrite()
		l.cutAll()
		l.stepReset()
		send(t, l.from.Zero(), 1, Options{MaxSends: 1})
		l.cutAll()
		l.flight[0].GiveUp(0, 1)
		l.flight[1].GiveUp(0, 1)
		l.sendForward()
		l.deliver(0)
		l.stepReset()
		l.deliverForward(0)

		send(t, mustOpen(t, l.from, 1), 2, Options{})
		settle(l)
		require.NotNil(t, l.to.Accept())
		requireMessage(t, l.to.Accept(), 2)
	})
}

func TestResetOfAllStreamsOpensNone(t *testing.T) {
	s := NewSet(roomy)
	st := mustOpen(t, s, 1)
	require.NoError(t, s.IncomingReset([]wire.StreamID{1}))
	require.NoError(t, s.IncomingReset(nil))
	requireReadError(t, st, io.EOF)
	requireReadError(t, s.Zero(), io.EOF)
	require.False(t, s.Acceptable())
}

func TestStreamThatCanOnlyReceive(t *testing.T) {
	r := newTarget(roomy)
	require.NoError(t, r.IncomingReset([]wire.StreamID{wire.StreamID(roomy.Count)}))
	st := r.Accept()
	require.ErrorIs(t, st.WriteMessage(noise[:1], Options{}), ErrTooManyStreams)
	st.CloseWrite()
	require.Empty(t, r.TakeResets(1))
	require.Len(t, r.byID, 1)
}
