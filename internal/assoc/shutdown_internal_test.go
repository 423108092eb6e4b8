package assoc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func newShutdown(t *testing.T) (*rig, *shutdown) {
	r := newReceivingRig(t)
	return r.rig, &shutdown{streams: r.streams, queue: &r.queue, receiver: r.receiver, control: &r.control, activity: &r.activity, downTimeout: 5 * time.Second}
}

// runOut lets T2-shutdown expire until the association is over.
func runOut(r *rig, s *shutdown) error {
	for range 100 {
		r.now = s.due()
		if over, err := s.timeout(r.now); over {
			return err
		}
	}
	require.FailNow(r.t, "the shutdown never ends")
	return nil
}

func TestEachSideOfAShutdownFirstDeliversItsData(t *testing.T) {
	for want, begin := range map[wire.ChunkType]func(*rig, *shutdown){
		wire.TypeShutdown:    func(_ *rig, s *shutdown) { s.begin() },
		wire.TypeShutdownAck: func(r *rig, s *shutdown) { s.onShutdown(r.arrivalOver(0)) },
	} {
		r, s := newShutdown(t)
		tsn := r.send(r.paths.first())
		begin(r, s)
		require.Nil(t, s.advance(r.now))
		require.Empty(t, r.takeControl())
		require.True(t, s.allowsData() && !s.expectsAck())
		_, err := r.streams.Zero().Write([]byte("more"))
		require.ErrorIs(t, err, ErrShutdown)

		r.queue.release(tsn)
		require.Nil(t, s.advance(r.now))
		r.takeOnly(want)
		assert.True(t, !s.allowsData() && s.expectsAck())
	}
}

func TestAnUnansweredShutdownIsAnError(t *testing.T) {
	r, s := newShutdown(t)
	start := r.now
	s.begin()
	require.Nil(t, s.advance(r.now))
	require.ErrorIs(t, runOut(r, s), ErrUnreachable)
	assert.InDelta(t, s.downTimeout+maxControlWait/2, r.now-start, float64(maxControlWait/2))
}

func TestAMissingShutdownCompleteIsNoError(t *testing.T) {
	r, s := newShutdown(t)
	s.begin()
	require.Nil(t, s.advance(r.now))
	r.takeOnly(wire.TypeShutdown)
	s.onShutdown(r.arrivalOver(0)) // both sides began at once
	require.True(t, s.nearlyComplete())
	require.NoError(t, runOut(r, s))
	assert.Len(t, r.takeControl(), maxShutdownAcks)
}
