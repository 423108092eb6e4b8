package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

func (r *rig) standardSackReader() *standardSackReader {
	w := &standardWindow{paths: &r.paths, queue: &r.queue}
	return &standardSackReader{
		paths: &r.paths, queue: &r.queue, window: w, onAck: r.lossRecovery(w).onAck, forward: new(forwardSender),
		reported: sack.NewTSNSet(firstTSN - 1),
	}
}

func (r *rig) pathSackReader() *pathSackReader {
	w := r.multipathWindow(1 << 20)
	return &pathSackReader{paths: &r.paths, queue: &r.queue, window: w, onAck: r.lossRecovery(w).onAck}
}

func TestReorderingBetweenPathsIsNoLoss(t *testing.T) {
	for name, newReader := range map[string]func(*rig) (sackReader, chunk){
		"standard": func(r *rig) (sackReader, chunk) {
			return r.standardSackReader(), &wire.Sack{Cumulative: firstWireTSN - 1, Blocks: []wire.Block{{Start: 2, End: 6}}}
		},
		"multipath": func(r *rig) (sackReader, chunk) {
			common := wire.Sack{Cumulative: firstWireTSN - 1, Blocks: []wire.Block{{Start: 0, End: 4}}}
			return r.pathSackReader(), &wire.PathSack{Sack: common, Path: 1, Highest: firstWireTSN + 4}
		},
	} {
		r := newRig(t, 2)
		slow, fast := r.paths.all[0], r.paths.all[1]
		r.send(slow)
		for range 5 {
			r.send(fast)
		}
		reader, report := newReader(r)
		require.NoError(t, reader.onSack(r.now+rigRTT, encode(report)), name)
		assert.Equal(t, []int{1000, 0}, []int{slow.ledger.InFlight(), fast.ledger.InFlight()}, name)
		assert.Equal(t, stream.Cost(1000), r.queue.unackedCost, name)
		assert.Empty(t, r.takeLost(), name)
	}
}

func TestAcknowledgingWhatWasNeverSentIsFatal(t *testing.T) {
	r := newRig(t, 1)
	r.send(r.paths.first())
	tooFar := wire.Sack{Cumulative: firstWireTSN + 1}
	requireFatal(t, r.standardSackReader().onSack(r.now, encode(&tooFar)), wire.CauseProtocolViolation)
	requireFatal(t, r.pathSackReader().onSack(r.now, encode(&wire.PathSack{Sack: tooFar})), wire.CauseProtocolViolation)
	assert.Equal(t, 1, r.queue.chunks.Len())
}

func TestWhatAStandardPeerTakesBackIsSentAgain(t *testing.T) {
	r := newRig(t, 1)
	reader, p := r.standardSackReader(), r.paths.first()
	r.send(p)
	second := r.send(p)
	require.NoError(t, reader.onSack(r.now+rigRTT, encode(&wire.Sack{Cumulative: firstWireTSN - 1, Blocks: []wire.Block{{Start: 2, End: 2}}})))
	require.False(t, (&forwardSender{sacks: reader}).settled(r.queue.at(second)))
	require.NoError(t, reader.onSack(r.now+rigRTT, encode(&wire.Sack{Cumulative: firstWireTSN})))
	assert.Equal(t, []sack.TSN{second}, r.takeLost())
}
