package forward

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// linkTo returns a client's link to a server.
func linkTo(t *testing.T, server *Server, cfg *mpsctp.Config) *link {
	server.OnError = func(error) {}
	l, err := mpsctp.Listen(tooltest.AnyPort, cfg)
	require.NoError(t, err)
	defer l.Close()
	conn, err := mpsctp.Dial(t.Context(), l.Addr().String(), cfg)
	require.NoError(t, err)
	accepted, err := l.AcceptConn(t.Context())
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() { _ = server.Serve(t.Context(), accepted) })
	require.NoError(t, frame.Forward.Greet(conn))
	return newLink(t.Context(), conn)
}

func TestTunnelsOverTheLimitAreRefused(t *testing.T) {
	echoing := tooltest.Target(t, tooltest.Echo)
	l := linkTo(t, &Server{Allow: allowlist(t, ParseAllow, echoing)}, &mpsctp.Config{MaxStreams: 8})
	target, err := parseTarget(echoing)
	require.NoError(t, err)
	for range 4 {
		_, err = l.open(request{Endpoint: target}.frame(), mpsctp.NoPreference, time.Time{})
	}
	assert.ErrorContains(t, err, "too many tunnels")
}

func TestLeasesOverTheLimitAreRefused(t *testing.T) {
	l := linkTo(t, &Server{AllowReverse: allowlist(t, ParseAllowReverse, "0")}, nil)
	for i := range maxLeases + 1 {
		_, err := l.open(request{Endpoint: tcpAt("127.0.0.1", 0), listen: true, client: string(rune(i))}.frame(), mpsctp.NoPreference, time.Time{})
		require.Equal(t, i == maxLeases, err != nil, "%d: %v", i, err)
	}
}

func TestOnlyItsOwnClientTakesALiveLeaseOver(t *testing.T) {
	server := &Server{AllowReverse: allowlist(t, ParseAllowReverse, "127.0.0.1:*")}
	free, err := net.Listen("tcp", tooltest.AnyPort)
	require.NoError(t, err)
	at, err := parseEndpoint(free.Addr().String())
	require.NoError(t, err)
	links := []*link{linkTo(t, server, nil), linkTo(t, server, nil)}
	free.Close()
	lease := func(l *link, client string) error {
		_, err := l.open(request{Endpoint: at, listen: true, client: client}.frame(), mpsctp.NoPreference, time.Time{})
		return err
	}
	require.NoError(t, lease(links[0], "one"))
	assert.Error(t, lease(links[1], "another"))
	assert.NoError(t, lease(links[1], "one"))
}

func TestAFullTableOfFlowsRefusesUntilOneIsIdle(t *testing.T) {
	e, err := listen(udpAt("127.0.0.1", 0), "")
	require.NoError(t, err)
	defer e.udp.Close()
	var complaint error
	e.report = func(err error) { complaint = err }
	e.route = func(context.Context, func(*link) error) error { return nil }
	table, source := newFlows(e), tooltest.DialUDP(t, e.address())
	var ended bool
	for port := range uint16(maxFlows) {
		from := udpPeer{source: netip.AddrPortFrom(netip.IPv6Loopback(), port)}
		table.bySource[from] = &flow{source: from, used: time.Now().Add(time.Hour), end: func() { ended = true }}
	}
	var tunnels sync.WaitGroup
	arrive := func() {
		_, err := source.Write([]byte("x"))
		require.NoError(t, err)
		require.NoError(t, table.receive(t.Context(), &tunnels))
		tunnels.Wait()
	}
	arrive()
	require.ErrorContains(t, complaint, "1024 UDP flows are in use")
	require.False(t, ended)
	table.bySource[udpPeer{source: netip.AddrPortFrom(netip.IPv6Loopback(), 7)}].used = time.Now().Add(-flowHold)
	arrive()
	assert.True(t, ended)
	assert.Zero(t, table.queued.Load())
}
