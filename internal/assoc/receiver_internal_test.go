package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// receivingRig adds the parts that take data and acknowledge it.
type receivingRig struct {
	*rig
	resets       *incomingResets
	receiver     *receiver
	acknowledger *acknowledger
}

func newReceivingRig(t *testing.T) *receivingRig {
	r := &receivingRig{rig: newRig(t, 2)}
	writer := &pathSackWriter{
		paths: &r.paths, streams: r.streams, feedback: new(feedback), heartbeats: r.multipathHeartbeats(),
		firstPSN: sack.PSN(firstTSN),
	}
	r.resets = r.incomingResets()
	r.receiver = &receiver{
		negotiated: &r.negotiated, streams: r.streams, resets: r.resets, control: &r.control, sackWriter: writer, activity: &r.activity,
		tsns: sack.NewTSNSet(firstTSN - 1), span: 1000,
	}
	r.acknowledger = &acknowledger{paths: &r.paths, framer: &r.framer, streams: r.streams, receiver: r.receiver, writer: writer, rwnd: r.streams.Window()}
	return r
}

// nth returns the peer's nth chunk, from 0 on, as the psn-th that a path carries.
func nth(n int, on wire.PathID, psn int, text string) *wire.Data {
	return &wire.Data{
		Type: wire.TypePathData, Flags: wire.Whole, TSN: wire.TSN(firstWireTSN + n), Message: wire.MessageID(n),
		Path: on, PSN: wire.PSN(firstWireTSN + psn), Payload: []byte(text),
	}
}

func (r *receivingRig) receive(d *wire.Data) error {
	return r.receiver.onData(r.arrivalOver(int(d.Path)), encode(d))
}

func (r *receivingRig) read() string {
	buf := make([]byte, 4*wire.PartSize)
	n, _ := r.streams.Zero().Read(buf)
	return string(buf[:n])
}

// takeSack returns the SACK that is due, if one is.
func (r *receivingRig) takeSack() *wire.PathSack {
	buf := make([]byte, MaxBurstSize)
	b, ok := r.acknowledger.poll(r.now, buf)
	if !ok {
		return nil
	}
	c, _ := wire.Chunks(buf[wire.HeaderSize:b.Len]).Next()
	s := decode[wire.PathSack](r.t, c)
	return &s
}

func TestOnlyAGapOnOnePathDrawsASackAtOnce(t *testing.T) {
	r := newReceivingRig(t)
	require.NoError(t, r.receive(nth(1, 1, 0, "b")))
	require.Nil(t, r.takeSack(), "a gap in the TSNs alone")
	require.Empty(t, r.read())

	require.NoError(t, r.receive(nth(0, 1, 2, "a")))
	s := r.takeSack()
	assert.Equal(t, wire.TSN(firstWireTSN+1), s.Cumulative)
	assert.Equal(t, wire.PSN(firstWireTSN+2), s.Highest)
	assert.Equal(t, []wire.Block{{Start: 0, End: 0}, {Start: 2, End: 2}}, s.Blocks)
	assert.Equal(t, "ab", r.read())
}

func TestAStandardSackListsGapsAndDuplicatesAtOnce(t *testing.T) {
	r := newReceivingRig(t)
	writer := &standardSackWriter{control: &r.control, tsns: &r.receiver.tsns}
	r.receiver.sackWriter, r.acknowledger.writer = writer, writer
	p := r.paths.first()
	for _, n := range []int{0, 2, 2} {
		require.Equal(t, r.receiver.hasGap(), p.acks.due() == r.now)
		require.NoError(t, r.receive(nth(n, 0, 0, "x")))
	}
	c, _ := wire.Chunks(r.acknowledger.appendSack(r.now, p, nil)).Next()
	s := decode[wire.Sack](t, c)
	assert.Equal(t, []wire.Block{{Start: 2, End: 2}}, s.Blocks)
	assert.Equal(t, []wire.TSN{firstWireTSN + 2}, s.Duplicates)
}

func TestRefusedDataIsNotAcknowledged(t *testing.T) {
	r := newReceivingRig(t)
	require.NoError(t, r.receive(nth(1000, 0, 0, "too far ahead")))
	assert.Empty(t, r.takeSack().Blocks)
	assert.EqualValues(t, 1, r.receiver.refused)
}

func TestSacksTakeADetourWhenAsked(t *testing.T) {
	r := newReceivingRig(t)
	d := nth(0, 0, 0, "a")
	d.Flags |= wire.Detour | wire.Immediate
	require.NoError(t, r.receive(d))
	b, _ := r.acknowledger.poll(r.now, make([]byte, MaxBurstSize))
	assert.Equal(t, routeOver(1), b.Route)
}

func TestReceiverJoinsTheChunkThatComesInParts(t *testing.T) {
	r := newReceivingRig(t)
	parts := []string{string(make([]byte, wire.PartSize)), "end"}
	for psn, part := range []int{1, 0} {
		require.Empty(t, r.read())
		d := nth(0, 0, psn, parts[part])
		d.Type, d.Part, d.WholeSize = wire.TypePathDataPart, uint16(part), wire.PartSize+3
		require.NoError(t, r.receive(d))
	}
	assert.Equal(t, parts[0]+parts[1], r.read())
	assert.Zero(t, r.receiver.parts.cost)
}

func TestReceiverPassesOverWhatIsAbandoned(t *testing.T) {
	r := newReceivingRig(t)
	require.NoError(t, r.receive(nth(1, 0, 1, "b")))
	forward := &wire.Forward{Interleaved: true, Cumulative: firstWireTSN, Skips: []wire.Skip{{}}}
	require.NoError(t, r.receiver.onForward(r.arrivalOver(0), encode(forward)))
	assert.Equal(t, "b", r.read())

	forward.Interleaved = false
	requireFatal(t, r.receiver.onForward(r.arrivalOver(0), encode(forward)), wire.CauseProtocolViolation)
}

func TestDataThatBreaksTheProtocolIsFatal(t *testing.T) {
	r := newReceivingRig(t)
	requireFatal(t, r.receive(nth(0, 0, 0, "")), wire.CauseNoUserData)
	d := nth(0, 0, 0, "a")
	d.Type = wire.TypeData
	requireFatal(t, r.receive(d), wire.CauseProtocolViolation)
}
