//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// target runs a TCP server, and returns its address.
func target(t *testing.T, serve func(*net.TCPConn)) string {
	l, err := net.Listen("tcp", anyPort)
	require.NoError(t, err)
	t.Cleanup(func() { l.Close() })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go func() {
				defer conn.Close()
				serve(conn.(*net.TCPConn))
			}()
		}
	}()
	return l.Addr().String()
}

func echo(conn *net.TCPConn) { _, _ = io.Copy(conn, conn) }

func forwardServer(t *testing.T, listen string, allowed ...string) *process {
	return tool(t, "forward", "--json", "--listen", listen, "--allow", strings.Join(allowed, ", ")).start()
}

// forwardClient returns the local address for each target.
func forwardClient(t *testing.T, address string, targets ...string) (client *process, entrances []string) {
	args := []string{"forward", "--json", address}
	for _, target := range targets {
		args = append(args, "0:"+target)
	}
	client = tool(t, args...).start()
	client.first("connected")
	for _, e := range client.stdout.events(t, "forwarding") {
		entrances = append(entrances, e.Local)
	}
	return client, entrances
}

func dialTCP(t *testing.T, address string) *net.TCPConn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn.(*net.TCPConn)
}

func requireEcho(t *testing.T, conn net.Conn) {
	t.Helper()
	sent := noise(1, 50_000)
	_, err := conn.Write(sent)
	require.NoError(t, err)
	got := make([]byte, len(sent))
	_, err = io.ReadFull(conn, got)
	require.NoError(t, err)
	require.True(t, bytes.Equal(sent, got))
}

func requireReset(t *testing.T, address string) {
	t.Helper()
	conn, err := net.DialTimeout("tcp", address, patience)
	if err == nil {
		defer conn.Close()
		_, err = io.ReadAll(conn)
	}
	require.ErrorIs(t, err, syscall.ECONNRESET)
}

func TestForwardCarriesManyConnectionsWithHalfClose(t *testing.T) {
	t.Parallel()
	afterTheEnd := target(t, func(conn *net.TCPConn) {
		all, _ := io.ReadAll(conn)
		_, _ = conn.Write(all)
	})
	endless := target(t, func(conn *net.TCPConn) {
		for block, err := make([]byte, 1<<16), error(nil); err == nil; {
			_, err = conn.Write(block)
		}
	})
	server := forwardServer(t, anyPort, afterTheEnd, endless)
	client, entrances := forwardClient(t, server.address(), afterTheEnd, endless)
	dialTCP(t, entrances[1]) // is never read, and holds up nobody

	var all errgroup.Group
	for i := range 50 {
		conn, sent := dialTCP(t, entrances[0]), noise(byte(i), i*5000)
		all.Go(func() error {
			_, _ = conn.Write(sent)
			_ = conn.CloseWrite()
			got, err := io.ReadAll(conn)
			assert.True(t, bytes.Equal(sent, got), "connection %d", i)
			return err
		})
	}
	require.NoError(t, all.Wait())
	client.interrupt().succeeds()
	server.interrupt().succeeds()
}

func TestForwardReachesOnlyWhatIsAllowed(t *testing.T) {
	t.Parallel()
	var reached atomic.Bool
	allowed, forbidden := target(t, echo), target(t, func(*net.TCPConn) { reached.Store(true) })
	client, entrances := forwardClient(t, forwardServer(t, anyPort, allowed).address(), forbidden, allowed)
	requireReset(t, entrances[0])
	assert.Contains(t, client.firstOn(&client.stderr, "error").Message, "is not allowed")
	requireEcho(t, dialTCP(t, entrances[1]))
	assert.False(t, reached.Load())
}

func TestForwardPassesOnEndsAndResets(t *testing.T) {
	t.Parallel()
	resetting := target(t, func(conn *net.TCPConn) { _ = conn.SetLinger(0) })
	ended := make(chan struct{})
	talking := target(t, func(conn *net.TCPConn) {
		defer close(ended)
		for block, err := make([]byte, 1<<10), error(nil); err == nil; {
			_, err = conn.Write(block)
		}
	})
	_, entrances := forwardClient(t, forwardServer(t, anyPort, resetting, talking).address(), resetting, talking)
	requireReset(t, entrances[0])

	conn := dialTCP(t, entrances[1])
	require.NoError(t, conn.CloseWrite())
	_, err := conn.Read(make([]byte, 1))
	require.NoError(t, err)
	conn.Close()
	select {
	case <-ended:
	case <-time.After(patience):
		t.Fatal("the target still writes to a connection that nobody reads")
	}
}

func TestForwardSurvivesLosingEitherLink(t *testing.T) {
	t.Parallel()
	echoing, shape := target(t, echo), netsim.Shape{Delay: 2 * time.Millisecond}
	address := forwardServer(t, anyPort, echoing).address()
	links := []*netsim.Relay{relay(t, address, shape), relay(t, address, shape)}
	_, entrances := forwardClient(t, links[0].Addr().String()+", "+links[1].Addr().String(), echoing)
	conn := dialTCP(t, entrances[0])
	requireEcho(t, conn)
	for _, link := range links {
		link.Change(func(s *netsim.Shape) { s.Down = true })
		requireEcho(t, conn)
		link.Change(func(s *netsim.Shape) { s.Down = false })
	}
}

func TestForwardReconnectsByItself(t *testing.T) {
	t.Parallel()
	echoing := target(t, echo)
	server := forwardServer(t, anyPort, echoing)
	address := server.address()
	client, entrances := forwardClient(t, address, echoing)
	for i, stop := range []func(){func() { server.kill() }, func() { server.interrupt().succeeds() }} {
		requireEcho(t, dialTCP(t, entrances[0]))
		stop()
		waiting := dialTCP(t, entrances[0]) // arrives while there is no server
		server = forwardServer(t, address, echoing)
		requireEcho(t, waiting)
		assert.Len(t, client.stdout.events(t, "connected"), i+2)
	}
}
