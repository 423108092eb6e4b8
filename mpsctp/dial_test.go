package mpsctp_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"reflect"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// silentPeer returns the address of a socket that never answers.
func silentPeer(t *testing.T) string {
	conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn.LocalAddr().String()
}

func needIPv6(t *testing.T) {
	conn, err := net.ListenPacket("udp6", "[::1]:0")
	if err != nil {
		t.Skipf("no IPv6: %v", err)
	}
	conn.Close()
}

func portOf(l *mpsctp.Listener) string { return strconv.Itoa(l.Addr().(*net.UDPAddr).Port) }

func TestBadAddressIsNamed(t *testing.T) {
	for _, address := range []string{"", "127.0.0.1", "127.0.0.1:", "127.0.0.1:65536", "127.0.0.1:-1", "127.0.0.1:sctp", "::1:0", "127.0.0.1:0,"} {
		named := fmt.Sprintf("address %q", address)
		assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), address, nil)), named)
		assert.ErrorContains(t, failureOf(mpsctp.Listen(address, nil)), named)
	}
	require.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), "127.0.0.1:0", nil)), "port 0")
	taken := silentPeer(t)
	require.ErrorContains(t, failureOf(mpsctp.Listen(taken, nil)), fmt.Sprintf("address %q", taken))
}

func TestBadConfigNamesItsField(t *testing.T) {
	peer := silentPeer(t)
	configs := map[string]*mpsctp.Config{
		"Congestion": {Congestion: brokenController{}},
		"Scheduler":  {Scheduler: pathmgr.SPC{F: -1}},
	}
	// No size, count or time may be negative, including those of later versions.
	for field := range reflect.TypeFor[mpsctp.Config]().Fields() {
		cfg := new(mpsctp.Config)
		if value := reflect.ValueOf(cfg).Elem().FieldByIndex(field.Index); value.CanInt() {
			value.SetInt(-1)
			configs[field.Name] = cfg
		}
	}
	for field, cfg := range configs {
		assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), peer, cfg)), "Config."+field+":")
		assert.ErrorContains(t, failureOf(mpsctp.Listen("127.0.0.1:0", cfg)), "Config."+field+":")
	}
	for _, local := range []string{"", "no-such-link", "192.0.2.77", "127.0.0.1:65536", "wan[", "10.0.0.0/33"} {
		assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), peer, &mpsctp.Config{LocalAddrs: []string{local}})), "Config.LocalAddrs:")
		assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), peer, &mpsctp.Config{Backup: []string{local}})), "Config.Backup:")
	}
	for why, locals := range map[string][]string{"another family": {"::1"}, "taken": {peer}, "one of two taken": {"127.0.0.1", peer}} {
		cfg := &mpsctp.Config{LocalAddrs: locals, HandshakeTimeout: time.Second}
		assert.ErrorContains(t, failureOf(mpsctp.Dial(timely(t), peer, cfg)), "Config.LocalAddrs:", why)
	}
}

type brokenController struct{}

func (brokenController) New() (congestion.Controller, error) { return nil, errors.New("broken") }

func TestDialEndsWithItsContextOrItsTimeout(t *testing.T) {
	peer := silentPeer(t)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, failureOf(mpsctp.Dial(ctx, peer, nil)), context.DeadlineExceeded)

	err := failureOf(mpsctp.Dial(timely(t), peer, &mpsctp.Config{HandshakeTimeout: 10 * time.Millisecond}))
	require.ErrorIs(t, err, mpsctp.ErrUnreachable)
	require.ErrorContains(t, err, peer)
}

func TestContextBoundsTheDiallingAlone(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	ctx, cancel := context.WithCancel(timely(t))
	client, err := mpsctp.Dial(ctx, l.Addr().String(), nil)
	cancel()
	require.NoError(t, err)
	defer client.Abort()
	server, err := l.Accept()
	require.NoError(t, err)
	defer server.Close()
	transfer(t, client, server, 1000)
	require.Equal(t, client.LocalAddr().String(), server.RemoteAddr().String())
}

func TestDialRacesPastADeadAddress(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	client, server := connect(t, l, silentPeer(t)+", "+l.Addr().String(), nil)
	require.Equal(t, l.Addr().String(), client.RemoteAddr().String())
	transfer(t, client, server, 100_000)
}

func TestIPv4AndIPv6PathsMix(t *testing.T) {
	needIPv6(t)
	for name, cfg := range map[string]*mpsctp.Config{
		"discovered": nil,
		"wildcards":  {LocalAddrs: []string{"0.0.0.0", "::"}},
		"portable":   {ListenPacket: net.ListenPacket},
	} {
		t.Run(name, func(t *testing.T) {
			l := listen(t, "127.0.0.1:0,[::1]:0", cfg)
			for _, dialled := range l.Addrs() {
				client, server := connect(t, l, dialled.String(), cfg)
				awaitPaths(t, client, 2)
				transfer(t, client, server, 100_000)
				paths := client.Paths()
				require.Len(t, paths, 2)
				require.NotEqual(t, paths[0].Local.Addr().Is4(), paths[1].Local.Addr().Is4())
			}
		})
	}
}
