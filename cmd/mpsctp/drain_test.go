//go:build unix

package main_test

import (
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// health asks a server that was started with --metrics.
func health(t *testing.T, server *tooltest.Process) (status int, text string) {
	note := strings.Fields(server.FirstOn(&server.Stderr, "note").Message)
	response, err := http.Get(strings.TrimSuffix(note[len(note)-1], "metrics") + "health")
	require.NoError(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(page)
}

func TestADrainingReceiverFinishesItsTransferAndRefusesOthers(t *testing.T) {
	t.Parallel()
	to, content := t.TempDir(), tooltest.Noise(1, 1<<20)
	file := tooltest.WriteFile(t, t.TempDir(), "file", content)
	receiver := tool.Recv(t, to, "--metrics", tooltest.AnyPort, "--drain", "1h").Start()
	sender := tool.Send(t, receiver.Address(), file, "--rate", "4mbit").Start()
	awaitPartial(t, to, 1)
	status, _ := health(t, receiver)
	assert.Equal(t, http.StatusOK, status)

	sender.Signal(syscall.SIGSTOP) // so that it cannot finish too soon
	receiver.Signal(syscall.SIGTERM).Says("Taking no new connections")
	status, text := health(t, receiver)
	assert.Equal(t, http.StatusServiceUnavailable, status)
	assert.Equal(t, "draining\n", text)
	assert.NotZero(t, tool.Send(t, receiver.Address(), file).Start().Says("refused").Wait())

	sender.Signal(syscall.SIGCONT).Succeeds()
	receiver.Succeeds()
	tooltest.RequireContent(t, content, filepath.Join(to, "file"))
}

func TestWhatOutlastsTheDrainResumesOnTheNextServer(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		tooltest.WriteFile(t, m.source(""), "file", tooltest.Noise(1, 1<<20))
		listener := m.listener(t, "--drain", "100ms").Start()
		dialer := m.dialer(t, listener.Address(), "--rate", "4mbit").Start()
		tooltest.Await(t, "the start", func() bool { return m.arrivedBytes() > 100 })
		listener.Signal(syscall.SIGTERM).Succeeds()
		m.listener(t, "--listen", listener.Address()).Start()
		dialer.Succeeds()
		m.requireIdentical(t)
	})
}

func TestADrainingForwardServerWaitsForTunnelsButNotForIdleClients(t *testing.T) {
	t.Parallel()
	echoing := tooltest.Target(t, tooltest.Echo)
	server := tool.ForwardServer(t, tooltest.AnyPort, echoing).With("--drain", "1h").Start()
	tool.ForwardClient(t, server.Address(), echoing).Start().Entrances()
	entrance := tool.ForwardClient(t, server.Address(), echoing).Start().Entrances()[0]
	tunnel := tooltest.DialTCP(t, entrance)
	tooltest.RequireEcho(t, tunnel)

	server.Signal(syscall.SIGTERM).Says("Taking no new connections")
	tooltest.RequireEcho(t, tunnel)
	require.NoError(t, tunnel.Close())
	server.Succeeds()

	tool.ForwardServer(t, server.Address(), echoing).Start().Address()
	tooltest.RequireEcho(t, tooltest.DialTCP(t, entrance))
}
