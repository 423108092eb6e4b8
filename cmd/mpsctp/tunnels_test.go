//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/proxy"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func TestStdioEndsAsItsConnectionDoes(t *testing.T) {
	t.Parallel()
	echoing := tooltest.Target(t, tooltest.Echo)
	resetting := tooltest.Target(t, func(conn *net.TCPConn) {
		_, _ = conn.Read(make([]byte, 1))
		_ = conn.SetLinger(0)
	})
	address := tool.ForwardServer(t, tooltest.AnyPort, echoing, resetting).Start().Address()
	sent := tooltest.Noise(1, 1<<20)
	stdio := func(target string) *tooltest.Process {
		p := tool.Command(t, "forward", address, "stdio:"+target)
		p.Cmd.Stdin = bytes.NewReader(sent)
		return p
	}
	echoed := stdio(echoing).Start().Succeeds()
	assert.True(t, echoed.Stdout.String() == string(sent))
	assert.Empty(t, echoed.Stderr.String())
	stdio(resetting).Start().Fails(1, "reset")
	stdio(tooltest.Target(t, tooltest.Echo)).Start().Fails(1, "is not allowed")

	hungUp := stdio(echoing)
	_, err := hungUp.Typed().WriteString("hello")
	require.NoError(t, err)
	hungUp.Start()
	tooltest.Await(t, "the echo", func() bool { return hungUp.Stdout.String() == "hello" })
	assert.Equal(t, 130, hungUp.Signal(syscall.SIGHUP).Wait())
	assert.Empty(t, hungUp.Stderr.String(), "ssh ends each proxy so")
}

func TestSOCKSHasTheServerResolveAndSaysWhyItRefuses(t *testing.T) {
	t.Parallel()
	named := strings.Replace(tooltest.Target(t, tooltest.Echo), "127.0.0.1", "localhost", 1)
	forbidden, closed := tooltest.Target(t, tooltest.Echo), tool.FreeAddress(t)
	server := tool.ForwardServer(t, tooltest.AnyPort, named, closed).Start()
	socks, err := proxy.SOCKS5("tcp", tool.ForwardClient(t, server.Address(), "socks").Start().Entrances()[0], nil, nil)
	require.NoError(t, err)
	conn, err := socks.Dial("tcp", named)
	require.NoError(t, err)
	defer conn.Close()
	tooltest.RequireEcho(t, conn)
	_, err = socks.Dial("tcp", forbidden)
	assert.ErrorContains(t, err, "not allowed by ruleset")
	_, err = socks.Dial("tcp", closed)
	assert.ErrorContains(t, err, "connection refused")
}

func TestUDPKeepsDatagramsAndTheirSourcesApart(t *testing.T) {
	t.Parallel()
	target := tooltest.UDPEcho(t) + "/udp"
	server := tool.ForwardServer(t, tooltest.AnyPort, target).Start()
	link := tooltest.Relay(t, server.Address(), netsim.Shape{Delay: time.Millisecond, Loss: 0.02})
	entrance := tool.ForwardClient(t, link.Addr().String(), target).Start().Entrances()[0]
	sources := []net.Conn{tooltest.DialUDP(t, entrance), tooltest.DialUDP(t, entrance)}
	for i, size := range []int{1, 0, 1500, 9000, 1400, 3} {
		tooltest.RequireUDPEcho(t, sources[i%2], tooltest.Noise(byte(i), size))
	}
	server.Kill()
	tool.ForwardServer(t, server.Address(), target).Start()
	tooltest.RequireUDPEcho(t, sources[0], []byte("after a restart"))

	tool.ForwardClient(t, server.Address(), tooltest.UDPEcho(t)+"/udp").Start().Fails(1, "is not allowed")
}

func TestADatagramIsNotDeliveredAfterItsLifetime(t *testing.T) {
	t.Parallel()
	target := tooltest.UDPEcho(t) + "/udp"
	link := tooltest.Relay(t, tool.ForwardServer(t, tooltest.AnyPort, target).Start().Address(), netsim.Shape{})
	client := tool.ForwardClient(t, link.Addr().String(), target).With("--udp-lifetime", "50ms").Start()
	source := tooltest.DialUDP(t, client.Entrances()[0])
	tooltest.RequireUDPEcho(t, source, nil)
	link.Change(func(s *netsim.Shape) { s.Down = true })
	_, err := source.Write([]byte("stale"))
	require.NoError(t, err)
	client.Says("is down")
	link.Change(func(s *netsim.Shape) { s.Down = false })
	reply := make([]byte, 10)
	for fresh := 0; fresh < 5; {
		_, _ = source.Write([]byte("fresh"))
		_ = source.SetReadDeadline(time.Now().Add(100 * time.Millisecond))
		if n, _ := source.Read(reply); n > 0 {
			require.Equal(t, "fresh", string(reply[:n]))
			fresh++
		}
		require.True(t, client.Running())
	}
}

// remoteEnd waits for the nth port that a client has had its server listen on.
func remoteEnd(t *testing.T, client *tooltest.Process, n int) string {
	tooltest.Await(t, "the reverse rule", func() bool { return len(client.Stdout.Events(t, "forwarding")) >= n })
	return client.Stdout.Events(t, "forwarding")[n-1].Remote
}

func TestReverseRulesNeedTheirOwnPermissionAndOutliveTheServer(t *testing.T) {
	t.Parallel()
	serve := func(address string) *tooltest.Process {
		return tool.Command(t, "forward", "--json", "--listen", address, "--allow-reverse", "0,0/udp").Start()
	}
	server := serve(tooltest.AnyPort)
	reverse := func(address, rule string) *tooltest.Process {
		return tool.Command(t, "forward", "--json", address, "R:"+rule).Start()
	}
	echoing := tooltest.Target(t, tooltest.Echo)
	overTCP, overUDP := reverse(server.Address(), "0:"+echoing), reverse(server.Address(), "0:"+tooltest.UDPEcho(t)+"/udp")
	for round := 1; round <= 2; round++ {
		assert.Contains(t, remoteEnd(t, overTCP, round), "127.0.0.1:")
		tooltest.RequireEcho(t, tooltest.DialTCP(t, remoteEnd(t, overTCP, round)))
		tooltest.RequireUDPEcho(t, tooltest.DialUDP(t, remoteEnd(t, overUDP, round)), []byte("hello"))
		server.Signal(syscall.SIGTERM).Succeeds()
		server = serve(server.Address())
	}
	reverse(server.Address(), "0.0.0.0:0:"+echoing).Fails(1, "no --allow-reverse")
	reverse(tool.ForwardServer(t, tooltest.AnyPort, "127.0.0.1:*").Start().Address(), "0:"+echoing).Fails(1, "no --allow-reverse")
}

// A server on another address has another key for resets, so it cannot end the old connection.
func TestADeadTunnelsConnectionsAreReset(t *testing.T) {
	t.Parallel()
	echoing := tooltest.Target(t, tooltest.Echo)
	server, spare := tool.ForwardServer(t, tooltest.AnyPort, echoing).Start(), tool.FreeAddress(t)
	entrance := tool.ForwardClient(t, server.Address()+","+spare, echoing).With("--timeout", "1h").Start().Entrances()[0]
	old := tooltest.DialTCP(t, entrance)
	tooltest.RequireEcho(t, old)
	server.Kill()
	tool.ForwardServer(t, spare, echoing).Start()
	tooltest.RequireEcho(t, tooltest.DialTCP(t, entrance))
	_, err := io.ReadAll(old)
	assert.ErrorIs(t, err, syscall.ECONNRESET)
}

func TestARestartedClientGetsItsReversePortBack(t *testing.T) {
	t.Parallel()
	port := tool.FreeAddress(t)
	address := tool.Command(t, "forward", "--json", "--listen", tooltest.AnyPort, "--allow-reverse", port, "--timeout", "1h").Start().Address()
	for range 2 {
		client := tool.Command(t, "forward", "--json", address, "R:"+port+":"+tooltest.Target(t, tooltest.Echo)).Start()
		tooltest.RequireEcho(t, tooltest.DialTCP(t, remoteEnd(t, client, 1)))
		client.Kill()
	}
}

func TestAnApplicationThatOnlyWritesLearnsThatItsTargetHasGone(t *testing.T) {
	t.Parallel()
	flood := func(conn *net.TCPConn) (err error) {
		for block := make([]byte, 1<<16); err == nil; {
			_, err = conn.Write(block)
		}
		return err
	}
	target := tooltest.Target(t, func(conn *net.TCPConn) {
		_ = conn.SetDeadline(time.Now().Add(time.Second))
		_ = flood(conn)
	})
	server := tool.ForwardServer(t, tooltest.AnyPort, target).With("--buffer", "1MiB").Start()
	entrance := tool.ForwardClient(t, server.Address(), target).With("--buffer", "1MiB").Start().Entrances()[0]
	assert.NotErrorIs(t, flood(tooltest.DialTCP(t, entrance)), os.ErrDeadlineExceeded)
}
