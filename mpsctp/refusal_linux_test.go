package mpsctp_test

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// quietHost is a loopback address on which no other test takes ports.
const quietHost = "127.0.0.77"

func closedPort(t *testing.T, host string) string {
	conn, err := net.ListenPacket("udp", net.JoinHostPort(host, "0"))
	require.NoError(t, err)
	defer conn.Close()
	return conn.LocalAddr().String()
}

func requireClosedPort(t *testing.T, err error) {
	t.Helper()
	for _, kind := range []error{syscall.ECONNREFUSED, mpsctp.ErrRefused, mpsctp.ErrUnreachable} {
		require.ErrorIs(t, err, kind)
	}
}

func TestDialToClosedPortsIsRefused(t *testing.T) {
	for name, hosts := range map[string][]string{"one": {quietHost}, "several": {quietHost, quietHost, quietHost}, "both families": {quietHost, "::1"}} {
		t.Run(name, func(t *testing.T) {
			var ports []string
			for _, host := range hosts {
				if host != quietHost {
					needIPv6(t)
				}
				ports = append(ports, closedPort(t, host))
			}
			err := failureOf(mpsctp.Dial(timely(t), strings.Join(ports, ","), nil))
			requireClosedPort(t, err)
			require.ErrorContains(t, err, ports[0])
		})
	}
}

func TestClientOverASocketToAClosedPortIsRefused(t *testing.T) {
	conn, err := net.Dial("udp", closedPort(t, quietHost))
	require.NoError(t, err)
	requireClosedPort(t, failureOf(mpsctp.Client(timely(t), conn, nil)))
}

func TestOneClosedPortDoesNotEndADial(t *testing.T) {
	closed, l := closedPort(t, quietHost), listen(t, "127.0.0.1:0", nil)
	client, server := connect(t, l, closed+","+l.Addr().String(), nil)
	transfer(t, client, server, 100_000)
	for _, p := range client.Paths() {
		require.NotErrorIs(t, p.Err, syscall.ECONNREFUSED)
	}

	err := failureOf(mpsctp.Dial(timely(t), closed+","+silentPeer(t), &mpsctp.Config{HandshakeTimeout: 20 * time.Millisecond}))
	require.ErrorContains(t, err, "no answer")
	require.NotErrorIs(t, err, mpsctp.ErrRefused)
}

// pesteredConn fails every other call with ICMP's error, once that is turned on.
type pesteredConn struct {
	net.Conn
	on            atomic.Bool
	reads, writes int
}

func (c *pesteredConn) pester(calls *int, call func([]byte) (int, error), p []byte) (int, error) {
	*calls++
	if c.on.Load() && *calls%2 == 0 {
		return 0, syscall.ECONNREFUSED
	}
	return call(p)
}

func (c *pesteredConn) Read(p []byte) (int, error)  { return c.pester(&c.reads, c.Conn.Read, p) }
func (c *pesteredConn) Write(p []byte) (int, error) { return c.pester(&c.writes, c.Conn.Write, p) }

func TestICMPCannotHarmAnOpenConnection(t *testing.T) {
	for _, open := range []opening{mpsctp.Client, mpsctp.Server} {
		synctest.Test(t, func(t *testing.T) {
			beneath := new(pesteredConn)
			near, far, _ := overPipe(t, func(ctx context.Context, conn net.Conn, cfg *mpsctp.Config) (*mpsctp.Conn, error) {
				beneath.Conn = conn
				return open(ctx, beneath, cfg)
			}, nil)
			beneath.on.Store(true)
			transfer(t, far, near, 100_000)
			transfer(t, near, far, 100_000)
			require.Equal(t, pathmgr.Active, far.Paths()[0].State)
			require.Zero(t, far.Paths()[0].BytesLost)
		})
	}
}
