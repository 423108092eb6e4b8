package mpsctp_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func requireStreamError(t *testing.T, want mpsctp.StreamError, err error) {
	t.Helper()
	var got *mpsctp.StreamError
	require.ErrorAs(t, err, &got)
	require.Equal(t, want, *got)
}

func TestCancellingWakesBothSidesWithTheCode(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, server := connect(t, listen(t, memServer, n.config()), memServer, n.config("10.0.0.1"))
		ours, err := client.OpenStream()
		require.NoError(t, err)
		writing := background(func() error { return failureOf(ours.Write(make([]byte, 8<<20))) })
		reading := background(func() error { return failureOf(ours.Read(make([]byte, 1))) })
		theirs, err := server.AcceptStream(t.Context())
		require.NoError(t, err)
		time.Sleep(time.Minute)

		require.NoError(t, theirs.CancelRead(1))
		require.NoError(t, theirs.CancelWrite(2))
		requireStreamError(t, mpsctp.StreamError{Code: 1, Remote: true}, <-writing)
		requireStreamError(t, mpsctp.StreamError{Code: 2, Remote: true}, <-reading)
		requireStreamError(t, mpsctp.StreamError{Code: 1}, failureOf(theirs.Read(make([]byte, 1))))
		requireStreamError(t, mpsctp.StreamError{Code: 2}, failureOf(theirs.Write([]byte("x"))))
		transfer(t, client, server, 100_000)
	})
}

func TestAStandardPeerCannotBeToldOfACancel(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		cfg := n.config("10.0.0.1")
		cfg.Standard = true
		client, _ := connect(t, listen(t, memServer, cfg), memServer, cfg)
		s, err := client.OpenStream()
		require.NoError(t, err)
		require.ErrorIs(t, s.CancelWrite(1), errors.ErrUnsupported)
		require.NoError(t, failureOf(s.Write([]byte("still open"))))
	})
}
