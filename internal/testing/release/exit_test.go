//go:build unix

package release_test

import (
	"net"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// situation starts whatever it needs, and returns the process whose exit counts.
type situation func(*testing.T, tooltest.Tool) *tooltest.Process

// The codes are spelt out, so that a situation cannot pass by going wrong in the
// same way for both tools.
var exitCodes = []struct {
	name string
	code int
	play situation
}{
	{"help", 0, typing("--help")},
	{"version", 0, typing("--version")},
	{"a plan", 0, typing("plan testdata/ed44190/thesis.plan")},
	{"a file is sent", 0, sending()},
	{"a server is stopped", 0, stoppingAReceiver()},

	{"no such file to send", 1, sending("nonesuch")},
	{"no such experiment", 1, typing("lab run nonesuch")},
	{"a malformed plan", 1, typing("plan doc.go")},
	{"the receiver keeps its own file", 1, sendingOverAnotherFile},
	{"the other side has another job", 1, testingTheSpeedOfAReceiver},
	{"the port is taken", 1, listeningOnATakenPort},

	{"an unknown command", 2, typing("sned")},
	{"a missing argument", 2, typing("plan")},
	{"a missing flag", 2, typing("relay")},
	{"an unknown flag", 2, sending("--nonesuch")},
	{"a malformed value", 2, sending("--rate", "20")},
	{"an unknown algorithm", 2, sending("--cc", "nonesuch")},
	{"a weak secret", 2, sending("--secret", "1234")},
	{"flags that exclude each other", 2, sending("--plain", "--secret", tooltest.Secret)},

	{"nobody answers", 3, sendingToSilence},
	{"the peer is interrupted", 3, interruptingAPipesPeer},

	{"the secrets differ", 4, sending("--secret", tooltest.Secret+"2")},
	{"only one side is plain", 4, sending("--plain")},

	{"interrupted", 130, interruptingAPipe},
	{"stopped before its one transfer", 130, stoppingAReceiver("--once")},
}

func TestExitCodesRemain(t *testing.T) {
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		for _, c := range exitCodes {
			t.Run(c.name, func(t *testing.T) {
				require.Equal(t, c.code, c.play(t, released.tool(t)).Wait(), "the release's")
				assert.Equal(t, c.code, c.play(t, current.tool(t)).Wait(), "today's")
			})
		}
	})
}

func typing(line string) situation {
	return func(t *testing.T, tool tooltest.Tool) *tooltest.Process {
		return tool.Command(t, strings.Fields(line)...).Start()
	}
}

func smallFile(t *testing.T) string {
	return tooltest.WriteFile(t, t.TempDir(), "file", []byte("content"))
}

func sending(args ...string) situation {
	return func(t *testing.T, tool tooltest.Tool) *tooltest.Process {
		return tool.Send(t, tool.Recv(t, t.TempDir()).Start().Address(), smallFile(t)).With(args...).Start()
	}
}

func sendingOverAnotherFile(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	dir := filepath.Dir(tooltest.WriteFile(t, t.TempDir(), "file", []byte("another")))
	return tool.Send(t, tool.Recv(t, dir).Start().Address(), smallFile(t)).Start()
}

func sendingToSilence(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	silent, err := net.ListenPacket("udp", tooltest.AnyPort)
	require.NoError(t, err)
	t.Cleanup(func() { silent.Close() })
	return tool.Send(t, silent.LocalAddr().String(), smallFile(t), "--timeout", "100ms").Start()
}

func testingTheSpeedOfAReceiver(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	return tool.Command(t, "speedtest", tool.Recv(t, t.TempDir()).Start().Address()).Start()
}

func listeningOnATakenPort(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	return tool.Recv(t, t.TempDir(), "--listen", tool.Recv(t, t.TempDir()).Start().Address()).Start()
}

func stoppingAReceiver(flags ...string) situation {
	return func(t *testing.T, tool tooltest.Tool) *tooltest.Process {
		receiver := tool.Recv(t, t.TempDir(), flags...).Start()
		receiver.Address()
		return receiver.Interrupt()
	}
}

// connectedPipe returns the two ends, of which neither will finish by itself.
func connectedPipe(t *testing.T, tool tooltest.Tool) (dialer, listener *tooltest.Process) {
	listener, _, address := tool.PipeListener(t)
	dialer = tool.Command(t, "pipe", address)
	dialer.Cmd.Stdin = strings.NewReader("hello")
	dialer.Start()
	tooltest.Await(t, "the data", func() bool { return listener.Stdout.String() == "hello" })
	return dialer, listener
}

func interruptingAPipe(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	dialer, _ := connectedPipe(t, tool)
	return dialer.Interrupt()
}

func interruptingAPipesPeer(t *testing.T, tool tooltest.Tool) *tooltest.Process {
	dialer, listener := connectedPipe(t, tool)
	dialer.Interrupt()
	return listener
}
