package mpsctp_test

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// overTwoLinks returns a connection with two paths, and the client's sockets.
func overTwoLinks(t *testing.T, n *memNet) (client, server *mpsctp.Conn, sockets []*memSocket) {
	client, server = connect(t, listen(t, memServer, n.config()), memServer, n.config("10.0.0.1", "10.0.1.1"))
	awaitPaths(t, client, 2)
	for _, p := range client.Paths() {
		sockets = append(sockets, n.socket(p.Local.String()))
	}
	return client, server, sockets
}

func requireWithin(t *testing.T, limit time.Duration, f func()) {
	t.Helper()
	start := time.Now()
	f()
	require.LessOrEqual(t, time.Since(start), limit)
}

func TestBlockedSocketStopsNeitherOtherPathsNorTheEnd(t *testing.T) {
	for name, end := range map[string]func(*mpsctp.Conn){
		"Abort": (*mpsctp.Conn).Abort,
		"Close": func(c *mpsctp.Conn) { c.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, n *memNet) {
				client, server, sockets := overTwoLinks(t, n)
				sockets[0].onWrite(sockets[0].block)
				requireWithin(t, time.Second, func() { transfer(t, client, server, 1<<20) })
				requireWithin(t, time.Second, func() { end(client) })
			})
		})
	}
}

func TestListenerThatBlocksForOnePeerServesTheOthers(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		l := listen(t, memServer, n.config())
		_, stuck := connect(t, l, memServer, n.config("10.0.0.1"))
		socket := n.socket(memServer)
		socket.onWrite(func(to net.Addr) error {
			if to.(*net.UDPAddr).IP.String() == "10.0.0.1" {
				return socket.block(to)
			}
			return nil
		})
		write(t, stuck, noise(10_000))
		// The answer to this one is written by the listener's reader.
		require.ErrorIs(t, failureOf(mpsctp.Dial(t.Context(), memServer, n.config("10.0.0.1"))), mpsctp.ErrUnreachable)

		requireWithin(t, time.Second, func() {
			client, server := connect(t, l, memServer, n.config("10.0.1.1"))
			transfer(t, server, client, 1<<20)
			stuck.Abort()
		})
	})
}

func TestRefusedWriteFailsItsPath(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, server, sockets := overTwoLinks(t, n)
		sockets[0].onWrite(func(net.Addr) error { return syscall.EPERM })
		transfer(t, client, server, 1<<20)
		require.Equal(t, pathmgr.Failed, client.Paths()[0].State)
		require.ErrorIs(t, client.Paths()[0].Err, syscall.EPERM)
	})
}

func TestOnlyALastingWriteErrorEndsADial(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		failingOnce := func(failure error) *mpsctp.Config {
			return &mpsctp.Config{ListenPacket: func(network, _ string) (net.PacketConn, error) {
				conn, err := n.listenPacket(network, "10.0.0.1:0")
				socket := conn.(*memSocket)
				socket.onWrite(func(net.Addr) error {
					socket.onWrite(nil)
					return failure
				})
				return socket, err
			}}
		}
		l := listen(t, memServer, n.config())
		connect(t, l, memServer, failingOnce(os.ErrDeadlineExceeded))
		requireWithin(t, 0, func() {
			require.ErrorIs(t, failureOf(mpsctp.Dial(t.Context(), memServer, failingOnce(syscall.EPERM))), syscall.EPERM)
		})
	})
}

func TestReadErrorsThatPassEndNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, server := connect(t, listen(t, memServer, n.config()), memServer, n.config("10.0.0.1"))
		for _, err := range []error{os.ErrDeadlineExceeded, syscall.EINTR, &net.OpError{Op: "read", Err: syscall.ENOBUFS}} {
			n.socket(memServer).failRead(err)
			n.socket(client.LocalAddr().String()).failRead(err)
			transfer(t, client, server, 10_000)
			transfer(t, server, client, 10_000)
		}
	})
}

func TestBrokenSocketOfAListenerEndsOnlyWhatItStrands(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		l := listen(t, memServer+","+memServer2, n.config())
		client, server := connect(t, l, memServer, n.config("10.0.0.1"))
		awaitPaths(t, server, 2)
		onePath := n.config("10.0.1.1")
		onePath.MaxPaths = 1
		_, stranded := connect(t, l, memServer, onePath)

		n.socket(memServer).failRead(errors.New("torn out"))
		requireWithin(t, 0, func() { require.ErrorContains(t, readToEnd(t, stranded, nil), "torn out") })
		transfer(t, client, server, 100_000)
		connect(t, l, memServer2, n.config("10.0.2.1"))

		n.socket(memServer2).Close()
		require.ErrorIs(t, readToEnd(t, server, nil), mpsctp.ErrUnreachable)
		require.ErrorIs(t, failureOf(l.Accept()), mpsctp.ErrUnreachable)
	})
}

func TestDialerEndsWithItsLastSocket(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		client, server, sockets := overTwoLinks(t, n)
		sockets[0].Close()
		transfer(t, server, client, 100_000)
		sockets[1].Close()
		requireWithin(t, 0, func() { require.ErrorIs(t, readToEnd(t, client, nil), mpsctp.ErrUnreachable) })
	})
}

func TestConnectionCanBeAcceptedAfterItsSocketBroke(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		l := listen(t, memServer, n.config())
		write(t, dialOnly(t, l, n.config("10.0.0.1")), []byte("last words"))
		synctest.Wait()
		n.socket(memServer).failRead(io.EOF)
		time.Sleep(time.Second)

		server, err := l.Accept()
		require.NoError(t, err)
		require.ErrorIs(t, readToEnd(t, server, []byte("last words")), mpsctp.ErrUnreachable)
		require.ErrorIs(t, failureOf(l.Accept()), mpsctp.ErrUnreachable)
	})
}

// endingConn returns io.EOF together with the next packet, once ending is set.
type endingConn struct {
	net.Conn
	ending atomic.Bool
}

func (c *endingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.ending.Load() {
		err = io.EOF
	}
	return n, err
}

func TestLastPacketOfTheConnBeneathIsRead(t *testing.T) {
	for _, open := range []opening{mpsctp.Server, mpsctp.Client} {
		synctest.Test(t, func(t *testing.T) {
			beneath := new(endingConn)
			near, far, _ := overPipe(t, func(ctx context.Context, conn net.Conn, cfg *mpsctp.Config) (*mpsctp.Conn, error) {
				beneath.Conn = conn
				return open(ctx, beneath, cfg)
			}, nil)
			synctest.Wait()
			beneath.ending.Store(true)
			write(t, near, []byte("last words"))
			require.ErrorIs(t, readToEnd(t, far, []byte("last words")), mpsctp.ErrUnreachable)
		})
	}
}
