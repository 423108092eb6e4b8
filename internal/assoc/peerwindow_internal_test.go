package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestStandardWindowLetsOneChunkThroughAsAProbe(t *testing.T) {
	r := newRig(t, 1)
	w, p := &standardWindow{paths: &r.paths, queue: &r.queue, size: 500}, r.paths.first()
	require.False(t, w.admits(1000))
	w.probe(r.now, 0)
	require.True(t, w.admits(1000))
	r.send(p)
	w.onNewChunk()
	require.False(t, w.admits(1))

	require.False(t, w.onSilence(p), "the peer has not answered")
	w.onSack(r.now+rigRTT, 500)
	require.True(t, w.onSilence(p))
	wait, _ := w.refusalWait(p)
	assert.Equal(t, 2*firstPersistWait, wait)
	w.onProgress()
	_, resting := w.refusalWait(p)
	assert.False(t, resting)
}

func TestMultipathWindowProbesWithAHeartbeat(t *testing.T) {
	r := newRig(t, 1)
	w := r.multipathWindow(0)
	w.probe(r.now, 0)
	assert.Equal(t, wire.AnswerWithSack, decode[wire.Heartbeat](t, r.takeOnly(wire.TypeHeartbeat).Chunk).Flags)
	assert.False(t, w.admits(1))
}

func TestMultipathWindowIgnoresALateSack(t *testing.T) {
	r := newRig(t, 1)
	w := r.multipathWindow(0)
	w.onSack(&wire.PathSack{Sack: wire.Sack{Window: 1500}, StreamWindow: 1200, Serial: 2})
	w.onSack(&wire.PathSack{Sack: wire.Sack{Window: 90_000}, Serial: 1})
	assert.Equal(t, 1500, w.rwnd())
	assert.True(t, w.admits(9000), "with nothing in flight, any room will do")
	r.send(r.paths.first())
	assert.False(t, w.admits(1000))
}
