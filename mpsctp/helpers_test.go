package mpsctp_test

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestMain(m *testing.M) {
	// Under the race detector, each test that runs in a process of its own would sleep
	// for a second as it exits.
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0 "+os.Getenv("GORACE"))
	goleak.VerifyTestMain(m)
}

// patience bounds what should take a moment, with room for a loaded machine.
const patience = 30 * time.Second

func timely(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func listen(t testing.TB, address string, cfg *mpsctp.Config) *mpsctp.Listener {
	t.Helper()
	l, err := mpsctp.Listen(address, cfg)
	require.NoError(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

// connect dials address, and accepts the other end from l.
func connect(t testing.TB, l *mpsctp.Listener, address string, cfg *mpsctp.Config) (client, server *mpsctp.Conn) {
	t.Helper()
	client, err := mpsctp.Dial(timely(t), address, cfg)
	require.NoError(t, err)
	t.Cleanup(client.Abort)
	server, err = l.AcceptConn(timely(t))
	require.NoError(t, err)
	t.Cleanup(server.Abort)
	return client, server
}

// twoPaths is a listener's address that gives a dialer two paths.
const twoPaths = "127.0.0.1:0,127.0.0.1:0"

// pair returns the ends of a connection over two loopback paths.
func pair(t testing.TB, cfg *mpsctp.Config) (client, server *mpsctp.Conn) {
	t.Helper()
	l := listen(t, twoPaths, cfg)
	return connect(t, l, l.Addr().String(), cfg)
}

func secured(t testing.TB) *mpsctp.Config {
	t.Helper()
	secret, err := mpsctp.SecretTLS(mpsctp.NewSecret())
	require.NoError(t, err)
	return &mpsctp.Config{TLS: secret}
}

// variants runs a test on each way through the library.
func variants(t *testing.T, test func(*testing.T, *mpsctp.Config)) {
	t.Run("default", func(t *testing.T) { test(t, &mpsctp.Config{}) })
	t.Run("no offload", func(t *testing.T) { test(t, &mpsctp.Config{NoOffload: true}) })
	t.Run("portable", func(t *testing.T) { test(t, &mpsctp.Config{ListenPacket: net.ListenPacket}) })
	t.Run("standard", func(t *testing.T) { test(t, &mpsctp.Config{Standard: true}) })
	t.Run("tls", func(t *testing.T) { test(t, secured(t)) })
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// transfer checks that size bytes get from one end to the other.
func transfer(t testing.TB, from, to net.Conn, size int) {
	t.Helper()
	sent, got := noise(size), make([]byte, size)
	written := background(func() error {
		_, err := from.Write(sent)
		return err
	})
	require.NoError(t, to.SetReadDeadline(time.Now().Add(patience)))
	_, err := io.ReadFull(to, got)
	require.NoError(t, err)
	require.NoError(t, <-written)
	require.True(t, bytes.Equal(sent, got), "the content differs")
}

func background(f func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- f() }()
	return result
}

// awaitPaths follows a connection's events until it has so many active paths.
func awaitPaths(t testing.TB, c *mpsctp.Conn, want int) {
	t.Helper()
	for ctx := timely(t); ; {
		active := 0
		for _, p := range c.Paths() {
			if p.State == pathmgr.Active {
				active++
			}
		}
		if active == want {
			return
		}
		_, err := c.NextEvent(ctx)
		require.NoError(t, err, "paths: %+v", c.Paths())
	}
}
