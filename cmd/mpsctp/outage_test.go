//go:build unix

package main_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// mover moves from/tree to to/tree, by one of the two pairs of commands.
type mover struct {
	fetches  bool
	from, to string
}

func eachMover(t *testing.T, test func(*testing.T, mover)) {
	t.Parallel()
	for name, fetches := range map[string]bool{"send": false, "get": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, mover{fetches, t.TempDir(), t.TempDir()})
		})
	}
}

func (m mover) listener(t *testing.T, flags ...string) *tooltest.Process {
	if m.fetches {
		return tool.Serve(t, m.from, flags...)
	}
	return tool.Recv(t, m.to, flags...)
}

func (m mover) dialer(t *testing.T, address string, flags ...string) *tooltest.Process {
	if m.fetches {
		return tool.Get(t, address, m.to, "tree", "--json").With(flags...)
	}
	return tool.Send(t, address, m.source(""), "--json").With(flags...)
}

func (m mover) source(name string) string { return filepath.Join(m.from, "tree", name) }
func (m mover) stored(name string) string { return filepath.Join(m.to, "tree", name) }

func (m mover) requireIdentical(t *testing.T) {
	t.Helper()
	require.Equal(t, tooltest.DescribeTree(t, m.source("")), tooltest.DescribeTree(t, m.stored("")))
	require.Equal(t, []string{"tree"}, tooltest.NamesIn(t, m.to))
}

func (m mover) arrivedBytes() (bytes int64) {
	_ = filepath.Walk(m.to, func(_ string, info os.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() {
			bytes += info.Size()
		}
		return nil
	})
	return bytes
}

func TestAFolderArrivesThroughKillsOfTheListener(t *testing.T) {
	const files, filesSize = 60, 6 << 20
	kills := 5
	if os.Getenv(longVariable) != "" {
		kills = 20
	}
	eachMover(t, func(t *testing.T, m mover) {
		for i := range files {
			tooltest.WriteFile(t, m.source(""), fmt.Sprintf("%d/%d/%d", i%3, i%4, i), tooltest.Noise(byte(i), filesSize*3*i*i/(files*files*files)))
		}
		require.NoError(t, os.Symlink("../1", m.source("0/link")))
		require.NoError(t, os.Chmod(m.source("1"), 0o550))
		t.Cleanup(func() { _, _ = os.Chmod(m.source("1"), 0o700), os.Chmod(m.stored("1"), 0o700) })

		listener := m.listener(t).Start()
		address := listener.Address()
		dialer := m.dialer(t, address, "--rate", "16mbit").Start()
		for range kills { // Any moments must do, so they need not repeat.
			moment := m.arrivedBytes() + 1 + rand.Int64N(filesSize/int64(kills)/2)
			tooltest.Await(t, "more of the folder", func() bool { return !dialer.Running() || m.arrivedBytes() >= moment })
			listener.Kill()
			listener = m.listener(t, "--listen", address).Start()
		}
		summary := dialer.Succeeds().First("summary")
		m.requireIdentical(t)
		assert.Equal(t, files+1, summary.Stored+summary.Present)
		assert.Len(t, dialer.Stdout.Events(t, "file"), files+1, "each is reported once")
		assert.Contains(t, dialer.Stderr.String(), "will resume")
	})
}

func TestAListenerThatComesBackWithAnEmptyFolderCausesNoFalseSuccess(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		for i := range 5 {
			tooltest.WriteFile(t, m.source(""), fmt.Sprint(i), tooltest.Noise(1, 200_000))
		}
		listener := m.listener(t).Start()
		dialer := m.dialer(t, listener.Address(), "--rate", "4mbit").Start()
		dialer.First("file")
		listener.Kill()
		if m.fetches {
			require.NoError(t, errors.Join(os.RemoveAll(m.source("")), os.Mkdir(m.source(""), 0o700)))
		} else {
			require.NoError(t, os.RemoveAll(m.to))
		}
		m.listener(t, "--listen", listener.Address()).Start()
		if m.fetches {
			assert.Equal(t, 1, dialer.Says("have gone from the source").Wait())
		} else {
			dialer.Succeeds()
			m.requireIdentical(t)
		}
	})
}

func TestATransferOutlastsAnOutageThatItsConnectionDoesNot(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		tooltest.WriteFile(t, m.source(""), "file", tooltest.Noise(1, 1<<20))
		link := tooltest.Relay(t, m.listener(t).Start().Address(), netsim.Shape{Rate: 8 * netsim.Mbit, Queue: 64 << 10})
		dialer := m.dialer(t, link.Addr().String(), "--timeout", "2s").Start()
		tooltest.Await(t, "the start", func() bool { return m.arrivedBytes() > 100 })
		link.Change(func(s *netsim.Shape) { s.Down = true })
		dialer.Says("will resume")
		link.Change(func(s *netsim.Shape) { s.Down = false })
		dialer.Succeeds()
		m.requireIdentical(t)
	})
}

func TestRetryKeepsEachCommandTryingFromItsStart(t *testing.T) {
	t.Parallel()
	dir, echoing := t.TempDir(), tooltest.Target(t, tooltest.Echo)
	file := tooltest.WriteFile(t, dir, "file", nil)
	for dialing, listening := range map[string]string{
		"send " + file:             "recv --dir " + dir,
		"get file --dir " + dir:    "serve --dir " + dir,
		"pipe":                     "pipe",
		"speedtest --size 1":       "speedtest",
		"forward stdio:" + echoing: "forward --allow " + echoing,
	} {
		command, rest, _ := strings.Cut(dialing, " ")
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			address := tool.FreeAddress(t)
			dialer := tool.Command(t, command, "--retry", "--timeout", "1s", "--backup", "absent0,absent*", address).With(strings.Fields(rest)...)
			dialer.Start().Says(`no link "absent0"`).Says("connect yet")
			tool.Command(t, strings.Fields(listening)...).With("--listen", address).Start()
			dialer.Succeeds()
		})
	}
	tool.Send(t, tool.Recv(t, dir).Start().Address(), file, "--retry", "--secret", tooltest.Secret+"2").Start().Fails(4, "wrong secret")
	tool.Command(t, "forward", "--retry", tool.Recv(t, dir).Start().Address(), "0:22").Start().Fails(1, "the other side runs")
}

func TestEachSignalTellsThePeer(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGHUP, syscall.SIGTERM} {
		_, _, receiver, sender := stalled(t, tooltest.Noise(1, resumeSize), "--timeout", "1h")
		if signal == syscall.SIGTERM { // on which it drains, until the next
			receiver.Signal(signal).Says("Taking no new connections")
		}
		receiver.Signal(signal).Succeeds()
		sender.Says("reset")

		_, _, receiver, sender = stalled(t, tooltest.Noise(1, resumeSize))
		sender.Signal(signal).Fails(130, "interrupted")
		receiver.Says("reset")
	}
}

func TestNohupStillIgnoresAHangup(t *testing.T) {
	t.Parallel()
	receiver := tool.Recv(t, t.TempDir()).After("trap '' HUP").Start()
	address := receiver.Address()
	receiver.Signal(syscall.SIGHUP)
	tool.Send(t, address, tooltest.WriteFile(t, t.TempDir(), "file", nil), "--timeout", "2s").Start().Succeeds()
}

func TestTwoDifferentCommandsBothSaySoAndFail(t *testing.T) {
	t.Parallel()
	dir, echoing := t.TempDir(), tooltest.Target(t, tooltest.Echo)
	pairs := [][2]string{
		{"send " + tooltest.WriteFile(t, dir, "file", nil), "recv --dir " + dir},
		{"get file --dir " + dir, "serve --dir " + dir},
		{"pipe", "pipe"},
		{"speedtest", "speedtest"},
		{"forward 0:" + echoing, "forward --allow " + echoing},
	}
	for i, dialing := range pairs {
		command, rest, _ := strings.Cut(dialing[0], " ")
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			for j, listening := range pairs {
				if i == j {
					continue
				}
				listener := tool.Command(t, strings.Fields(listening[1])...).With("--json", "--listen", tooltest.AnyPort).Start()
				results := map[bool]*tooltest.Output{false: &listener.Stdout, true: &listener.Stderr}[listening[1] == "pipe"]
				dialer := tool.Command(t, command, listener.FirstOn(results, "listening").Address).With(strings.Fields(rest)...)
				dialer.Cmd.Stdin = strings.NewReader("my only copy\n")
				dialer.Start().Fails(1, "the other side ")
				listener.Says("the other side ")
				if listening[1] == "pipe" {
					assert.Equal(t, 1, listener.Wait())
					assert.Empty(t, listener.Stdout.String())
				}
			}
		})
	}
}
