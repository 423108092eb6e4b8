package mpsctp_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestOpeningAStreamWaitsForAFreeID(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		cfg := n.config("10.0.0.1")
		cfg.MaxStreams = 3 // the dialer has only id 2
		client, server := connect(t, listen(t, memServer, cfg), memServer, cfg)
		first, err := client.OpenStreamContext(t.Context())
		require.NoError(t, err)

		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, failureOf(client.OpenStreamContext(brief)), context.DeadlineExceeded)

		outcomes := make(chan error)
		for range 2 {
			go func() { outcomes <- failureOf(client.OpenStreamContext(t.Context())) }()
		}
		synctest.Wait()
		require.NoError(t, first.Close())
		accepted, err := server.AcceptStream(t.Context())
		require.NoError(t, err)
		require.NoError(t, accepted.Close())
		require.NoError(t, <-outcomes)

		require.NoError(t, server.Close())
		require.ErrorIs(t, <-outcomes, mpsctp.ErrShutdown)
	})
}
