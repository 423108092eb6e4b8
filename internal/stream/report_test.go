package stream

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// withDiscarders returns a link whose reader has closed more streams than a SACK
// can name, each of which has sent data since.
func withDiscarders(t *testing.T, cfg Config) *link {
	cfg.Count = 4 * maxBacklogs
	l, _ := connect(t, cfg)
	for id := range wire.StreamID(2 * maxBacklogs) {
		mustOpen(t, l.to, id+1).CloseRead()
		send(t, mustOpen(t, l.from, id+1), 10, Options{})
	}
	settle(l)
	return l
}

func names(s *Set, id wire.StreamID) bool {
	var sack wire.PathSack
	s.Report(&sack, sackRoom, false)
	for _, b := range sack.Backlogs {
		if b.Stream == id {
			return true
		}
	}
	return false
}

func TestClosedStreamsDoNotCrowdOutAReminder(t *testing.T) {
	l := withDiscarders(t, roomy)
	send(t, l.from.Zero(), 2*initialRwnd, Options{})
	settle(l)
	require.True(t, l.from.Parked())
	_, err := l.to.Zero().Read(make([]byte, 2*initialRwnd))
	require.NoError(t, err)
	for range 10 * backlogRepeats {
		l.to.Report(new(wire.PathSack), sackRoom, false) // lost
	}
	for probes := 1; !names(l.to, 0); probes++ {
		require.Less(t, probes, 3, "the streams fill three SACKs")
	}
}

func TestAPeerThatForgetsAlwaysHearsOfTheLargestBacklog(t *testing.T) {
	cfg := roomy
	cfg.Grants = false
	l := withDiscarders(t, cfg)
	send(t, l.from.Zero(), 100_000, Options{})
	settle(l)
	for range 10 {
		require.True(t, names(l.to, 0))
	}
}

func TestReadingAnEndedStreamAsksForNoSack(t *testing.T) {
	l, _ := connect(t, roomy)
	send(t, l.from.Zero(), 200_000, Options{})
	l.from.Zero().CloseWrite()
	settle(l)
	_, err := l.to.Zero().Read(make([]byte, 150_000))
	require.NoError(t, err)
	require.False(t, l.to.UpdateDue())
}

func TestEndedStreamsAreNotKeptForReminders(t *testing.T) {
	s := NewSet(roomy)
	for range 1000 {
		st := mustOpen(t, s, 2)
		s.remember(st)
		st.CloseWrite()
		require.NoError(t, s.IncomingReset(s.TakeResets(1)))
		s.OutgoingReset(2)
	}
	require.Less(t, s.named.Len(), 10)
}

// sackRoom is what a packet of the usual size leaves for a SACK.
const sackRoom = 1160
