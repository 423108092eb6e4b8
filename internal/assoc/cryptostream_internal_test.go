package assoc

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func cryptoRig(t *testing.T) (*rig, *cryptoStream) {
	r := newRig(t, 1)
	s := cryptoStream{outbox: &r.outbox, paths: &r.paths}
	s.start(r.now, r.paths.first(), false, 0)
	return r, &s
}

func TestCryptoStreamRepeatsFromTheFirstMissingByte(t *testing.T) {
	from, sender := cryptoRig(t)
	to, receiver := cryptoRig(t)
	carry := func(packets []sentControl, s *cryptoStream) {
		for _, c := range packets {
			require.NoError(t, s.onChunk(from.arrivalOver(0), decode[wire.Handshake](t, c.Chunk)))
		}
	}
	flight, got := bytes.Repeat([]byte("TLS"), handshakePiece), make([]byte, 4*handshakePiece)
	require.NoError(t, sender.write(from.now, flight))
	carry(slices.Delete(from.takeControl(), 1, 2), receiver)
	carry(to.takeControl(), sender)
	n := receiver.read(got)
	require.Equal(t, handshakePiece, n)

	sender.timeout(sender.due())
	repeats := from.takeControl()
	require.Len(t, repeats, 2)
	carry(repeats, receiver)
	carry(to.takeControl(), sender)
	assert.Equal(t, flight, got[:n+receiver.read(got[n:])])
	assert.Equal(t, Never, sender.due())
}

func TestCryptoStreamIsBoundedBothWays(t *testing.T) {
	r, s := cryptoRig(t)
	tooLong := make([]byte, maxHandshakeSize+1)
	require.ErrorIs(t, s.write(r.now, tooLong), errHandshakeTooLong)
	requireFatal(t, s.onChunk(r.arrivalOver(0), wire.Handshake{Data: tooLong}), wire.CauseProtection)
}

func TestCryptoStreamSendsAnUnprovenRouteThreeTimesWhatCameByIt(t *testing.T) {
	r, s := cryptoRig(t)
	require.NoError(t, s.write(r.now, make([]byte, handshakeWindow)))
	r.takeControl()
	received, sent := 0, 0
	for size := 24; size < BasePacketSize; size += 100 {
		in := r.arrivalOver(1)
		in.size, received = size, received+size
		for range 3 { // chunks of one packet
			require.NoError(t, s.onChunk(in, wire.Handshake{}))
		}
		s.timeout(s.due())
		for _, c := range r.takeControl() {
			require.Equal(t, routeOver(1), c.route)
			sent += wire.HeaderSize + len(c.Append(nil))
		}
		require.LessOrEqual(t, sent, amplification*received)
	}
	assert.Greater(t, sent, 2*received)
}
