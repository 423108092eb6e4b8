package assoc

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestOnlyTheFirstOfManyMarksIsUrgent(t *testing.T) {
	var c ecnCounter
	assert.False(t, c.count(0, wire.ECT1))
	assert.Empty(t, c.appendCounts(nil, 3))
	assert.False(t, c.count(0, wire.ECT0))
	assert.True(t, c.count(0, wire.CE))
	assert.False(t, c.count(sack.MaxDelay-1, wire.CE))
	assert.True(t, c.count(sack.MaxDelay, wire.CE))
	assert.Equal(t, wire.ECNCounts{Path: 3, ECT0: 1, CE: 3}.Append(nil), c.appendCounts(nil, 3))
}

func TestLargestSackFitsWithItsCounts(t *testing.T) {
	s := wire.PathSack{Backlogs: make([]wire.Backlog, 96)}
	s.Blocks, s.Duplicates = make([]wire.Block, 64), make([]wire.TSN, maxDuplicates)
	chunks := s.Append(wire.Echo{}.Append(wire.ECNCounts{}.Append(nil)))
	assert.LessOrEqual(t, wire.HeaderSize+seal.Overhead+len(chunks), BasePacketSize)
}

// ecnRig is a validator with its path's ledger, and the peer's counts.
type ecnRig struct {
	ecnValidator
	now    time.Duration
	ledger retransmit.Ledger
	counts wire.ECNCounts
}

// newECNRig is about to test. Its counts are about to wrap.
func newECNRig() *ecnRig {
	r := &ecnRig{ledger: retransmit.NewLedger(1), counts: wire.ECNCounts{ECT0: math.MaxUint32 - 3, CE: math.MaxUint32}}
	r.reported = r.counts
	r.round(1, 0, 0)
	return r
}

func (r *ecnRig) send(packets int) (sack.Range[sack.PSN], wire.ECN) {
	r.now += ms
	first := r.ledger.Next()
	for range packets {
		r.ledger.Send(r.now, retransmit.Transmission{Size: 1000, StartsPacket: true})
	}
	return sack.Range[sack.PSN]{First: first, Last: r.ledger.Next() - 1}, r.onBurst(r.now, r.quota(true) > 0, packets, r.ledger.Next())
}

func (r *ecnRig) ack(psns sack.Range[sack.PSN], counts wire.ECNCounts) (marks int) {
	var out retransmit.Outcome
	r.now += rigRTT
	r.onCounts(counts)
	r.ledger.Ack(r.now, []sack.Range[sack.PSN]{psns}, 0, &out)
	return r.onAck(r.now, &r.ledger, &out)
}

func (r *ecnRig) count(ect0, ce uint32) wire.ECNCounts {
	r.counts.ECT0, r.counts.CE = r.counts.ECT0+ect0, r.counts.CE+ce
	return r.counts
}

// round sends packets, which all arrive, and raise the counts by so much.
func (r *ecnRig) round(packets int, ect0, ce uint32) (marks int) {
	psns, _ := r.send(packets)
	return r.ack(psns, r.count(ect0, ce))
}

func TestECNTestOutcomes(t *testing.T) {
	for name, c := range map[string]struct {
		ect0, ce uint32
		want     ecnState
		marks    int
	}{
		"passed":          {10, 0, ecnCapable, 0},
		"mostly marked":   {1, 9, ecnCapable, 9},
		"all marked":      {0, 10, ecnOff, 0},
		"bleached":        {0, 0, ecnOff, 0},
		"partly bleached": {8, 1, ecnOff, 0},
		"more than sent":  {1, math.MaxInt32, ecnOff, 0},
	} {
		r := newECNRig()
		require.Equal(t, ecnTestPackets, r.quota(true))
		assert.Zero(t, r.quota(false))
		assert.Equal(t, c.marks, r.round(ecnTestPackets, c.ect0, c.ce), name)
		assert.Equal(t, c.want, r.state, name)
	}
}

func TestMarksAreHeldBackUntilTheTestPasses(t *testing.T) {
	r := newECNRig()
	assert.Zero(t, r.round(3, 0, 3))
	assert.Equal(t, 4, r.round(2, 1, 1))
}

func TestOvertakenCountsChangeNothing(t *testing.T) {
	r := newECNRig()
	r.round(1, 1, 0)
	first, _ := r.send(1)
	second, _ := r.send(1)
	older, newer := r.count(1, 0), r.count(0, 1)
	assert.Equal(t, 1, r.ack(second, newer))
	assert.Zero(t, r.ack(first, older))
	assert.True(t, r.capable())
}

func TestLostTestIsNoCongestionAndIsRepeated(t *testing.T) {
	r := newECNRig()
	for _, wait := range []time.Duration{firstRetestWait, 2 * firstRetestWait} {
		_, ecn := r.send(4)
		require.Equal(t, wire.ECT0, ecn)
		assert.True(t, r.explainsLoss(r.now))
		r.onSilence()
		probe, ecn := r.send(1)
		assert.Equal(t, wire.NotECT, ecn)
		assert.False(t, r.explainsLoss(r.now))
		r.ledger.LoseAll(new(retransmit.Outcome))
		r.ack(probe, r.counts)
		require.Equal(t, r.now+wait, r.retestAt)
		r.round(1, 0, 0)
		require.Zero(t, r.quota(true))
		r.onPathUp()
		r.round(1, 0, 0)
		require.Equal(t, ecnTestPackets, r.quota(true))
		r.failures = 1
	}
}

func TestSackAloneHasNoECT(t *testing.T) {
	r := newECNRig()
	assert.Equal(t, wire.NotECT, r.onBurst(r.now, true, 1, r.ledger.Next()))
	assert.Equal(t, ecnTestPackets, r.quota(true))
}
