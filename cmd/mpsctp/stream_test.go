//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/spec"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestPipeAnswersAfterAHalfClose(t *testing.T) {
	t.Parallel()
	question, answer := tooltest.Noise(1, 1<<20), tooltest.Noise(2, 1<<20)
	listener, input, address := tool.PipeListener(t)
	dialer := tool.Command(t, "pipe", tooltest.Relay(t, address, netsim.Shape{Delay: time.Millisecond, Loss: 0.01}).Addr().String())
	dialer.Cmd.Stdin = bytes.NewReader(question)
	dialer.Start()
	tooltest.Await(t, "the question", func() bool { return listener.Stdout.String() == string(question) })
	_, err := input.Write(answer)
	require.NoError(t, err)
	input.Close()
	listener.Succeeds()
	assert.True(t, dialer.Succeeds().Stdout.String() == string(answer))
}

func TestPipeFailsWhenThePeerIsInterrupted(t *testing.T) {
	t.Parallel()
	listener, _, address := tool.PipeListener(t)
	dialer := tool.Command(t, "pipe", address)
	dialer.Cmd.Stdin = strings.NewReader("hello")
	dialer.Start()
	tooltest.Await(t, "the data", func() bool { return listener.Stdout.String() == "hello" })
	dialer.Interrupt().Fails(130, "interrupted")
	assert.Equal(t, 3, listener.Wait(), "although it was only waiting for its own input")
}

func TestPipeSpeaksStandardSCTP(t *testing.T) {
	t.Parallel()
	l, err := mpsctp.Listen(tooltest.AnyPort, &mpsctp.Config{Standard: true, SCTPPort: 7})
	require.NoError(t, err)
	defer l.Close()
	dialer := tool.Command(t, "pipe", "--plain", "--sctp-port", "7", l.Addr().String())
	dialer.Cmd.Stdin = strings.NewReader("echo")
	dialer.Start()
	conn, err := l.Accept()
	require.NoError(t, err)
	_, err = io.Copy(conn, conn)
	require.NoError(t, err)
	require.NoError(t, conn.Close())
	assert.Equal(t, "echo", dialer.Succeeds().Stdout.String())
}

func TestSpeedtestMeasuresBothWaysAndEachPath(t *testing.T) {
	t.Parallel()
	const linkRate, size = 10 * netsim.Mbit, 1_000_000
	server := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort).Start()
	shape := netsim.Shape{Rate: linkRate, Delay: 5 * time.Millisecond, Queue: 64 << 10}
	one, other := tooltest.Relay(t, server.Address(), shape), tooltest.Relay(t, server.Address(), shape)
	traced := filepath.Join(t.TempDir(), "trace")
	// The shell has split the list at the space after its comma.
	client := tool.Command(t, "speedtest", "--json", "--size", "1MB", "--trace", traced, one.Addr().String()+",", other.Addr().String())
	results := client.Start().Succeeds().Stdout.Events(t, "speed")
	require.Len(t, results, 2)
	for i, r := range results {
		assert.Equal(t, []string{"upload", "download"}[i], r.Direction)
		assert.EqualValues(t, size, r.Bytes)
		assert.Less(t, r.Rate, float64(2*linkRate))
		assert.InEpsilon(t, 8*size/r.Seconds, r.Rate, 0.001)
		require.Len(t, r.Paths, 2)
		assert.InEpsilon(t, r.Rate, r.Paths[0].Rate+r.Paths[1].Rate, 0.001)
		for _, p := range r.Paths {
			assert.Positive(t, p.Rate)
			assert.GreaterOrEqual(t, p.RTT, 10.0)
		}
	}
	records := tooltest.ReadTrace(t, traced)
	assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Kind == "changed" && r.ID == 1 && r.State == "active" }))
	assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Kind == trace.Sample && r.InFlight > 0 }))
}

func TestSpeedtestRunsWithEachPreset(t *testing.T) {
	t.Parallel()
	for _, preset := range spec.Presets.Names() {
		server := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort, "--preset", preset).Start()
		client := tool.Command(t, "speedtest", "--json", "--size", "1MB", "--preset", preset, server.Address())
		assert.Len(t, client.Start().Succeeds().Stdout.Events(t, "speed"), 2, preset)
	}
}

func TestProgressAndMetricsDuringALongRun(t *testing.T) {
	t.Parallel()
	server := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort, "--metrics", tooltest.AnyPort).Start()
	client := tool.Command(t, "speedtest", "--time", "1h", "--rate", "1mbit", server.Address()).Start()
	tooltest.Await(t, "progress", func() bool { return strings.Contains(client.Stderr.String(), "loss") })
	assert.Regexp(t, `^upload: +0% .* ETA .*\n  active .*bit/s  rtt .* ms  loss .*%  127.0.0.1 > 127.0.0.1:`, client.Stderr.String())

	note := strings.Fields(server.FirstOn(&server.Stderr, "note").Message)
	response, err := http.Get(note[len(note)-1])
	require.NoError(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Contains(t, string(page), "\nmpsctp_connections 1\n")
	assert.Regexp(t, `# TYPE mpsctp_path_received_bytes_total counter\nmpsctp_path_received_bytes_total{conn="1",path="0",.*} [1-9]\d+\n`, string(page))
}
