//go:build unix

package release_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/proxy"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// againstTheFirstRelease is for what that one lacks.
func againstTheFirstRelease(t *testing.T) (first, current tooltest.Tool) {
	t.Parallel()
	return releases[0].checkOut(t).tool(t), today(t).tool(t)
}

func TestTheFirstServerCarriesSOCKSAndStdioAndRefusesTheRestPlainly(t *testing.T) {
	first, current := againstTheFirstRelease(t)
	echoing := tooltest.Target(t, tooltest.Echo)
	server := first.ForwardServer(t, tooltest.AnyPort, echoing).Start()
	address := server.Address()

	stdio := current.Command(t, "forward", address, "stdio:"+echoing)
	stdio.Cmd.Stdin = strings.NewReader("hello")
	assert.Equal(t, "hello", stdio.Start().Succeeds().Stdout.String())

	socks, err := proxy.SOCKS5("tcp", current.ForwardClient(t, address, "socks").Start().Entrances()[0], nil, nil)
	require.NoError(t, err)
	conn, err := socks.Dial("tcp", echoing)
	require.NoError(t, err)
	defer conn.Close()
	tooltest.RequireEcho(t, conn)

	current.Command(t, "forward", address, "0:"+echoing+"/udp").Start().Fails(1, "earlier release, which has no UDP tunnels")
	current.Command(t, "forward", address, "R:0:"+echoing).Start().Fails(1, "earlier release, which has no reverse rules")
	server.Says("/udp").Says("is not allowed")
}

func TestTheFirstReleaseMeetsOtherCommandsWithoutSuccess(t *testing.T) {
	first, current := againstTheFirstRelease(t)
	dir := t.TempDir()
	first.Send(t, current.Serve(t, dir).Start().Address(), smallFile(t)).Start().Fails(1, `runs mpsctp for "fetch"`)
	current.Get(t, first.Recv(t, dir).Start().Address(), dir, "file").Start().Fails(1, `runs mpsctp for "transfer"`)
	for _, pair := range [][2]tooltest.Tool{{first, current}, {current, first}} {
		pipe := pair[0].Command(t, "pipe", pair[1].Recv(t, dir).Start().Address())
		pipe.Cmd.Stdin = strings.NewReader("my only copy\n")
		assert.NotZero(t, pipe.Start().Wait())
	}
}

func TestASparseFileArrivesWholeWithEachRelease(t *testing.T) {
	inEachRole(t, func(t *testing.T, dialer, listener tooltest.Tool) {
		const size = 1 << 20
		file, to := tooltest.WriteFile(t, t.TempDir(), "file", []byte("x")), t.TempDir()
		require.NoError(t, os.Truncate(file, size))
		dialer.Send(t, listener.Recv(t, to).Start().Address(), file).Start().Succeeds()
		tooltest.RequireContent(t, append([]byte("x"), make([]byte, size-1)...), filepath.Join(to, "file"))
	})
}

func TestTheFirstReleaseConnectsWithTermsThatItDoesNotKnow(t *testing.T) {
	first, current := againstTheFirstRelease(t)
	echoing := tooltest.Target(t, tooltest.Echo)
	client := current.ForwardClient(t, first.ForwardServer(t, tooltest.AnyPort, echoing).Start().Address(), echoing+"@least-delay")
	client.With("--overflow", "127.0.0.1", "--cap", "127.0.0.1=50mbit").Start()
	tooltest.RequireEcho(t, tooltest.DialTCP(t, client.Entrances()[0]))
	client.Says("treats overflow links as backups").Says("keeps to no rate cap").Says("follows no stream's preference")
}
