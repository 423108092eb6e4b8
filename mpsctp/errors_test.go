package mpsctp_test

import (
	"context"
	"errors"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func requireTimeout(t *testing.T, err, kind error) {
	t.Helper()
	require.ErrorIs(t, err, kind)
	require.True(t, os.IsTimeout(err), "not a timeout: %v", err)
}

func TestUnansweredHandshakeIsATimeout(t *testing.T) {
	_, err := mpsctp.Dial(timely(t), silentPeer(t), &mpsctp.Config{HandshakeTimeout: 20 * time.Millisecond})
	requireTimeout(t, err, mpsctp.ErrUnreachable)
}

func TestShutdownPastItsDeadlineIsATimeout(t *testing.T) {
	client, _ := pair(t, cramped(patience))
	stuff(t, client)
	ctx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	requireTimeout(t, client.Shutdown(ctx), mpsctp.ErrUndelivered)
}

func TestCloseSaysThatThePeerDoesNotRead(t *testing.T) {
	client, _ := pair(t, cramped(20*time.Millisecond))
	stuff(t, client)
	err := client.Close()
	requireTimeout(t, err, mpsctp.ErrUndelivered)
	require.NotErrorIs(t, err, mpsctp.ErrUnreachable)
}

func TestCloseSaysThatNoPathWorks(t *testing.T) {
	t.Parallel()
	client, _, cut := relayed(t, netsim.Shape{}, &mpsctp.Config{Linger: 20 * time.Millisecond})
	cut()
	write(t, client, []byte("unheard"))
	awaitPaths(t, client, 0)
	err := client.Close()
	requireTimeout(t, err, mpsctp.ErrUndelivered)
	require.ErrorIs(t, err, mpsctp.ErrUnreachable)
}

// deadSocket fails every read.
type deadSocket struct{ net.PacketConn }

func (deadSocket) ReadFrom([]byte) (int, net.Addr, error) { return 0, nil, net.ErrClosed }

// barredSocket fails every write.
type barredSocket struct{ net.PacketConn }

func (barredSocket) WriteTo([]byte, net.Addr) (int, error) { return 0, errors.New("barred") }

func TestFailureOfASocketIsNoTimeout(t *testing.T) {
	for _, spoil := range []func(net.PacketConn) net.PacketConn{
		func(conn net.PacketConn) net.PacketConn { return deadSocket{conn} },
		func(conn net.PacketConn) net.PacketConn { return barredSocket{conn} },
	} {
		_, err := mpsctp.Dial(timely(t), silentPeer(t), &mpsctp.Config{ListenPacket: func(network, address string) (net.PacketConn, error) {
			conn, err := net.ListenPacket(network, address)
			return spoil(conn), err
		}})
		require.ErrorIs(t, err, mpsctp.ErrUnreachable)
		require.False(t, os.IsTimeout(err), "a timeout: %v", err)
	}
}

func TestALoopThatRetriesTimeoutsEndsWithTheConnection(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, _ := connect(t, listen(t, memServer, n.config()), memServer, n.config("10.0.0.1"))
		n.socket(memServer).onWrite(func(net.Addr) error { return errors.ErrUnsupported })
		for _, timeout := range []bool{true, false} {
			err := failureOf(client.Read(make([]byte, 1)))
			require.ErrorIs(t, err, mpsctp.ErrUnreachable)
			require.Equal(t, timeout, os.IsTimeout(err))
		}
	})
}
