package mpsctp_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/logging"
	"github.com/pion/transport/v5/vnet"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// virtualHosts returns a server, and a client with two addresses behind a NAT.
func virtualHosts(t *testing.T) (client, server *vnet.Net) {
	router := func(cfg vnet.RouterConfig, ips ...string) (*vnet.Router, *vnet.Net) {
		cfg.LoggerFactory = logging.NewDefaultLoggerFactory()
		r, err := vnet.NewRouter(&cfg)
		require.NoError(t, err)
		host, err := vnet.NewNet(&vnet.NetConfig{StaticIPs: ips})
		require.NoError(t, err)
		require.NoError(t, r.AddNet(host))
		return r, host
	}
	wan, server := router(vnet.RouterConfig{CIDR: "198.51.100.0/24"}, "198.51.100.1")
	lan, client := router(vnet.RouterConfig{CIDR: "10.0.0.0/24", StaticIPs: []string{"198.51.100.2"}}, "10.0.0.2", "10.0.0.3")
	require.NoError(t, wan.AddRouter(lan))
	require.NoError(t, wan.Start())
	t.Cleanup(func() { require.NoError(t, wan.Stop()) })
	return client, server
}

func TestListenPacketHookRunsOnAVirtualNetwork(t *testing.T) {
	near, far := virtualHosts(t)
	l := listen(t, "198.51.100.1:9899", &mpsctp.Config{ListenPacket: far.ListenPacket})
	for paths, locals := range map[int][]string{1: nil, 2: {"10.0.0.2", "10.0.0.3"}} {
		client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{ListenPacket: near.ListenPacket, LocalAddrs: locals})
		awaitPaths(t, server, paths)
		transfer(t, client, server, 200_000)
		transfer(t, server, client, 200_000)
		require.Equal(t, "198.51.100.2", server.Paths()[0].Remote.Addr().String())
		require.NoError(t, client.Close())
	}
}

func TestHookMayAnswerWithASocketOfBothFamilies(t *testing.T) {
	cfg := &mpsctp.Config{ListenPacket: func(_, address string) (net.PacketConn, error) { return net.ListenPacket("udp", address) }}
	l := listen(t, "0.0.0.0:0", cfg)
	client, server := connect(t, l, net.JoinHostPort("127.0.0.1", portOf(l)), cfg)
	transfer(t, server, client, 100_000)
}

func TestHooksErrorIsReturned(t *testing.T) {
	refusal := errors.New("no sockets today")
	cfg := &mpsctp.Config{ListenPacket: func(_, _ string) (net.PacketConn, error) { return nil, refusal }}
	require.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), silentPeer(t), cfg)), refusal)
	require.ErrorIs(t, failureOf(mpsctp.Listen("127.0.0.1:0", cfg)), refusal)
}

func TestSocketThatBreaksEndsItsConnections(t *testing.T) {
	var sockets []net.PacketConn
	cfg := &mpsctp.Config{ListenPacket: func(network, address string) (net.PacketConn, error) {
		conn, err := net.ListenPacket(network, address)
		sockets = append(sockets, conn)
		return conn, err
	}}
	l := listen(t, "127.0.0.1:0", cfg)
	client, server := connect(t, l, l.Addr().String(), cfg)
	sockets[0].Close()
	require.ErrorIs(t, readToEnd(t, server, nil), mpsctp.ErrUnreachable)
	require.ErrorIs(t, failureOf(l.Accept()), mpsctp.ErrUnreachable)
	sockets[1].Close()
	require.ErrorIs(t, readToEnd(t, client, nil), mpsctp.ErrUnreachable)
}

type opening func(context.Context, net.Conn, *mpsctp.Config) (*mpsctp.Conn, error)

// overPipe connects a Client to a peer, and returns the peer's end of the pipe.
func overPipe(t *testing.T, peer opening, cfg *mpsctp.Config) (near, far *mpsctp.Conn, beneath net.Conn) {
	ours, theirs := net.Pipe()
	opened := background(func() (err error) {
		far, err = peer(timely(t), theirs, cfg)
		return err
	})
	near, err := mpsctp.Client(timely(t), ours, cfg)
	require.NoError(t, errors.Join(err, <-opened))
	t.Cleanup(near.Abort)
	t.Cleanup(far.Abort)
	return near, far, theirs
}

func TestClientMeetsAServerOrAnotherClient(t *testing.T) {
	for name, peer := range map[string]opening{"server": mpsctp.Server, "client": mpsctp.Client} {
		t.Run(name, func(t *testing.T) {
			variants(t, func(t *testing.T, cfg *mpsctp.Config) {
				near, far, beneath := overPipe(t, peer, cfg)
				transfer(t, near, far, 200_000)
				transfer(t, far, near, 200_000)
				require.Equal(t, 1200, near.Paths()[0].PacketSize)
				require.Equal(t, beneath.LocalAddr(), far.LocalAddr())
				require.NoError(t, near.Close())
				require.NoError(t, readToEnd(t, far, nil))
				require.NoError(t, far.Close())
				require.ErrorIs(t, failureOf(beneath.Read(nil)), io.ErrClosedPipe)
			})
		})
	}
}

// slowRandom delays a ClientHello.
type slowRandom struct{}

func (slowRandom) Read(p []byte) (int, error) {
	time.Sleep(100 * time.Millisecond)
	return rand.Read(p)
}

func TestAClientThatHasBecomeTheServerSendsNoClientHello(t *testing.T) {
	quick := secured(t)
	slow := &mpsctp.Config{TLS: quick.TLS.Clone()}
	slow.TLS.Rand = slowRandom{}
	for range 16 { // the tags decide who becomes the server
		synctest.Test(t, func(t *testing.T) {
			near, far, _ := overPipe(t, func(ctx context.Context, conn net.Conn, _ *mpsctp.Config) (*mpsctp.Conn, error) {
				return mpsctp.Client(ctx, conn, slow)
			}, quick)
			transfer(t, near, far, 1000)
		})
	}
}

func TestEndOfTheConnBeneathIsNoCleanEnd(t *testing.T) {
	near, far, beneath := overPipe(t, mpsctp.Server, nil)
	beneath.Close()
	for _, c := range []*mpsctp.Conn{near, far} {
		err := readToEnd(t, c, nil)
		require.ErrorIs(t, err, mpsctp.ErrUnreachable)
		require.NotErrorIs(t, err, io.EOF)
	}
}

func TestFailureToStartClosesTheConnBeneath(t *testing.T) {
	for _, open := range []opening{mpsctp.Client, mpsctp.Server} {
		for _, cfg := range []*mpsctp.Config{nil, {MaxPaths: -1}} {
			ours, _ := net.Pipe()
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
			require.Error(t, failureOf(open(ctx, ours, cfg)))
			cancel()
			require.ErrorIs(t, failureOf(ours.Read(nil)), io.ErrClosedPipe)
		}
	}
}
