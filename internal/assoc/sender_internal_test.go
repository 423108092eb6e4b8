package assoc

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

func (r *rig) sender(rwnd uint32) *sender {
	scheduler, _ := pathmgr.Primary{}.New()
	window, sacks, closing := r.multipathWindow(rwnd), r.pathSackReader(), new(shutdown)
	rules := policies{pathmgr.AppendUsable[*path], scheduler, retransmit.Same{}, retransmit.NewReinjector(pathmgr.CopyOnTrouble)}
	return &sender{
		paths: &r.paths, queue: &r.queue, streams: r.streams, window: window, shutdown: closing,
		chooser: pathChooser{policies: rules, paths: &r.paths, framer: &r.framer, dataType: wire.TypePathData},
		writer:  burstWriter{framer: &r.framer, feedback: new(feedback), sacks: sacks, activity: &r.activity, dataType: wire.TypePathData, packing: multipathPacking},
		fresh:   newData{queue: &r.queue, streams: r.streams, window: window, shutdown: closing},
		probe:   tailProbe{queue: &r.queue, sacks: sacks},
	}
}

func (r *rig) write(size int) {
	_, err := r.streams.Zero().Write(make([]byte, size))
	require.NoError(r.t, err)
}

// drain returns the first chunk of each packet that the sender has to send.
func (r *rig) drain(s *sender) (sent []wire.Data) {
	buf := make([]byte, MaxBurstSize)
	for b, ok := s.poll(r.now, buf); ok; b, ok = s.poll(r.now, buf) {
		for packet := range slices.Chunk(buf[:b.Len], b.SegmentSize) {
			_, chunks, err := wire.ParsePacket(packet)
			require.NoError(r.t, err)
			c, _ := chunks.Next()
			sent = append(sent, decode[wire.Data](r.t, c))
		}
	}
	return sent
}

func TestSenderFillsTheCwndAndAsksForASack(t *testing.T) {
	r := newRig(t, 1)
	r.write(3 * rigCwnd)
	sent, p := r.drain(r.sender(1<<20)), r.paths.first()
	assert.InDelta(t, rigCwnd+BasePacketSize/2, p.ledger.InFlight(), BasePacketSize/2)
	for i, d := range sent {
		assert.Equal(t, wire.PSN(firstWireTSN+i), d.PSN)
		assert.Equal(t, i == len(sent)-1, d.Flags&wire.Immediate != 0, "chunk %d", i)
	}
	assert.Equal(t, r.now, p.mtu.due(), "full packets start the MTU search")
}

func TestProbesLossesAndReinjectionsGoBeforeNewData(t *testing.T) {
	r := newRig(t, 2)
	stalled, healthy := r.paths.all[0], r.paths.all[1]
	lost, stuck := r.send(healthy), r.send(stalled)
	r.paths.recall(healthy)
	stalled.stall(r.now)
	r.write(1000)

	type transmission struct {
		tsn wire.TSN
		on  wire.PathID
	}
	var order []transmission
	for _, d := range r.drain(r.sender(1 << 20)) {
		order = append(order, transmission{d.TSN, d.Path})
	}
	assert.Equal(t, []transmission{{wire.TSN(stuck), 0}, {wire.TSN(lost), 1}, {wire.TSN(stuck), 1}, {wire.TSN(stuck + 1), 1}}, order)
	assert.Equal(t, healthy.id, r.queue.at(stuck).last.path)
}

func TestSenderProbesAClosedWindowEverMoreSlowly(t *testing.T) {
	r := newRig(t, 1)
	s := r.sender(0)
	r.write(1000)
	for _, wait := range []time.Duration{firstPersistWait, 2 * firstPersistWait} {
		require.Empty(t, r.drain(s))
		require.Equal(t, r.now+wait, s.due())
		r.now += wait
		s.timeout(r.now)
		r.takeOnly(wire.TypeHeartbeat)
	}
}

func TestAnIdlePathsCwndDecays(t *testing.T) {
	r := newRig(t, 1)
	r.now += 3 * time.Second
	r.write(1000)
	r.drain(r.sender(1 << 20))
	assert.Equal(t, []congestion.Resize{{Now: r.now, Scale: 1.0 / 8, Idle: true}}, r.controller.resizes)
}
