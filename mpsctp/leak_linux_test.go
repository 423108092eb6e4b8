package mpsctp_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func openSockets(t *testing.T) (count int) {
	entries, err := os.ReadDir("/proc/self/fd")
	require.NoError(t, err)
	for _, entry := range entries {
		if target, _ := os.Readlink("/proc/self/fd/" + entry.Name()); strings.HasPrefix(target, "socket:") {
			count++
		}
	}
	return count
}

// leaksNothing returns a check that all which has been opened since is closed.
// Sockets get no time for that.
func leaksNothing(t *testing.T) (verify func()) {
	sockets, goroutines := openSockets(t), goleak.IgnoreCurrent()
	return func() {
		t.Helper()
		require.Equal(t, sockets, openSockets(t))
		goleak.VerifyNone(t, goroutines)
	}
}

func TestNothingOutlivesTheEnd(t *testing.T) {
	for name, end := range map[string]func(*mpsctp.Conn){
		"Close":    func(c *mpsctp.Conn) { c.Close() },
		"Shutdown": func(c *mpsctp.Conn) { _ = c.Shutdown(timely(t)) },
		"Abort":    (*mpsctp.Conn).Abort,
	} {
		t.Run(name, func(t *testing.T) {
			variants(t, func(t *testing.T, cfg *mpsctp.Config) {
				for _, listenerFirst := range []bool{false, true} {
					verify := leaksNothing(t)
					l := listen(t, twoPaths, cfg)
					client, server := connect(t, l, l.Addr().String(), cfg)
					if listenerFirst {
						require.NoError(t, l.Close())
					}
					transfer(t, client, server, 100_000)
					end(client)
					end(server)
					l.Close()
					verify()
				}
			})
		})
	}
}

func TestFailuresLeaveNothingOpen(t *testing.T) {
	silent := silentPeer(t)
	verify := leaksNothing(t)
	require.Error(t, failureOf(mpsctp.Dial(timely(t), silent, &mpsctp.Config{HandshakeTimeout: 10 * time.Millisecond})))
	require.Error(t, failureOf(mpsctp.Listen("127.0.0.1:0,"+silent, nil)))
	verify()
}

func TestSocketOfAnAddedPathGoesWithIt(t *testing.T) {
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxPaths: 2})
	client, _ := connect(t, l, l.Addr().String(), nil)
	verify := leaksNothing(t)
	added, err := client.AddPath(timely(t), "127.0.0.2", "")
	require.NoError(t, err)
	require.ErrorIs(t, failureOf(client.AddPath(timely(t), "127.0.0.3", "")), mpsctp.ErrLimit)
	require.NoError(t, client.RemovePath(added.ID))
	verify()
}
