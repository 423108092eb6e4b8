package main

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// BenchmarkPeerGone times the calls that end a connection whose link has gone
// silent.
func BenchmarkPeerGone(b *testing.B) {
	for _, call := range []struct {
		name    string
		prepare func(*testing.B, link) (timed func())
	}{
		{"HTTP client timeout of 200 ms", httpTimeout},
		{"HTTP Shutdown", httpShutdown},
		{"gRPC Stop", func(b *testing.B, l link) func() { _, server := grpcEnds(b, l); return server.Stop }},
		{"gRPC Close", func(b *testing.B, l link) func() { client, _ := grpcEnds(b, l); return func() { client.Close() } }},
	} {
		for name, open := range map[string]func(*testing.B) link{tcpName: tcpLink, "mpsctp": viewLink} {
			b.Run(call.name+"/"+name, func(b *testing.B) {
				for b.Loop() {
					b.StopTimer()
					l := open(b)
					timed := call.prepare(b, l)
					l.cut()
					b.StartTimer()
					timed()
				}
			})
		}
	}
}

// link carries one connection, until it is cut.
type link struct {
	listener net.Listener
	dial     func(ctx context.Context) (net.Conn, error)
	cut      func()
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func viewLink(b *testing.B) link {
	l, err := mpsctp.Listen(loopback, nil)
	must(b, err)
	target := netip.MustParseAddrPort(l.Addr().String())
	relay, err := netsim.NewRelay(target.Addr(), target, netsim.Shape{}, 1)
	must(b, err)
	b.Cleanup(func() { relay.Close() })
	return link{
		listener: l.Net(),
		dial: func(ctx context.Context) (net.Conn, error) {
			return new(mpsctp.Config).DialContext(ctx, "", relay.Addr().String())
		},
		cut: func() { relay.Change(func(s *netsim.Shape) { s.Down = true }) },
	}
}

func tcpLink(b *testing.B) link {
	l, err := net.Listen("tcp", loopback)
	must(b, err)
	ends := make(chan net.Conn, 2)
	return link{
		listener: tappedListener{l, ends},
		dial: func(ctx context.Context) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, "tcp", l.Addr().String())
			return conn, tap(ends, conn, err)
		},
		cut: func() { dropSegments(b, <-ends); dropSegments(b, <-ends) },
	}
}

type tappedListener struct {
	net.Listener
	ends chan<- net.Conn
}

func (l tappedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return conn, tap(l.ends, conn, err)
}

func tap(ends chan<- net.Conn, conn net.Conn, err error) error {
	if err == nil {
		ends <- conn
	}
	return err
}

func dropSegments(b *testing.B, conn net.Conn) {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	must(b, err)
	must(b, raw.Control(func(fd uintptr) {
		dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET}}
		err = unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	}))
	must(b, err)
}

// httpEnds returns a client and a server with an idle connection.
func httpEnds(b *testing.B, l link) (*http.Client, *http.Server) {
	server := &http.Server{Handler: http.NotFoundHandler()}
	go server.Serve(l.listener) //nolint:errcheck // it ends with the server
	client := &http.Client{Transport: &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return l.dial(ctx) },
	}}
	b.Cleanup(func() { client.CloseIdleConnections(); server.Close() })
	_, err := client.Head("http://server.test")
	must(b, err)
	return client, server
}

func httpTimeout(b *testing.B, l link) func() {
	client, _ := httpEnds(b, l)
	client.Timeout = 200 * time.Millisecond
	return func() {
		if _, err := client.Head("http://server.test"); !os.IsTimeout(err) {
			b.Fatalf("not a timeout: %v", err)
		}
	}
}

func httpShutdown(b *testing.B, l link) func() {
	_, server := httpEnds(b, l)
	return func() { must(b, server.Shutdown(b.Context())) }
}

// grpcEnds returns a client and a server with a call in progress.
func grpcEnds(b *testing.B, l link) (*grpc.ClientConn, *grpc.Server) {
	server := grpc.NewServer()
	grpc_health_v1.RegisterHealthServer(server, health.NewServer())
	go server.Serve(l.listener) //nolint:errcheck // it ends with the server
	client, err := grpc.NewClient("passthrough:///server.test", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return l.dial(ctx) }))
	must(b, err)
	b.Cleanup(func() { client.Close(); server.Stop() })
	watch, err := grpc_health_v1.NewHealthClient(client).Watch(b.Context(), &grpc_health_v1.HealthCheckRequest{})
	must(b, err)
	_, err = watch.Recv()
	must(b, err)
	return client, server
}
