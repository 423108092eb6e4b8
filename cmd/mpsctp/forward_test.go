//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func TestForwardCarriesManyConnectionsWithHalfClose(t *testing.T) {
	t.Parallel()
	afterTheEnd := tooltest.Target(t, func(conn *net.TCPConn) {
		all, _ := io.ReadAll(conn)
		_, _ = conn.Write(all)
	})
	endless := tooltest.Target(t, func(conn *net.TCPConn) {
		for block, err := make([]byte, 1<<16), error(nil); err == nil; {
			_, err = conn.Write(block)
		}
	})
	server := tool.ForwardServer(t, tooltest.AnyPort, afterTheEnd, endless).Start()
	client := tool.ForwardClient(t, server.Address(), afterTheEnd, endless).Start()
	entrances := client.Entrances()
	tooltest.DialTCP(t, entrances[1]) // is never read, and holds up nobody

	var all errgroup.Group
	for i := range 50 {
		conn, sent := tooltest.DialTCP(t, entrances[0]), tooltest.Noise(byte(i), i*5000)
		all.Go(func() error {
			_, _ = conn.Write(sent)
			_ = conn.CloseWrite()
			got, err := io.ReadAll(conn)
			assert.True(t, bytes.Equal(sent, got), "connection %d", i)
			return err
		})
	}
	require.NoError(t, all.Wait())
	client.Interrupt().Succeeds()
	server.Interrupt().Succeeds()
}

func TestForwardReachesOnlyWhatIsAllowed(t *testing.T) {
	t.Parallel()
	var reached atomic.Bool
	allowed, forbidden := tooltest.Target(t, tooltest.Echo), tooltest.Target(t, func(*net.TCPConn) { reached.Store(true) })
	client := tool.ForwardClient(t, tool.ForwardServer(t, tooltest.AnyPort, allowed).Start().Address(), forbidden, allowed).Start()
	entrances := client.Entrances()
	tooltest.RequireReset(t, entrances[0])
	assert.Contains(t, client.FirstOn(&client.Stderr, "error").Message, "is not allowed")
	tooltest.RequireEcho(t, tooltest.DialTCP(t, entrances[1]))
	assert.False(t, reached.Load())
}

func TestForwardPassesOnEndsAndResets(t *testing.T) {
	t.Parallel()
	resetting := tooltest.Target(t, func(conn *net.TCPConn) { _ = conn.SetLinger(0) })
	ended := make(chan struct{})
	talking := tooltest.Target(t, func(conn *net.TCPConn) {
		defer close(ended)
		for block, err := make([]byte, 1<<10), error(nil); err == nil; {
			_, err = conn.Write(block)
		}
	})
	entrances := tool.ForwardClient(t, tool.ForwardServer(t, tooltest.AnyPort, resetting, talking).Start().Address(), resetting, talking).Start().Entrances()
	tooltest.RequireReset(t, entrances[0])

	conn := tooltest.DialTCP(t, entrances[1])
	require.NoError(t, conn.CloseWrite())
	_, err := conn.Read(make([]byte, 1))
	require.NoError(t, err)
	conn.Close()
	select {
	case <-ended:
	case <-time.After(tooltest.Patience):
		t.Fatal("the target still writes to a connection that nobody reads")
	}
}

func TestForwardSurvivesLosingEitherLink(t *testing.T) {
	t.Parallel()
	echoing, shape := tooltest.Target(t, tooltest.Echo), netsim.Shape{Delay: 2 * time.Millisecond}
	address := tool.ForwardServer(t, tooltest.AnyPort, echoing).Start().Address()
	links := []*netsim.Relay{tooltest.Relay(t, address, shape), tooltest.Relay(t, address, shape)}
	entrances := tool.ForwardClient(t, links[0].Addr().String()+", "+links[1].Addr().String(), echoing).Start().Entrances()
	conn := tooltest.DialTCP(t, entrances[0])
	tooltest.RequireEcho(t, conn)
	for _, link := range links {
		link.Change(func(s *netsim.Shape) { s.Down = true })
		tooltest.RequireEcho(t, conn)
		link.Change(func(s *netsim.Shape) { s.Down = false })
	}
}

func TestForwardReconnectsByItself(t *testing.T) {
	t.Parallel()
	echoing := tooltest.Target(t, tooltest.Echo)
	server := tool.ForwardServer(t, tooltest.AnyPort, echoing).Start()
	address := server.Address()
	client := tool.ForwardClient(t, address, echoing).Start()
	entrances := client.Entrances()
	for i, stop := range []func(){func() { server.Kill() }, func() { server.Interrupt().Succeeds() }} {
		tooltest.RequireEcho(t, tooltest.DialTCP(t, entrances[0]))
		stop()
		waiting := tooltest.DialTCP(t, entrances[0]) // arrives while there is no server
		server = tool.ForwardServer(t, address, echoing).Start()
		tooltest.RequireEcho(t, waiting)
		assert.Len(t, client.Stdout.Events(t, "connected"), i+2)
	}
}
