package assoc

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

func (r *rig) incomingResets() *incomingResets {
	return &incomingResets{negotiated: &r.negotiated, streams: r.streams, control: &r.control, first: firstTSN, seen: sack.NewTSNSet(firstTSN - 1)}
}

func (r *rig) outgoingResets() *outgoingResets {
	return &outgoingResets{
		streams: r.streams, queue: &r.queue, incoming: r.incomingResets(), control: &r.control, shutdown: new(shutdown),
		negotiated: &r.negotiated, id: firstWireTSN,
	}
}

func (r *rig) takeReconfig() wire.Request {
	r.t.Helper()
	return decode[wire.Reconfig](r.t, r.takeOnly(wire.TypeReconfig).Chunk).Requests[0]
}

func TestAResetWaitsForTheDataBeforeIt(t *testing.T) {
	r := newRig(t, 1)
	resets, in := r.incomingResets(), r.arrivalOver(0)
	request := wire.Request{Type: wire.ResetOutgoing, ID: firstWireTSN, LastTSN: firstWireTSN, Streams: []wire.StreamID{0}}
	for range 2 {
		require.NoError(t, resets.onRequests(in, firstTSN-1, request))
		require.Equal(t, wire.InProgress, r.takeReconfig().Result)
	}
	assert.True(t, resets.holdsBack(firstTSN+1, 0), "the stream's next use")
	assert.False(t, resets.holdsBack(firstTSN, 0) || resets.holdsBack(firstTSN+1, 1))

	require.NoError(t, resets.performDeferred(in, firstTSN))
	assert.Equal(t, wire.Performed, r.takeReconfig().Result)
	_, err := r.streams.Zero().Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF)
	assert.Zero(t, resets.memory())

	require.NoError(t, resets.onRequests(in, firstTSN, request))
	assert.Equal(t, wire.Performed, r.takeReconfig().Result)
	assert.Nil(t, r.streams.Accept(), "a repeat must not reset the next use")
}

func TestResetRequestsThatAreRefused(t *testing.T) {
	for want, request := range map[wire.Result]wire.Request{
		wire.BadSequence: {Type: wire.ResetOutgoing, ID: firstWireTSN - 1},
		wire.Denied:      {Type: wire.ResetOutgoing, ID: firstWireTSN, Streams: []wire.StreamID{8, 0}},
	} {
		r := newRig(t, 1)
		require.NoError(t, r.incomingResets().onRequests(r.arrivalOver(0), firstTSN-1, request))
		assert.Equal(t, want, r.takeReconfig().Result)
	}
}

func TestOneResetRequestIsOutstandingAtATime(t *testing.T) {
	r := newRig(t, 1)
	resets := r.outgoingResets()
	last := r.send(r.paths.first())
	r.streams.Zero().CloseWrite()
	resets.advance(r.now)
	first := r.takeReconfig()
	require.Equal(t, wire.TSN(last), first.LastTSN)

	other, err := r.streams.Open()
	require.NoError(t, err)
	other.CloseWrite()
	resets.onResponse(wire.Request{ID: first.ID, Result: wire.InProgress})
	resets.advance(r.now)
	resets.timeout(resets.due())
	require.Equal(t, first, r.takeReconfig())

	resets.onResponse(wire.Request{ID: first.ID, Result: wire.Performed})
	resets.advance(r.now)
	second := r.takeReconfig()
	assert.Equal(t, first.ID+1, second.ID)
	assert.Equal(t, []wire.StreamID{other.ID}, second.Streams)
}

func TestAPeerWithoutStreamResetIsNotAsked(t *testing.T) {
	r := newRig(t, 1)
	r.streams.Zero().CloseWrite()
	r.negotiated.features &^= wire.StreamReset
	r.outgoingResets().advance(r.now)
	assert.Empty(t, r.takeControl())
	assert.False(t, r.streams.ResetsDue())
}
