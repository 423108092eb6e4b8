package mpsctp_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// awaitEvent returns the next event that matches.
func awaitEvent(t *testing.T, c *mpsctp.Conn, match func(mpsctp.Event) bool) mpsctp.Event {
	t.Helper()
	for ctx := timely(t); ; {
		event, err := c.NextEvent(ctx)
		require.NoError(t, err, "paths: %+v", c.Paths())
		if match(event) {
			return event
		}
	}
}

func enters(state pathmgr.State) func(mpsctp.Event) bool {
	return func(e mpsctp.Event) bool { return e.Kind == mpsctp.PathChanged && e.Path.State == state }
}

func TestAddedPathTakesOverFromARemovedOne(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	client, server := connect(t, l, l.Addr().String(), nil)
	relay := relayTo(t, l, netsim.Shape{Delay: time.Millisecond})
	added, err := client.AddPath(timely(t), "127.0.0.1", relay.Addr().String())
	require.NoError(t, err)
	require.Equal(t, pathmgr.Active, added.State)
	require.Equal(t, relay.Addr(), added.Remote)
	require.GreaterOrEqual(t, added.RTT, 2*time.Millisecond)

	first := client.Paths()[0].ID
	require.NoError(t, client.RemovePath(first))
	require.Equal(t, first, awaitEvent(t, server, enters(pathmgr.Closed)).Path.ID)
	transfer(t, client, server, 100_000)
	transfer(t, server, client, 100_000)
	require.Zero(t, client.Paths()[0].BytesAcked+server.Paths()[0].BytesAcked)
}

func TestCallsAboutPathsSayWhyTheyFail(t *testing.T) {
	client, server := pair(t, nil)
	standard, _ := pair(t, &mpsctp.Config{Standard: true})
	for _, c := range []*mpsctp.Conn{server, standard} {
		require.ErrorIs(t, failureOf(c.AddPath(timely(t), "127.0.0.1", "")), errors.ErrUnsupported)
		require.ErrorIs(t, c.RemovePath(0), errors.ErrUnsupported)
	}
	require.ErrorContains(t, client.RemovePath(9), "no such path")
	require.ErrorContains(t, failureOf(client.AddPath(timely(t), "no-such-link", "")), `"no-such-link"`)
	require.ErrorContains(t, failureOf(client.AddPath(timely(t), "127.0.0.1", "no port")), `"no port"`)
	require.ErrorContains(t, failureOf(client.AddPath(timely(t), "::1", "")), "cannot reach")

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	unanswered, err := client.AddPath(ctx, "127.0.0.1", silentPeer(t))
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.Equal(t, pathmgr.Joining, unanswered.State)
	require.NoError(t, client.RemovePath(unanswered.ID))
}

func TestBackupWaitsForTheOtherPathsToGo(t *testing.T) {
	needLoopbackNet(t)
	l := listen(t, "127.0.0.1:0", nil)
	client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{Backup: []string{"127.0.0.2"}})
	awaitPaths(t, client, 2)
	spare := slices.IndexFunc(client.Paths(), func(p mpsctp.Path) bool { return p.Backup })
	require.Equal(t, "127.0.0.2", client.Paths()[spare].Local.Addr().String())
	require.True(t, server.Paths()[spare].Backup)

	require.NoError(t, client.RemovePath(client.Paths()[1-spare].ID))
	awaitEvent(t, server, enters(pathmgr.Closed))
	transfer(t, server, client, 100_000)
	require.Greater(t, client.Paths()[spare].BytesReceived, int64(100_000))
}

func TestEventsAndTheLogTellOfAFailureAndARecovery(t *testing.T) {
	var logged bytes.Buffer // the handler locks it
	l := listen(t, "127.0.0.1:0", nil)
	relay := relayTo(t, l, netsim.Shape{})
	began := time.Now()
	client, server := connect(t, l, relay.Addr().String(), &mpsctp.Config{Logger: slog.New(slog.NewTextHandler(&logged, nil))})
	awaitEvent(t, client, enters(pathmgr.Joining))
	require.WithinRange(t, awaitEvent(t, client, enters(pathmgr.Active)).Time, began, time.Now())
	transfer(t, client, server, 100_000)
	resized := awaitEvent(t, client, func(e mpsctp.Event) bool { return e.Kind == mpsctp.PathResized })
	require.Equal(t, 1472, resized.Path.PacketSize, "on loopback too")

	relay.Change(func(s *netsim.Shape) { s.Down = true })
	write(t, client, []byte("delayed"))
	require.ErrorContains(t, awaitEvent(t, client, enters(pathmgr.Suspect)).Path.Err, "stopped answering")
	relay.Change(func(s *netsim.Shape) { s.Down = false })
	require.NoError(t, awaitEvent(t, client, enters(pathmgr.Active)).Path.Err)

	require.NoError(t, client.Close())
	var err error
	for err == nil {
		_, err = client.NextEvent(timely(t))
	}
	require.Equal(t, io.EOF, err)
	require.Regexp(t, `(?s)state=active.*path resized.*state=suspect[^\n]*reason=.*state=active`, logged.String())
}

func TestStatsCountWhatPassed(t *testing.T) {
	const size, buffer = 100_000, 64 << 10
	cfg := &mpsctp.Config{SocketBuffer: buffer}
	l := listen(t, "127.0.0.1:0", cfg)
	client, server := connect(t, l, l.Addr().String(), cfg)
	transfer(t, client, server, size)
	granted := mpsctp.SocketBuffers{Receive: buffer, Send: buffer}
	require.Equal(t, []mpsctp.SocketBuffers{granted, granted, granted}, []mpsctp.SocketBuffers{client.Stats().Socket, server.Stats().Socket, l.Stats().Socket})
	require.Equal(t, 1, l.Stats().Conns)

	require.NoError(t, client.Close())
	require.True(t, client.Stats().Multipath)
	require.EqualValues(t, size, client.Stats().BytesWritten)
	require.EqualValues(t, size, server.Stats().BytesRead)
	require.Greater(t, client.Paths()[0].BytesSent, int64(size))
	require.Greater(t, server.Paths()[0].BytesReceived, int64(size))
}
