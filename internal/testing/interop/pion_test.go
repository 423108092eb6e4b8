package interop

import (
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// meetings runs a test in each role, with and without loss and interleaving.
// They mostly wait for timers, so they all run at once.
func meetings(t *testing.T, test func(*testing.T, *meeting)) {
	var all sync.WaitGroup
	defer all.Wait()
	for _, role := range []role{dialing, listening, colliding} {
		for _, loss := range []float64{0, 0.05} {
			for _, interleaved := range []bool{false, true} {
				all.Go(func() {
					t.Run(fmt.Sprintf("%s,loss=%v,interleaved=%v", role, loss, interleaved), func(t *testing.T) {
						m := &meeting{role: role, loss: loss, interleaved: interleaved}
						m.start(t)
						test(t, m)
					})
				})
			}
		}
	}
}

// bothWays sends each series from each side, all at once on streams of their
// own. It closes each stream, and has check look at what came before the EOF.
func (m *meeting) bothWays(t *testing.T, all []series, check func(s series, numbers []int)) {
	var running sync.WaitGroup
	defer running.Wait()
	for i := range 2 * len(all) {
		s := all[i/2]
		from, to := m.streams(t, uint16(1+i))
		if i%2 == 1 {
			from, to = to, from
		}
		running.Go(func() {
			assert.NoError(t, s.write(from))
			assert.NoError(t, from.CloseWrite())
		})
		running.Go(func() {
			if numbers, err := s.readToEOF(to); assert.NoError(t, err, "stream %d", 1+i) {
				if s.options.Unordered {
					slices.Sort(numbers)
				}
				check(s, numbers)
			}
		})
	}
}

func TestPionExchangesMessagesOnSeveralStreams(t *testing.T) {
	meetings(t, func(t *testing.T, m *meeting) {
		require.False(t, m.ours.Stats().Multipath)
		m.bothWays(t, []series{
			{100, 5, mpsctp.MessageOptions{PPID: 51}},
			{3, 30_001, mpsctp.MessageOptions{PPID: 53}},
			{20, 2500, mpsctp.MessageOptions{PPID: 54, Unordered: true}},
		}, func(s series, numbers []int) { assert.Equal(t, s.all(), numbers) })
	})
}

func TestPionSkipsAbandonedMessages(t *testing.T) {
	meetings(t, func(t *testing.T, m *meeting) {
		sends := 1
		if m.loss == 0 {
			sends = 10 // a busy machine can drop packets too
		}
		m.bothWays(t, []series{
			{300, 1000, mpsctp.MessageOptions{PPID: 1, MaxSends: sends}},
			{20, 2500, mpsctp.MessageOptions{PPID: 2, MaxSends: sends, Unordered: true}},
			{20, 2500, mpsctp.MessageOptions{PPID: 3, Lifetime: patience}},
		}, func(s series, numbers []int) {
			switch {
			case s.options.MaxSends != 1:
				assert.Equal(t, s.all(), numbers)
			case !s.options.Unordered:
				assert.Less(t, len(numbers), s.count, "some should be lost")
				fallthrough
			default:
				assert.IsIncreasing(t, numbers)
				assert.NotEmpty(t, numbers)
			}
		})
	})
}

func TestPionStreamsAreAcceptedAndHalfClosed(t *testing.T) {
	meetings(t, func(t *testing.T, m *meeting) {
		s := series{5, 100, mpsctp.MessageOptions{PPID: 9}}
		relayed := func(from messageStream, accept func() messageStream) messageStream {
			require.NoError(t, s.write(from))
			to := accept()
			require.NoError(t, from.CloseWrite())
			numbers, err := s.readToEOF(to)
			require.NoError(t, err)
			require.Equal(t, s.all(), numbers)
			return to
		}
		ours, err := m.ours.OpenStream()
		require.NoError(t, err)
		accepted := relayed(ours, func() messageStream {
			theirs, err := m.pion.AcceptStream()
			require.NoError(t, err)
			return pionStream{theirs}
		})
		relayed(accepted, func() messageStream { return ours })

		theirs, err := m.pion.OpenStream(99, 0)
		require.NoError(t, err)
		relayed(pionStream{theirs}, func() messageStream {
			ours, err := m.ours.AcceptStream(timely(t))
			require.NoError(t, err)
			return ours
		})
	})
}

func TestPionShutdown(t *testing.T) {
	s := series{20, 3000, mpsctp.MessageOptions{PPID: 1}}
	t.Run("by us", func(t *testing.T) {
		meetings(t, func(t *testing.T, m *meeting) {
			ours, pion := m.streams(t, 1)
			require.NoError(t, s.write(ours))
			require.NoError(t, m.ours.Shutdown(timely(t)))
			numbers, err := s.read(pion, s.count)
			require.NoError(t, err)
			require.Equal(t, s.all(), numbers)
		})
	})
	t.Run("by pion", func(t *testing.T) {
		meetings(t, func(t *testing.T, m *meeting) {
			ours, pion := m.streams(t, 1)
			require.NoError(t, s.write(pion))
			require.NoError(t, m.pion.Shutdown(timely(t)))
			numbers, err := s.readToEOF(ours)
			require.NoError(t, err)
			require.Equal(t, s.all(), numbers)
			_, err = m.ours.AcceptStream(timely(t))
			require.Equal(t, io.EOF, err)
		})
	})
}

func TestPionAbortIsAReset(t *testing.T) {
	m := &meeting{role: listening}
	m.start(t)
	m.pion.Abort("enough")
	_, err := m.ours.AcceptStream(timely(t))
	require.ErrorIs(t, err, mpsctp.ErrReset)
	require.ErrorContains(t, err, "enough")
}

func TestPionAnswersHeartbeats(t *testing.T) {
	m := &meeting{role: dialing, cfg: &mpsctp.Config{KeepAlive: 10 * time.Millisecond}}
	m.start(t)
	before := m.ours.Paths()[0].PacketsReceived
	require.Eventually(t, func() bool {
		p := m.ours.Paths()[0]
		return p.PacketsReceived > before+20 && p.State == pathmgr.Active
	}, patience, 10*time.Millisecond)
	require.Zero(t, m.ours.Stats().Dropped)
}
