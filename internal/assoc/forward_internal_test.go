package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestForwardTSNWaitsForTheDataBeforeItAndRepeats(t *testing.T) {
	r := newRig(t, 1)
	f, p := &forwardSender{queue: &r.queue, sacks: r.pathSackReader(), control: &r.control, interleaved: true}, r.paths.first()
	reliable, abandoned := r.send(p), r.sendWith(p, stream.Options{MaxSends: 1})
	require.True(t, r.queue.at(abandoned).abandonIfDue(r.now))
	f.advance(r.now)
	require.Empty(t, r.takeControl())

	r.queue.release(reliable)
	f.advance(r.now)
	for range 2 {
		sent := decode[wire.Forward](t, r.takeOnly(wire.TypeIForwardTSN).Chunk)
		require.Equal(t, wire.TSN(abandoned), sent.Cumulative)
		require.Equal(t, []wire.Skip{{Message: 1}}, sent.Skips)
		f.timeout(f.due())
	}
	r.queue.release(abandoned)
	f.advance(r.now)
	assert.Equal(t, Never, f.due())
}
