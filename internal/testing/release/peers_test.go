//go:build unix

package release_test

import (
	"bytes"
	"encoding/hex"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// payloadSize is enough to keep both links busy for a while.
const payloadSize = 500_000

func TestSendWorksWithEachRelease(t *testing.T) {
	inEachPair(t, func(t *testing.T, p *pair) {
		from, to := filepath.Join(t.TempDir(), "tree"), t.TempDir()
		tooltest.WriteFile(t, from, "large", tooltest.Noise(1, payloadSize))
		tooltest.WriteFile(t, from, "folder/empty", nil)
		require.NoError(t, os.Chmod(tooltest.WriteFile(t, from, "folder/写真", []byte("x")), 0o700))
		require.NoError(t, os.Symlink("../large", filepath.Join(from, "folder/link")))
		for _, dir := range []string{from, filepath.Join(to, "tree")} { // a file that is present keeps its time
			written := time.Unix(1e9, 0)
			require.NoError(t, os.Chtimes(tooltest.WriteFile(t, dir, "present", []byte("same")), written, written))
		}

		receiver := p.listener.Recv(t, to, "--once").With(p.listenFlags...).Start()
		sender := p.dialer.Send(t, linksTo(t, receiver.Address()), "--json", from).With(p.dialFlags...).Start()
		for _, side := range []*tooltest.Process{sender, receiver} {
			summary := side.Succeeds().First("summary")
			assert.Equal(t, 1, summary.Present)
			assert.EqualValues(t, payloadSize+1, summary.Moved)
		}
		assert.Equal(t, tooltest.DescribeTree(t, from), tooltest.DescribeTree(t, filepath.Join(to, "tree")))
	})
}

func TestSendResumesAndFailsWithEachRelease(t *testing.T) {
	oldestPartial := releases[0].stored(t, "partial/*")[0] // which every version resumes
	inEachPair(t, func(t *testing.T, p *pair) {
		from, to, content := t.TempDir(), t.TempDir(), numbers()
		held := copyPartial(t, oldestPartial, to)
		tooltest.WriteFile(t, from, numbersName, content)
		tooltest.WriteFile(t, from, "large", tooltest.Noise(1, payloadSize))
		tooltest.WriteFile(t, from, "kept", []byte("new"))
		kept := tooltest.WriteFile(t, to, "kept", []byte("old"))

		receiver := p.listener.Recv(t, to, "--once").With(p.listenFlags...).Start()
		sender := p.dialer.Send(t, linksTo(t, receiver.Address()), "--json").With(p.dialFlags...)
		for _, name := range tooltest.NamesIn(t, from) {
			sender.With(filepath.Join(from, name))
		}
		for _, side := range []*tooltest.Process{sender.Start(), receiver} {
			require.Equal(t, 1, side.Wait())
			summary := side.First("summary")
			assert.Equal(t, 1, summary.Failed)
			assert.EqualValues(t, payloadSize+len(content)-held, summary.Moved)
		}
		tooltest.RequireContent(t, content, filepath.Join(to, numbersName))
		tooltest.RequireContent(t, []byte("old"), kept)
	})
}

func TestPipeWorksWithEachRelease(t *testing.T) {
	inEachPair(t, func(t *testing.T, p *pair) {
		// As text, since a failure logs what was printed.
		question, answer := hex.EncodeToString(tooltest.Noise(1, payloadSize/2)), hex.EncodeToString(tooltest.Noise(2, payloadSize/2))
		listener := p.listener.Command(t, "pipe", "--json", "--listen", tooltest.AnyPort).With(p.listenFlags...)
		listener.Cmd.Stdin = strings.NewReader(answer)
		address := listener.Start().FirstOn(&listener.Stderr, "listening").Address
		dialer := p.dialer.Command(t, "pipe", linksTo(t, address)).With(p.dialFlags...)
		dialer.Cmd.Stdin = strings.NewReader(question)
		assert.True(t, dialer.Start().Succeeds().Stdout.String() == answer, "the answer differs")
		assert.True(t, listener.Succeeds().Stdout.String() == question, "the question differs")
	})
}

func TestForwardWorksWithEachRelease(t *testing.T) {
	inEachPair(t, func(t *testing.T, p *pair) {
		forbidden := tooltest.Target(t, tooltest.Echo)
		allowed := tooltest.Target(t, func(conn *net.TCPConn) { // answers after the half-close
			all, _ := io.ReadAll(conn)
			_, _ = conn.Write(all)
		})
		server := p.listener.ForwardServer(t, tooltest.AnyPort, allowed).With(p.listenFlags...).Start()
		client := p.dialer.ForwardClient(t, linksTo(t, server.Address()), allowed, forbidden).With(p.dialFlags...).Start()
		entrances := client.Entrances()

		conn, sent := tooltest.DialTCP(t, entrances[0]), tooltest.Noise(1, payloadSize)
		_, err := conn.Write(sent)
		require.NoError(t, err)
		require.NoError(t, conn.CloseWrite())
		got, err := io.ReadAll(conn)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(sent, got), "what came back differs")

		tooltest.RequireReset(t, entrances[1])
		assert.Contains(t, client.FirstOn(&client.Stderr, "error").Message, "is not allowed")
		client.Interrupt().Succeeds()
	})
}

func TestSpeedtestWorksWithEachRelease(t *testing.T) {
	inEachPair(t, func(t *testing.T, p *pair) {
		server := p.listener.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort).With(p.listenFlags...).Start()
		client := p.dialer.Command(t, "speedtest", "--json", "--size", strconv.Itoa(payloadSize), linksTo(t, server.Address())).With(p.dialFlags...)
		results := client.Start().Succeeds().Stdout.Events(t, "speed")
		require.Len(t, results, 2)
		for i, direction := range []string{"upload", "download"} {
			r := results[i]
			assert.Equal(t, direction, r.Direction)
			assert.EqualValues(t, payloadSize, r.Bytes)
			assert.Less(t, r.Rate, float64(2*link.Rate))
			assert.Len(t, r.Paths, 2)
			for _, path := range r.Paths {
				assert.Positive(t, path.Rate)
				assert.GreaterOrEqual(t, path.RTT, 2*link.Delay.Seconds()*1e3)
			}
		}
	})
}

// Without feedback these controllers are Reno, whose window grows to fill the queue.
func TestFeedbackWorksWithEachRelease(t *testing.T) {
	const queueSize = 500_000 // 200 ms at 20 Mbit/s
	inEachRole(t, func(t *testing.T, dialer, listener tooltest.Tool) {
		for _, feedback := range []string{"xcp", "wficc"} {
			from, to, content := t.TempDir(), t.TempDir(), tooltest.Noise(1, 4*queueSize)
			file, traced := tooltest.WriteFile(t, from, "file", content), filepath.Join(from, "trace")
			relay := listener.Command(t, "relay", "--json", "--listen", tooltest.AnyPort, "--to", listener.Recv(t, to).Start().Address())
			relay.With("--rate", "20mbit", "--queue", "200ms", "--feedback", feedback).Start()
			dialer.Send(t, relay.Address(), file, "--cc", feedback, "--trace", traced).Start().Succeeds()
			tooltest.RequireContent(t, content, filepath.Join(to, "file"))
			assert.Less(t, largestWindow(t, traced), queueSize*3/4, "the window under %s: was feedback negotiated?", feedback)
		}
	})
}

func largestWindow(t *testing.T, traced string) (window int) {
	for _, r := range tooltest.ReadTrace(t, traced) {
		window = max(window, r.Window)
	}
	return window
}
