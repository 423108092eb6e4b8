package mpsctp_test

import (
	"crypto/tls"
	"io"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/nettest"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

type halfCloser interface{ CloseWrite() error }

type tlsStater interface{ ConnectionState() tls.ConnectionState }

// streamViews returns the views of both ends of a new stream.
func streamViews(t *testing.T, client, server *mpsctp.Conn) (near, far net.Conn) {
	a, err := client.OpenStreamID(7)
	require.NoError(t, err)
	b, err := server.OpenStreamID(7)
	require.NoError(t, err)
	return a.Net(), b.Net()
}

// writeUntilFailure repeats a write, and returns nil if that never fails.
func writeUntilFailure(to io.Writer, block []byte) (err error) {
	for end := time.Now().Add(patience); err == nil && time.Now().Before(end); {
		_, err = to.Write(block)
	}
	return err
}

func TestViewIsANetConn(t *testing.T) {
	for name, views := range map[string]func(*testing.T) (net.Conn, net.Conn){
		"plain": func(t *testing.T) (net.Conn, net.Conn) {
			client, server := pair(t, nil)
			return client.Net(), server.Net()
		},
		"encrypted stream": func(t *testing.T) (net.Conn, net.Conn) {
			client, server := pair(t, secured(t))
			return streamViews(t, client, server)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nettest.TestConn(t, func() (near, far net.Conn, stop func(), _ error) {
				near, far = views(t)
				return near, far, func() { near.Close(); far.Close() }, nil
			})
		})
	}
}

func TestViewHasConnectionStateOnlyIfEncrypted(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server := pair(t, cfg)
		stream, _ := streamViews(t, client, server)
		for _, view := range []net.Conn{client.Net(), server.Net(), stream} {
			require.Implements(t, (*halfCloser)(nil), view)
			stater, has := view.(tlsStater)
			require.Equal(t, cfg.TLS != nil, has)
			require.True(t, !has || stater.ConnectionState().HandshakeComplete)
		}
	})
}

func TestViewDeliversForLongerThanLingerWhileDataMoves(t *testing.T) {
	t.Parallel()
	const linger, bytesPerSecond = time.Second, 100_000
	client, server, _ := relayed(t, netsim.Shape{Rate: 8 * bytesPerSecond, Queue: 30_000}, &mpsctp.Config{Linger: linger})
	data := noise(2 * bytesPerSecond)
	write(t, server, data)
	began := time.Now()
	require.NoError(t, server.Net().Close())
	require.NoError(t, readToEnd(t, client, data))
	require.Greater(t, time.Since(began), linger)
}

func TestViewGivesUpOnAPeerThatTakesNothing(t *testing.T) {
	client, server := pair(t, cramped(50*time.Millisecond))
	stuff(t, client)
	require.NoError(t, client.Net().Close())
	for ctx := timely(t); failureOf(server.NextEvent(ctx)) == nil; {
	}
	require.ErrorIs(t, failureOf(io.ReadAll(server.Net())), syscall.ECONNRESET)
	requireTimeout(t, client.Close(), mpsctp.ErrUndelivered)
}

func TestClosedViewCountsTowardTheListenersMemory(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	client := dialOnly(t, l, cramped(patience))
	server, err := l.Net().Accept()
	require.NoError(t, err)
	data := noise(200_000)
	write(t, server, data)
	require.NoError(t, server.Close())
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Conns == 1 && s.Memory > int64(len(data)/2) })
	require.NoError(t, readToEnd(t, client, data))
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Conns == 0 && s.Memory == 0 })
}

func TestCloseWaitsForWhatTheViewLeftBehind(t *testing.T) {
	client, server := pair(t, cramped(patience))
	data := stuff(t, client)
	require.NoError(t, client.Net().Close())
	closed := background(client.Close)
	require.NoError(t, readToEnd(t, server, data))
	require.NoError(t, <-closed)
	require.ErrorIs(t, client.Close(), net.ErrClosed)
}

func TestTLSOverTheViewClosesCleanlyAfterThePeer(t *testing.T) {
	near, far := pair(t, nil)
	cfg := secured(t).TLS
	client, server := tls.Client(near.Net(), cfg), tls.Server(far.Net(), cfg)
	served := background(func() error {
		defer server.Close()
		return failureOf(server.Write([]byte("bye")))
	})
	require.NoError(t, readToEnd(t, client, []byte("bye")))
	require.NoError(t, <-served)
	require.NoError(t, readToEnd(t, near, nil))
	require.NoError(t, client.Close())
}

func TestLateWriteIsNotReportedAsDelivered(t *testing.T) {
	client, server := pair(t, nil)
	require.NoError(t, server.Close())
	write(t, client.Net(), []byte("late"))
	require.ErrorIs(t, client.Close(), mpsctp.ErrUndelivered)
}

func TestLateWritesEnd(t *testing.T) {
	for name, size := range map[string]int{"in time": 0, "in size": 1 << 20} {
		t.Run(name, func(t *testing.T) {
			client, server := pair(t, nil)
			require.NoError(t, server.Close())
			view := client.Net()
			err := writeUntilFailure(view, make([]byte, size))
			require.ErrorIs(t, err, syscall.EPIPE)
			require.ErrorIs(t, err, mpsctp.ErrShutdown)
			require.ErrorIs(t, failureOf(view.Write([]byte("x"))), syscall.EPIPE)
		})
	}
}

func TestViewTakesNoWriteAfterItsOwnShutdown(t *testing.T) {
	client, _ := pair(t, nil)
	require.NoError(t, client.Shutdown(timely(t)))
	require.ErrorIs(t, failureOf(client.Net().Write([]byte("x"))), syscall.EPIPE)
}

func TestStreamsViewClosesOnlyItsStream(t *testing.T) {
	client, server := pair(t, nil)
	near, far := streamViews(t, client, server)
	write(t, near, []byte("bye"))
	require.NoError(t, near.Close())
	require.NoError(t, readToEnd(t, far, []byte("bye")))
	write(t, far, []byte("late"))
	require.ErrorIs(t, writeUntilFailure(far, noise(1000)), syscall.EPIPE)
	transfer(t, client, server, 1000)
}

func TestViewsResetMatchesBothNames(t *testing.T) {
	client, server := pair(t, nil)
	server.Abort()
	err := readToEnd(t, client.Net(), nil)
	require.ErrorIs(t, err, syscall.ECONNRESET)
	require.ErrorIs(t, err, mpsctp.ErrReset)
}

func TestDialContextIsRefusedByAClosedListener(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	connect(t, l, l.Addr().String(), nil) // keeps the port open
	require.NoError(t, l.Net().Close())
	require.ErrorIs(t, failureOf(l.Net().Accept()), net.ErrClosed)

	var cfg *mpsctp.Config
	conn, err := cfg.DialContext(timely(t), "tcp", l.Addr().String())
	require.ErrorIs(t, err, syscall.ECONNREFUSED)
	require.ErrorIs(t, err, mpsctp.ErrRefused)
	require.True(t, conn == nil, "not even a typed nil")
}
