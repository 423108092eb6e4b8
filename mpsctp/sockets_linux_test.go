package mpsctp_test

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/netns"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func socketsAt(t *testing.T, addr net.Addr) (count int) {
	table, err := os.ReadFile("/proc/thread-self/net/udp")
	require.NoError(t, err)
	for line := range strings.Lines(string(table)) {
		if strings.HasSuffix(strings.Fields(line)[1], fmt.Sprintf(":%04X", addr.(*net.UDPAddr).Port)) {
			count++
		}
	}
	return count
}

func TestPathsMayArriveOnAnyOfAListenersSockets(t *testing.T) {
	if !netns.Isolated(t) { // so that the table of sockets holds still
		return
	}
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{ListenSockets: 8})
	assert.Equal(t, 8, socketsAt(t, l.Addr()))
	require.Error(t, failureOf(mpsctp.Listen(l.Addr().String(), nil)), "the port is still this listener's alone")

	client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{LocalAddrs: []string{"127.0.0.2", "127.0.0.3", "127.0.0.4", "127.0.0.5"}})
	awaitPaths(t, client, 4)
	transfer(t, client, server, 4<<20)
	transfer(t, server, client, 4<<20)
	server.Abort()
	require.NoError(t, l.Drain(timely(t)))
	require.Eventually(t, func() bool { return socketsAt(t, l.Addr()) == 0 }, patience, time.Millisecond)
}
