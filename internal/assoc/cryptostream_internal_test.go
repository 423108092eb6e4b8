package assoc

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func newCryptoStream(t *testing.T) (*rig, *cryptoStream) {
	r := newRig(t, 1)
	return r, &cryptoStream{outbox: &r.outbox, path: r.paths.first()}
}

func TestCryptoStreamRepeatsFromTheFirstMissingByte(t *testing.T) {
	from, sender := newCryptoStream(t)
	to, receiver := newCryptoStream(t)
	carry := func(packets []sentControl, s *cryptoStream) {
		for _, c := range packets {
			require.NoError(t, s.onChunk(from.now, decode[wire.Handshake](t, c.Chunk)))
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
	r, s := newCryptoStream(t)
	tooLong := make([]byte, maxHandshakeSize+1)
	require.ErrorIs(t, s.write(r.now, tooLong), errHandshakeTooLong)
	requireFatal(t, s.onChunk(r.now, wire.Handshake{Data: tooLong}), wire.CauseProtection)
}
