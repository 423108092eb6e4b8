package mpsctp_test

import (
	"context"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestDrainServesTheOpenConnectionsAndNoOthers(t *testing.T) {
	for id, turnedAway := range map[int]error{0: mpsctp.ErrRefused, 7: mpsctp.ErrUnreachable} {
		inBubble(t, func(t *testing.T, n *memNet) {
			cfg := n.config()
			cfg.ServerID = id
			l := listen(t, memServer, cfg)
			client, server := connect(t, l, memServer, n.config("10.0.0.1"))
			drained := background(func() error { return l.Drain(t.Context()) })
			synctest.Wait()
			assert.True(t, l.Stats().Draining)

			require.ErrorIs(t, failureOf(mpsctp.Dial(t.Context(), memServer, n.config("10.0.2.1"))), turnedAway)
			require.NoError(t, failureOf(client.AddPath(t.Context(), "10.0.1.1", "")))
			transfer(t, client, server, 100_000)
			require.Empty(t, drained)

			require.NoError(t, client.Close())
			require.NoError(t, server.Close())
			require.NoError(t, <-drained)
			require.ErrorIs(t, failureOf(l.Accept()), net.ErrClosed)
		})
	}
}

func TestDrainLeavesAConnectionThatWaitsToAccept(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		l := listen(t, memServer, n.config())
		client, err := mpsctp.Dial(t.Context(), memServer, n.config("10.0.0.1"))
		require.NoError(t, err)
		require.NoError(t, failureOf(io.WriteString(client, "last words")))
		require.NoError(t, client.Close())

		drained := background(func() error { return l.Drain(t.Context()) })
		time.Sleep(time.Second)
		server, err := l.AcceptConn(t.Context())
		require.NoError(t, err)
		require.NoError(t, readToEnd(t, server, []byte("last words")))
		require.NoError(t, server.Close())
		require.NoError(t, <-drained)
	})
}

func TestDrainAbortsWhatIsLeftAtItsDeadline(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		l := listen(t, memServer, n.config())
		client, server := connect(t, l, memServer, n.config("10.0.0.1"))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		start := time.Now()
		require.ErrorIs(t, l.Drain(ctx), context.DeadlineExceeded)
		assert.WithinDuration(t, start.Add(time.Minute), time.Now(), time.Second)
		require.ErrorIs(t, failureOf(client.Read([]byte{0})), mpsctp.ErrReset)
		require.ErrorIs(t, failureOf(server.Read([]byte{0})), net.ErrClosed)
	})
}
