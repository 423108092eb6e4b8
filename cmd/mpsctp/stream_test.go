//go:build unix

package main_test

import (
	"bytes"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// relay puts a link in front of a listener.
func relay(t *testing.T, address string, shape netsim.Shape) *netsim.Relay {
	t.Helper()
	target := netip.MustParseAddrPort(address)
	r, err := netsim.NewRelay(target.Addr(), target, shape, 1)
	require.NoError(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

// typed gives a process an input that stays open until the test closes it.
func (p *process) typed() *os.File {
	r, w, err := os.Pipe()
	require.NoError(p.t, err)
	p.t.Cleanup(func() { r.Close(); w.Close() })
	p.cmd.Stdin = r
	return w
}

func pipeListener(t *testing.T) (listener *process, input *os.File, address string) {
	listener = tool(t, "pipe", "--json", "--listen", anyPort)
	input = listener.typed()
	return listener, input, listener.start().firstOn(&listener.stderr, "listening").Address
}

func TestPipeAnswersAfterAHalfClose(t *testing.T) {
	t.Parallel()
	question, answer := noise(1, 1<<20), noise(2, 1<<20)
	listener, input, address := pipeListener(t)
	dialer := tool(t, "pipe", relay(t, address, netsim.Shape{Delay: time.Millisecond, Loss: 0.01}).Addr().String())
	dialer.cmd.Stdin = bytes.NewReader(question)
	dialer.start()
	await(t, "the question", func() bool { return listener.stdout.String() == string(question) })
	_, err := input.Write(answer)
	require.NoError(t, err)
	input.Close()
	listener.succeeds()
	assert.True(t, dialer.succeeds().stdout.String() == string(answer))
}

func TestPipeFailsWhenThePeerIsInterrupted(t *testing.T) {
	t.Parallel()
	listener, _, address := pipeListener(t)
	dialer := tool(t, "pipe", address)
	dialer.cmd.Stdin = strings.NewReader("hello")
	dialer.start()
	await(t, "the data", func() bool { return listener.stdout.String() == "hello" })
	dialer.interrupt().fails(130, "interrupted")
	assert.Equal(t, 3, listener.wait(), "although it was only waiting for its own input")
}

func TestPipeSpeaksStandardSCTP(t *testing.T) {
	t.Parallel()
	l, err := mpsctp.Listen(anyPort, &mpsctp.Config{Standard: true, SCTPPort: 7})
	require.NoError(t, err)
	defer l.Close()
	dialer := tool(t, "pipe", "--plain", "--sctp-port", "7", l.Addr().String())
	dialer.cmd.Stdin = strings.NewReader("echo")
	dialer.start()
	conn, err := l.Accept()
	require.NoError(t, err)
	_, err = io.Copy(conn, conn)
	require.NoError(t, err)
	require.NoError(t, conn.Close())
	assert.Equal(t, "echo", dialer.succeeds().stdout.String())
}

func TestSpeedtestMeasuresBothWaysAndEachPath(t *testing.T) {
	t.Parallel()
	const linkRate, size = 10 * netsim.Mbit, 1_000_000
	server := tool(t, "speedtest", "--json", "--listen", anyPort).start()
	shape := netsim.Shape{Rate: linkRate, Delay: 5 * time.Millisecond, Queue: 64 << 10}
	one, other := relay(t, server.address(), shape), relay(t, server.address(), shape)
	traced := filepath.Join(t.TempDir(), "trace")
	// The shell has split the list at the space after its comma.
	client := tool(t, "speedtest", "--json", "--size", "1MB", "--trace", traced, one.Addr().String()+",", other.Addr().String())
	results := client.start().succeeds().stdout.events(t, "speed")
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
	records := readTrace(t, traced)
	assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Kind == "changed" && r.ID == 1 && r.State == "active" }))
	assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Kind == trace.Sample && r.InFlight > 0 }))
}

func TestProgressAndMetricsDuringALongRun(t *testing.T) {
	t.Parallel()
	server := tool(t, "speedtest", "--json", "--listen", anyPort, "--metrics", anyPort).start()
	client := tool(t, "speedtest", "--time", "1h", "--rate", "1mbit", server.address()).start()
	await(t, "progress", func() bool { return strings.Contains(client.stderr.String(), "loss") })
	assert.Regexp(t, `^upload: +0% .* ETA .*\n  active .*bit/s  rtt .* ms  loss .*%  127.0.0.1 > 127.0.0.1:`, client.stderr.String())

	note := strings.Fields(server.firstOn(&server.stderr, "note").Message)
	response, err := http.Get(note[len(note)-1])
	require.NoError(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.Contains(t, string(page), "\nmpsctp_connections 1\n")
	assert.Regexp(t, `# TYPE mpsctp_path_received_bytes_total counter\nmpsctp_path_received_bytes_total{conn="1",path="0",.*} [1-9]\d+\n`, string(page))
}
