package assoc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// stalledPath has a chunk in flight, for which the tail probe is due.
func stalledPath(t *testing.T) (*rig, *lossRecovery, *path) {
	r := newRig(t, 1)
	recovery, p := r.lossRecovery(r.multipathWindow(1<<20)), r.paths.first()
	require.Equal(t, Never, recovery.due(p))
	r.send(p)
	r.now = recovery.due(p)
	recovery.onTimeout(r.now, p)
	require.True(t, p.lossTimer.stalled && p.lossTimer.takeProbe())
	r.takeOnly(wire.TypeHeartbeat)
	require.Empty(t, r.takeLost())
	return r, recovery, p
}

func TestSilenceAfterATailProbeIsATimeout(t *testing.T) {
	r, recovery, p := stalledPath(t)
	recovery.onTimeout(recovery.due(p), p)
	assert.Equal(t, []sack.TSN{firstTSN}, r.takeLost())
	assert.Equal(t, pathmgr.Suspect, p.live.state)
	assert.True(t, r.controller.losses[0].Timeout)
}

func TestAPathThatAnswersTheProbeHasOnlyLostData(t *testing.T) {
	r, recovery, p := stalledPath(t)
	r.paths.confirm(r.now+rigRTT, p)
	recovery.onTimeout(recovery.due(p), p)
	assert.Equal(t, []sack.TSN{firstTSN}, r.takeLost())
	assert.True(t, p.active())
	assert.False(t, r.controller.losses[0].Timeout)
}

func TestAnAcknowledgementEndsAStall(t *testing.T) {
	r, recovery, p := stalledPath(t)
	recovery.onAck(r.now, p, []sack.Range[sack.PSN]{{First: sack.PSN(firstTSN), Last: sack.PSN(firstTSN)}}, 0)
	assert.False(t, p.lossTimer.stalled)
	assert.Equal(t, 1000, r.controller.acks[0].Bytes)
	assert.Nil(t, r.queue.unacked(firstTSN))
}

func TestLossTimerAllowsForThePeersAckDelay(t *testing.T) {
	var ledger retransmit.Ledger
	ledger.RTT.Guess(rigRTT)
	ledger.Send(0, retransmit.Transmission{Size: 1000})
	delay := func(timer lossTimer, chunkRoom int, peer ackDelays) time.Duration {
		return timer.due(&ledger, true, chunkRoom, peer) - ledger.RTT.Bound()
	}
	assert.Equal(t, 200*ms, delay(lossTimer{prompted: true}, 1200, standardAckDelays))
	assert.Equal(t, sack.MaxDelay, delay(lossTimer{}, 500, standardAckDelays), "two packets")
	assert.Equal(t, sack.MaxDelay, delay(lossTimer{}, 1200, multipathAckDelays))
	assert.Equal(t, 4*ms, delay(lossTimer{prompted: true}, 1200, multipathAckDelays))

	backedOff := func(timeouts int) time.Duration {
		return (&lossTimer{timeouts: timeouts}).due(&ledger, false, 1200, multipathAckDelays)
	}
	assert.Equal(t, []time.Duration{2 * minRTO, 4 * minRTO, maxRTO}, []time.Duration{backedOff(1), backedOff(2), backedOff(9)})
}
