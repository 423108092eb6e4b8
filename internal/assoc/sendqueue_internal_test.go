package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestQueueFreesMemoryOnlyAtTheCumulativeAcknowledgement(t *testing.T) {
	r := newRig(t, 1)
	q, first, second := &r.queue, r.send(r.paths.first()), r.send(r.paths.first())
	held := r.streams.Memory()

	q.onDelivery(&retransmit.Transmission{TSN: second})
	q.onDelivery(&retransmit.Transmission{TSN: second})
	assert.Equal(t, stream.Cost(1000), q.unackedCost)
	assert.NotNil(t, q.unacked(first))
	assert.Equal(t, held, r.streams.Memory())

	q.release(second)
	assert.True(t, q.delivered())
	assert.Zero(t, q.unackedCost+r.streams.Memory())
}

func TestOnlyTheLossOfAChunksLastCopyCounts(t *testing.T) {
	r := newRig(t, 2)
	tsn := r.send(r.paths.first())
	lostOn := func(id wire.PathID) []sack.TSN {
		r.queue.onLosses(id, []retransmit.Transmission{{TSN: tsn}, {TSN: tsn}}, false)
		return r.takeLost()
	}
	r.queue.at(tsn).supersede(transmissionID{path: 1})
	assert.Empty(t, lostOn(0))
	assert.Equal(t, []sack.TSN{tsn}, lostOn(1))
	r.queue.at(tsn).onReinjected(transmissionID{}, retransmit.SlowPath)
	assert.Equal(t, []sack.TSN{tsn}, lostOn(0), "unless they race")
}

func TestWhatHasArrivedOrExpiredIsNotRetransmitted(t *testing.T) {
	r := newRig(t, 1)
	p := r.paths.first()
	late, kept := r.send(p), r.send(p)
	r.sendWith(p, stream.Options{MaxSends: 1})
	r.sendWith(p, stream.Options{Expires: r.now + ms})
	r.queue.recall(p.id, &p.ledger)
	r.queue.onDelivery(&retransmit.Transmission{TSN: late})
	r.now += 2 * ms
	assert.Equal(t, []sack.TSN{kept}, r.takeLost())
	r.queue.release(r.queue.next() - 1)
	assert.EqualValues(t, 2, r.queue.abandoned)
}

func TestEachEpisodeOfLossEarnsOneFastRetransmission(t *testing.T) {
	r := newRig(t, 1)
	lose := func(newEpisode bool) bool {
		r.queue.onLosses(0, []retransmit.Transmission{{TSN: r.send(r.paths.first())}}, newEpisode)
		return r.queue.takeFastRetransmit()
	}
	assert.True(t, lose(true))
	assert.False(t, lose(true), "while others wait")
	r.takeLost()
	assert.False(t, lose(false))
}

func TestAChunkGoesInPartsWhereItDoesNotFit(t *testing.T) {
	r := newRig(t, 1)
	tsn, c := r.cut(2*wire.PartSize+1, stream.Options{})
	r.queue.lose(tsn, allParts, 0)
	require.Equal(t, whole, c.nextPart(true))
	for part := 1; part <= 3; part++ {
		require.Equal(t, part, c.nextPart(false))
		r.queue.onRetransmit(lostChunk{tsn, 0}, part)
	}
	require.Zero(t, r.queue.lost.Len())
	assert.Len(t, c.payloadOf(3), 1)

	r.queue.onDelivery(&retransmit.Transmission{TSN: tsn, Part: 1})
	r.queue.onDelivery(&retransmit.Transmission{TSN: tsn, Part: 3})
	r.queue.onLosses(0, []retransmit.Transmission{{TSN: tsn, Part: 2}}, false)
	assert.Equal(t, 2, c.nextPart(true))
	r.queue.onDelivery(&retransmit.Transmission{TSN: tsn, Part: 2})
	assert.Nil(t, r.queue.unacked(tsn))
}

func TestLostChunksGoByTSNExceptThoseOfBlockedPaths(t *testing.T) {
	var q lostQueue
	for _, c := range []lostChunk{{7, 0}, {5, 2}, {3, 0}, {9, 2}, {4, 1}} {
		q.add(c)
	}
	take := func(skip pathSet) (tsns []sack.TSN) {
		for next, ok := q.front(skip); ok; next, ok = q.front(skip) {
			tsns = append(tsns, next.tsn)
			q.drop(next)
		}
		return tsns
	}
	assert.Equal(t, []sack.TSN{4, 5, 9}, take(pathSet(0).with(0)))
	assert.Equal(t, []sack.TSN{3, 7}, take(0))
	assert.Zero(t, q.Len())
}
