//go:build unix

package main_test

import (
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
)

func TestSpeedtestOnASlowLinkKeepsToItsTimeAndToWhatHasArrived(t *testing.T) {
	t.Parallel()
	const rate = netsim.Mbit / 4
	server := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort).Start()
	link := tooltest.Relay(t, server.Address(), netsim.Shape{Rate: rate, Delay: time.Millisecond, Queue: 8 << 10})
	client := tool.Command(t, "speedtest", "--json", "--time", "2s", link.Addr().String()).Start().Succeeds()
	results := client.Stdout.Events(t, "speed")
	require.Len(t, results, 2)
	for _, r := range results {
		assert.Positive(t, r.Bytes)
		assert.Less(t, r.Bytes, int64(rate/8*4), "more than the link carries in twice the time")
	}
	shown := append(client.Stderr.Events(t, "progress"), server.Stderr.Events(t, "progress")...)
	require.NotEmpty(t, shown)
	for _, progress := range shown {
		assert.LessOrEqual(t, progress.Moved, max(results[0].Bytes, results[1].Bytes))
	}
}

func TestAnInterruptedSpeedtestPrintsItsResult(t *testing.T) {
	t.Parallel()
	address := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort).Start().Address()
	for _, direction := range []string{"up", "down"} {
		client := tool.Command(t, "speedtest", "--json", "--time", "1h", "--rate", "2mbit", "--direction", direction, address).Start()
		client.FirstOn(&client.Stderr, "progress")
		require.Equal(t, 130, client.Interrupt().Wait())
		result := client.First("speed")
		assert.True(t, result.Interrupted)
		assert.Positive(t, result.Bytes)
		require.Len(t, result.Paths, 1)
		assert.InEpsilon(t, result.Rate, result.Paths[0].Rate, 0.001)
	}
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
	assert.Regexp(t, `# TYPE mpsctp_path_received_bytes_total counter\nmpsctp_path_received_bytes_total{conn="1",.*path="0",.*} [1-9][\d.e+]+\n`, string(page))
}
