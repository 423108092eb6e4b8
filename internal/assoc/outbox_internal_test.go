package assoc

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

var anyChunk = wire.Chunk{Type: wire.TypeShutdownAck}

func TestAFullOutboxMakesRoomForAnAbortOnEveryPath(t *testing.T) {
	r := newRig(t, 1)
	for range 2 * maxControlPackets {
		r.outbox.send(r.paths.first(), anyChunk)
	}
	require.Equal(t, maxControlPackets, r.outbox.packets.Len())
	r.outbox.makeRoom()
	assert.Len(t, r.takeControl(), maxControlPackets-PathLimit)
}

func TestAnUnprovenAddressGetsOneAnswerForAPacket(t *testing.T) {
	r := newRig(t, 1)
	for link, want := range []int{3, 1} {
		in := r.arrivalOver(link)
		for range 3 {
			r.outbox.sendBack(in, controlPacket{chunks: anyChunk.Append(nil)})
		}
		assert.Len(t, r.takeControl(), want)
	}
}

func TestAListenerRepliesOnlyOnValidatedPaths(t *testing.T) {
	r := newRig(t, 1)
	r.openPath(1)
	for dialer, link := range map[bool]int{true: 1, false: 0} {
		r.control.dialer = dialer
		r.control.reply(r.arrivalOver(1), anyChunk)
		assert.Equal(t, routeOver(link), r.takeOnly(anyChunk.Type).route)
	}
}

func TestControlPacketsAreSealedOnceThePeerHasKeys(t *testing.T) {
	r, peer := newRig(t, 2), newFramer(true)
	r.framer.setKeys(seal.NewSession([seal.SecretSize]byte{}, true, seal.DefaultKeyLife))
	peer.setKeys(seal.NewSession([seal.SecretSize]byte{}, false, seal.DefaultKeyLife))
	r.outbox.unsealed = true
	r.outbox.send(r.paths.all[1], anyChunk)
	r.takeOnly(anyChunk.Type)

	r.outbox.sealAll()
	r.outbox.send(r.paths.all[1], anyChunk)
	buf := make([]byte, MaxBurstSize)
	b, _ := r.outbox.poll(buf)
	packet, replay := buf[:b.Len], slices.Clone(buf[:b.Len])
	plain, numberSpace, err := peer.unseal(packet, packet[wire.HeaderSize:])
	require.NoError(t, err)
	assert.Equal(t, anyChunk.Append(nil), plain)
	assert.Equal(t, wire.PathID(1), numberSpace)
	_, _, err = peer.unseal(replay, replay[wire.HeaderSize:])
	assert.ErrorIs(t, err, errForged)
}
