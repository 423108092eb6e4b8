package tooltest

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// Relay puts a link in front of a listener.
func Relay(t *testing.T, address string, shape netsim.Shape) *netsim.Relay {
	t.Helper()
	target := netip.MustParseAddrPort(address)
	r, err := netsim.NewRelay(target.Addr(), target, shape, 1)
	require.NoError(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

// Target runs a TCP server, and returns its address.
func Target(t *testing.T, serve func(*net.TCPConn)) string {
	l, err := net.Listen("tcp", AnyPort)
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

// Echo is a [Target] that returns what it gets.
func Echo(conn *net.TCPConn) { _, _ = io.Copy(conn, conn) }

// DialTCP returns a connection that has a deadline, and closes with the test.
func DialTCP(t *testing.T, address string) *net.TCPConn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(Patience)))
	return conn.(*net.TCPConn)
}

// RequireEcho checks that a connection leads to [Echo].
func RequireEcho(t *testing.T, conn net.Conn) {
	t.Helper()
	sent := Noise(1, 50_000)
	_, err := conn.Write(sent)
	require.NoError(t, err)
	got := make([]byte, len(sent))
	_, err = io.ReadFull(conn, got)
	require.NoError(t, err)
	require.True(t, bytes.Equal(sent, got))
}

// RequireReset checks that a connection to address is reset.
func RequireReset(t *testing.T, address string) {
	t.Helper()
	conn, err := net.DialTimeout("tcp", address, Patience)
	if err == nil {
		defer conn.Close()
		_, err = io.ReadAll(conn)
	}
	require.ErrorIs(t, err, syscall.ECONNRESET)
}

// UDPEcho runs a UDP server that returns what it gets, and returns its address.
func UDPEcho(t *testing.T) string {
	socket, err := net.ListenPacket("udp", AnyPort)
	require.NoError(t, err)
	t.Cleanup(func() { socket.Close() })
	go func() {
		for buffer := make([]byte, 1<<16); ; {
			n, from, err := socket.ReadFrom(buffer)
			if err != nil {
				return
			}
			_, _ = socket.WriteTo(buffer[:n], from)
		}
	}()
	return socket.LocalAddr().String()
}

// DialUDP returns a socket that closes with the test.
func DialUDP(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("udp", address)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// RequireUDPEcho sends a datagram until it comes back.
func RequireUDPEcho(t *testing.T, conn net.Conn, datagram []byte) {
	t.Helper()
	reply := make([]byte, 1<<16)
	Await(t, "the echo", func() bool {
		_, _ = conn.Write(datagram)
		_ = conn.SetReadDeadline(time.Now().Add(200 * time.Millisecond))
		for {
			if n, err := conn.Read(reply); err != nil || bytes.Equal(datagram, reply[:n]) {
				return err == nil
			}
		}
	})
}

// FreeAddress returns one on loopback where a listener has just been, for the next to take.
func (tool Tool) FreeAddress(t *testing.T) string {
	placeholder := tool.Recv(t, t.TempDir()).Start()
	defer placeholder.Kill()
	return placeholder.Address()
}
