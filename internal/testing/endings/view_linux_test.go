package endings

import (
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

type carrier string

const (
	kernelTCP     carrier = "TCP"
	plainView     carrier = "plain"
	encryptedView carrier = "encrypted"
)

// connect returns ends that give up on a silent peer after downTimeout.
func (c carrier) connect(t *testing.T, downTimeout time.Duration) (dialer, listener *end) {
	if c == kernelTCP {
		return tcpEnds(t, downTimeout)
	}
	cfg := mpsctp.Config{ReceiveBuffer: 64 << 10, DownTimeout: downTimeout}
	if c == encryptedView {
		secret, err := mpsctp.SecretTLS(mpsctp.NewSecret())
		require.NoError(t, err)
		cfg.TLS = secret
	}
	return viewEnds(t, cfg)
}

func viewEnds(t *testing.T, cfg mpsctp.Config) (dialer, listener *end) {
	var dialing, listening host
	l := listen(t, "127.0.0.1:0", listening.config(cfg))
	address := l.Addr().String()
	client, err := mpsctp.Dial(t.Context(), address, dialing.config(cfg))
	require.NoError(t, err)
	dialer = dialing.end(t, client)
	server, err := l.AcceptConn(t.Context())
	require.NoError(t, err)
	listener = listening.end(t, server)

	dialer.restart = dialer.abort
	listener.restart = func() error {
		err := errors.Join(listener.abort(), l.Close())
		listen(t, address, &cfg)
		return err
	}
	return dialer, listener
}

func listen(t *testing.T, address string, cfg *mpsctp.Config) *mpsctp.Listener {
	l, err := mpsctp.Listen(address, cfg)
	require.NoError(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

// host is a machine whose sockets can fall silent.
type host struct{ silent atomic.Bool }

func (h *host) config(cfg mpsctp.Config) *mpsctp.Config {
	cfg.ListenPacket = func(network, address string) (net.PacketConn, error) {
		conn, err := net.ListenPacket(network, address)
		return hostSocket{conn, h}, err
	}
	return &cfg
}

func (h *host) end(t *testing.T, conn *mpsctp.Conn) *end {
	t.Cleanup(conn.Abort)
	return &end{
		Conn:   conn.Net(),
		abort:  func() error { conn.Abort(); return nil },
		vanish: func() error { h.silent.Store(true); return nil },
	}
}

type hostSocket struct {
	net.PacketConn
	host *host
}

func (s hostSocket) WriteTo(p []byte, to net.Addr) (int, error) {
	if s.host.silent.Load() {
		return len(p), nil
	}
	return s.PacketConn.WriteTo(p, to)
}
