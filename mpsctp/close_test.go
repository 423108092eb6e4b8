package mpsctp_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// relayed returns a connection over one link, and a function that cuts it.
func relayed(t *testing.T, shape netsim.Shape, cfg *mpsctp.Config) (client, server *mpsctp.Conn, cut func()) {
	l := listen(t, "127.0.0.1:0", cfg)
	relay := relayTo(t, l, shape)
	client, server = connect(t, l, relay.Addr().String(), cfg)
	return client, server, func() { relay.Change(func(s *netsim.Shape) { s.Down = true }) }
}

func relayTo(t *testing.T, l *mpsctp.Listener, shape netsim.Shape) *netsim.Relay {
	target := netip.MustParseAddrPort(l.Addr().String())
	relay, err := netsim.NewRelay(target.Addr(), target, shape, 1)
	require.NoError(t, err)
	t.Cleanup(func() { relay.Close() })
	return relay
}

func write(t *testing.T, to io.Writer, data []byte) {
	t.Helper()
	_, err := to.Write(data)
	require.NoError(t, err)
}

// readToEnd checks what is left to read, and returns the error in place of a clean end.
func readToEnd(t *testing.T, from net.Conn, want []byte) error {
	t.Helper()
	require.NoError(t, from.SetReadDeadline(time.Now().Add(patience)))
	got, err := io.ReadAll(from)
	require.True(t, bytes.Equal(want, got), "%d bytes of %d, and then: %v", len(got), len(want), err)
	return err
}

func failureOf[T any](_ T, err error) error { return err }

// stuff writes more than a cramped peer can take without reading.
func stuff(t *testing.T, c *mpsctp.Conn) []byte {
	data := noise(30_000)
	write(t, c, data)
	return data
}

func cramped(linger time.Duration) *mpsctp.Config {
	return &mpsctp.Config{SendBuffer: 64 << 10, ReceiveBuffer: 8 << 10, Linger: linger}
}

func TestNilFromCloseMeansDelivered(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server, cut := relayed(t, netsim.Shape{Delay: 2 * time.Millisecond, Loss: 0.03}, cfg)
		data := noise(50_000)
		write(t, client, data)
		require.NoError(t, client.Close())
		cut()
		got := make([]byte, len(data))
		require.NoError(t, failureOf(io.ReadFull(server, got)))
		require.Equal(t, data, got)
	})
}

func TestCloseIsACleanEndForThePeer(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server := pair(t, cfg)
		write(t, client, []byte("last words"))
		require.NoError(t, client.Close())
		require.NoError(t, readToEnd(t, server, []byte("last words")))
		require.ErrorIs(t, failureOf(server.Write([]byte("late"))), mpsctp.ErrShutdown)
		require.Equal(t, io.EOF, failureOf(server.AcceptStream(timely(t))))
		require.NoError(t, server.Close())
	})
}

func TestCloseWakesBlockedCallsWhileItLingers(t *testing.T) {
	client, server := pair(t, cramped(patience))
	queued, more, taken := stuff(t, client), noise(1<<20), 0
	blocked := []<-chan error{
		background(func() error { return failureOf(client.Read(make([]byte, 1))) }),
		background(func() (err error) {
			taken, err = client.Write(more)
			return err
		}),
		background(func() error { return failureOf(client.AcceptStream(timely(t))) }),
	}
	time.Sleep(10 * time.Millisecond) // a call that comes after Close fails alike
	closed := background(client.Close)
	for _, call := range blocked {
		require.ErrorIs(t, <-call, net.ErrClosed)
	}
	require.Empty(t, closed, "the peer has not read yet")
	require.NoError(t, readToEnd(t, server, append(queued, more[:taken]...)))
	require.NoError(t, <-closed)
}

func TestCloseGivesUpAfterTheLingerTime(t *testing.T) {
	const linger = 100 * time.Millisecond
	client, server := pair(t, cramped(linger))
	stuff(t, client)
	began := time.Now()
	require.ErrorIs(t, client.Close(), mpsctp.ErrUndelivered)
	require.GreaterOrEqual(t, time.Since(began), linger)
	require.ErrorIs(t, failureOf(io.ReadAll(server)), mpsctp.ErrReset, "a truncated stream has no clean end")
}

func TestEveryCallFailsAfterClose(t *testing.T) {
	client, _ := pair(t, nil)
	stream, err := client.OpenStream()
	require.NoError(t, err)
	require.NoError(t, client.Close())
	for name, err := range map[string]error{
		"Read":         failureOf(client.Read(make([]byte, 1))),
		"Write":        failureOf(client.Write(make([]byte, 1))),
		"Stream.Write": failureOf(stream.Write(make([]byte, 1))),
		"CloseWrite":   client.CloseWrite(),
		"SetDeadline":  client.SetDeadline(time.Now()),
		"OpenStream":   failureOf(client.OpenStream()),
		"AcceptStream": failureOf(client.AcceptStream(timely(t))),
		"AddPath":      failureOf(client.AddPath(timely(t), "127.0.0.1", "")),
		"RemovePath":   client.RemovePath(0),
		"Shutdown":     client.Shutdown(timely(t)),
		"Close":        client.Close(),
	} {
		assert.ErrorIs(t, err, net.ErrClosed, name)
		assert.ErrorAs(t, err, new(*net.OpError), name)
	}
}

func TestShutdownLetsReadsGoOn(t *testing.T) {
	client, server := pair(t, nil)
	write(t, client, []byte("question"))
	write(t, server, []byte("answer"))
	require.NoError(t, client.Shutdown(timely(t)))
	require.ErrorIs(t, failureOf(client.Write([]byte("more"))), mpsctp.ErrShutdown)
	require.NoError(t, readToEnd(t, client, []byte("answer")))
	require.NoError(t, readToEnd(t, server, []byte("question")))
	require.NoError(t, client.Close())
}

func TestShutdownAbortsWhenItsContextEnds(t *testing.T) {
	client, server := pair(t, cramped(patience))
	stuff(t, client)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	err := client.Shutdown(ctx)
	require.ErrorIs(t, err, mpsctp.ErrUndelivered)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	require.ErrorIs(t, failureOf(io.ReadAll(server)), mpsctp.ErrReset)
}

func TestAbortResetsThePeer(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server := pair(t, cfg)
		transfer(t, client, server, 1000)
		client.Abort()
		require.ErrorIs(t, readToEnd(t, server, nil), mpsctp.ErrReset)
		require.ErrorIs(t, failureOf(server.Write([]byte("late"))), mpsctp.ErrReset)
		require.ErrorIs(t, failureOf(client.Read(make([]byte, 1))), net.ErrClosed)
	})
}

func TestAbortEndsALingeringClose(t *testing.T) {
	client, _ := pair(t, cramped(time.Hour))
	stuff(t, client)
	closed := background(client.Close)
	require.ErrorIs(t, failureOf(client.Read(make([]byte, 1))), net.ErrClosed)
	client.Abort()
	require.ErrorIs(t, <-closed, mpsctp.ErrUndelivered)
}

func TestLossOfEveryPathIsNoCleanEnd(t *testing.T) {
	client, _, cut := relayed(t, netsim.Shape{}, &mpsctp.Config{DownTimeout: 300 * time.Millisecond})
	cut()
	write(t, client, []byte("unheard"))
	requireTimeout(t, readToEnd(t, client, nil), mpsctp.ErrUnreachable)
	err := client.Close()
	requireTimeout(t, err, mpsctp.ErrUndelivered)
	require.ErrorIs(t, err, mpsctp.ErrUnreachable)
}

func TestCloseWriteEndsOneDirection(t *testing.T) {
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		client, server := pair(t, cfg)
		write(t, client, []byte("question"))
		require.NoError(t, client.CloseWrite())
		require.ErrorIs(t, failureOf(client.Write([]byte("more"))), mpsctp.ErrShutdown)
		require.NoError(t, readToEnd(t, server, []byte("question")))
		transfer(t, server, client, 100_000)
	})
}

func TestDeadlinesLoseNothing(t *testing.T) {
	client, server := pair(t, cramped(patience))
	require.NoError(t, server.SetReadDeadline(time.Now().Add(time.Millisecond)))
	err := failureOf(server.Read(make([]byte, 1)))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	require.True(t, os.IsTimeout(err))

	data := noise(1 << 20)
	require.NoError(t, client.SetWriteDeadline(time.Now().Add(20*time.Millisecond)))
	n, err := client.Write(data)
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
	closed := background(client.Close)
	require.NoError(t, readToEnd(t, server, data[:n]))
	require.NoError(t, <-closed)
}
