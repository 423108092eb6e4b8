package mpsctp_test

import (
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// udpBlock has a dialer's UDP sockets drop what they send, or refuse to send it.
type udpBlock struct {
	lifted  atomic.Bool
	refusal error
}

type blockedConn struct {
	net.PacketConn
	*udpBlock
}

func (c blockedConn) WriteTo(p []byte, to net.Addr) (int, error) {
	if c.lifted.Load() {
		return c.PacketConn.WriteTo(p, to)
	}
	return len(p), c.refusal
}

func (b *udpBlock) config(cfg mpsctp.Config) *mpsctp.Config {
	cfg.TCP = true
	cfg.ListenPacket = func(network, address string) (net.PacketConn, error) {
		conn, err := net.ListenPacket(network, address)
		return blockedConn{conn, b}, err
	}
	return &cfg
}

func awaitTransport(t *testing.T, tcp bool, conns ...*mpsctp.Conn) {
	t.Helper()
	for _, c := range conns {
		require.Eventually(t, func() bool {
			p := c.Paths()[0]
			return p.TCP == tcp && p.State == pathmgr.Active
		}, patience, 5*time.Millisecond)
	}
}

func TestPathTurnsToTCPAndBack(t *testing.T) {
	for name, cfg := range map[string]*mpsctp.Config{"plain": {}, "tls": secured(t)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg.TCP = true
			var block udpBlock
			l := listen(t, "127.0.0.1:0", cfg)
			client, server := connect(t, l, l.Addr().String(), block.config(*cfg))
			for _, blocked := range []bool{true, false, true} {
				block.lifted.Store(!blocked)
				transfer(t, client, server, 2<<20)
				awaitTransport(t, blocked, client, server)
				transfer(t, server, client, 2<<20)
			}
			require.NoError(t, errors.Join(client.Close(), server.Close()))
		})
	}
}

func TestTCPStandsInForUDPThatTheSystemRefuses(t *testing.T) {
	t.Parallel()
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{TCP: true})
	cfg := (&udpBlock{refusal: os.ErrPermission}).config(mpsctp.Config{HandshakeTimeout: time.Hour})
	client, server := connect(t, l, l.Addr().String(), cfg)
	transfer(t, client, server, 100_000)

	l = listen(t, "127.0.0.1:0", nil)
	_, err := mpsctp.Dial(timely(t), l.Addr().String(), cfg)
	require.ErrorIs(t, err, mpsctp.ErrUnreachable)
	require.ErrorIs(t, err, os.ErrPermission)
}

func TestStandardPeerKeepsItsAddressesWhenALaterPortWins(t *testing.T) {
	inBubble(t, func(t *testing.T, network *memNet) {
		cfg := network.config()
		cfg.Standard = true
		l := listen(t, memServer+","+memServer2, cfg)
		dialer, first := network.config("192.0.2.9"), true
		dialer.ListenPacket = func(kind, address string) (net.PacketConn, error) {
			conn, err := network.listenPacket(kind, address)
			if first {
				conn, first = blockedConn{conn, new(udpBlock)}, false
			}
			return conn, err
		}
		client, _ := connect(t, l, memServer, dialer)
		awaitPaths(t, client, 2)
	})
}

// tcpProxy passes TCP on to a listener, from a port that has no UDP. It returns each
// connection that it has made.
func tcpProxy(t *testing.T, to net.Addr) (address string, made <-chan net.Conn) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { l.Close() })
	conns := make(chan net.Conn, 100)
	go func() {
		for front, err := l.Accept(); err == nil; front, err = l.Accept() {
			if back, err := net.Dial("tcp", to.String()); err == nil {
				pass := func(dst, src net.Conn) {
					_, _ = io.Copy(dst, src)
					dst.Close()
				}
				go pass(front, back)
				go pass(back, front)
				conns <- back
			}
		}
	}()
	return l.Addr().String(), conns
}

func TestBrokenTCPConnectionIsMadeAgain(t *testing.T) {
	t.Parallel()
	cfg := &mpsctp.Config{TCP: true}
	l := listen(t, "127.0.0.1:0", cfg)
	address, made := tcpProxy(t, l.Addr())
	client, server := connect(t, l, address, cfg)
	for range 2 {
		(<-made).Close()
		transfer(t, server, client, 1<<20)
	}
}

func TestIdlePathOverTCPOutlivesTheHandshakeTimeout(t *testing.T) {
	t.Parallel()
	cfg := secured(t)
	cfg.TCP, cfg.HandshakeTimeout = true, 2*time.Second
	l := listen(t, "127.0.0.1:0", cfg)
	client, server := connect(t, l, l.Addr().String(), new(udpBlock).config(*cfg))
	before := client.Paths()[0].Local

	stranger, err := net.Dial("tcp", l.Addr().String())
	require.NoError(t, err)
	defer stranger.Close()
	require.NoError(t, stranger.SetDeadline(time.Now().Add(patience)))
	_, err = io.ReadAll(stranger)
	require.NoError(t, err, "the listener closes a connection that says nothing")
	transfer(t, client, server, 1000)
	require.Equal(t, before, client.Paths()[0].Local)
}

func TestStalledTCPConnectionsKeepNobodyOut(t *testing.T) {
	t.Parallel()
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{TCP: true, MaxPending: 8, HandshakeTimeout: time.Hour})
	for i := range 50 {
		conn, err := net.Dial("tcp", l.Addr().String())
		require.NoError(t, err)
		defer conn.Close()
		_, _ = conn.Write([]byte("MPSCTP\x00\x01\x40\x00")[:i%11])
	}
	client, server := connect(t, l, l.Addr().String(), new(udpBlock).config(mpsctp.Config{}))
	transfer(t, client, server, 100_000)
}

func TestListenNeedsItsTCPPort(t *testing.T) {
	first := listen(t, "127.0.0.1:0", &mpsctp.Config{TCP: true})
	address := first.Addr().String()
	require.NoError(t, first.Close())
	taken, err := net.Listen("tcp", address)
	require.NoError(t, err)
	defer taken.Close()
	require.ErrorContains(t, failureOf(mpsctp.Listen(address, &mpsctp.Config{TCP: true})), "listen tcp")
	listen(t, address, nil)
}
