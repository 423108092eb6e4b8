package mpsctp_test

import (
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// doomedSocket sends nothing once its process has crashed, not even an ABORT.
type doomedSocket struct {
	net.PacketConn
	crashed *atomic.Bool
}

func (s doomedSocket) WriteTo(p []byte, to net.Addr) (int, error) {
	if s.crashed.Load() {
		return len(p), nil
	}
	return s.PacketConn.WriteTo(p, to)
}

func doomed(standard bool, crashed *atomic.Bool) *mpsctp.Config {
	return &mpsctp.Config{Standard: standard, ListenPacket: func(network, address string) (net.PacketConn, error) {
		conn, err := net.ListenPacket(network, address)
		return doomedSocket{conn, crashed}, err
	}}
}

func requireResetByRestart(t *testing.T, old *mpsctp.Conn) {
	t.Helper()
	require.NoError(t, old.SetReadDeadline(time.Now().Add(patience)))
	_, err := old.Read(make([]byte, 1))
	require.ErrorIs(t, err, mpsctp.ErrReset)
}

func TestDialerRestartsOnTheSamePort(t *testing.T) {
	for _, standard := range []bool{false, true} {
		var crashed atomic.Bool
		l := listen(t, "127.0.0.1:0", nil)
		client, old := connect(t, l, l.Addr().String(), doomed(standard, &crashed))
		transfer(t, client, old, 1000)
		crashed.Store(true)
		client.Abort()

		client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{Standard: standard, LocalAddrs: []string{old.RemoteAddr().String()}})
		require.Equal(t, old.RemoteAddr(), server.RemoteAddr())
		requireResetByRestart(t, old)
		transfer(t, client, server, 100_000)
	}
}

func TestListenerRestartsOnTheSamePort(t *testing.T) {
	for _, standard := range []bool{false, true} {
		var crashed atomic.Bool
		l := listen(t, "127.0.0.1:0", doomed(standard, &crashed))
		address := l.Addr().String()
		old, server := connect(t, l, address, nil)
		crashed.Store(true)
		server.Abort()
		require.NoError(t, l.Close())

		l = listen(t, address, &mpsctp.Config{Standard: standard})
		_, _ = old.Write([]byte("anyone there?")) // a heartbeat may have found out already
		requireResetByRestart(t, old)
		client, server := connect(t, l, address, nil)
		transfer(t, client, server, 100_000)
	}
}
