//go:build unix

package main_test

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const resumeSize = 4 << 20

// partialSize returns how much has arrived of the one file that dir is to get.
func partialSize(dir string) int64 {
	partials, _ := filepath.Glob(filepath.Join(dir, ".mpsctp-v1-*.part"))
	for _, path := range partials {
		if info, err := os.Stat(path); err == nil {
			return info.Size()
		}
	}
	return 0
}

func awaitPartial(t *testing.T, dir string, size int64) {
	t.Helper()
	tooltest.Await(t, "the partial file", func() bool {
		_, err := os.Stat(filepath.Join(dir, "file"))
		return err == nil || partialSize(dir) >= size
	})
}

func TestAKilledTransferResumes(t *testing.T) {
	for _, victim := range []string{"sender", "receiver"} {
		t.Run(victim, func(t *testing.T) {
			t.Parallel()
			from, to, content := t.TempDir(), t.TempDir(), tooltest.Noise(1, resumeSize)
			traced, final := filepath.Join(from, "trace"), filepath.Join(to, "file")
			receiver := tool.Recv(t, to, "--once").Start()
			address := receiver.Address()
			command := []string{tooltest.WriteFile(t, from, "file", content), "--json", "--rate", "40mbit", "--trace", traced}

			// Any moment must do, so they need not repeat.
			for range 3 {
				moment := partialSize(to) + 1 + rand.Int64N(resumeSize/5)
				t.Log("killing at byte", moment)
				sender := tool.Send(t, address, command...).Start()
				if awaitPartial(t, to, moment); victim == "receiver" {
					receiver.Kill()
				}
				sender.Kill()
				if _, err := os.Stat(final); err == nil { // the test has overslept
					tooltest.RequireContent(t, content, final)
					return
				}
				if victim == "receiver" {
					receiver = tool.Recv(t, to, "--once", "--listen", address).Start()
					receiver.Address()
				}
			}

			remainder := resumeSize - partialSize(to)
			summary := tool.Send(t, address, command...).Start().Succeeds().First("summary")
			receiver.Succeeds()
			tooltest.RequireContent(t, content, final)
			assert.Equal(t, []string{"file"}, tooltest.NamesIn(t, to))
			assert.LessOrEqual(t, summary.Moved, remainder)
			records := tooltest.ReadTrace(t, traced)
			assert.InEpsilon(t, summary.Moved, records[len(records)-1].BytesAcked, 0.1, "bytes on the wire")
		})
	}
}

// stalled starts a transfer that is too slow to end, and waits for its start.
func stalled(t *testing.T, content []byte, flags ...string) (file, to string, receiver, sender *tooltest.Process) {
	file, to = tooltest.WriteFile(t, t.TempDir(), "file", content), t.TempDir()
	receiver = tool.Recv(t, to).Start()
	sender = tool.Send(t, receiver.Address(), append(flags, file, "--rate", "2mbit")...).Start()
	awaitPartial(t, to, 1)
	return file, to, receiver, sender
}

func TestASourceThatHasChangedIsStillRight(t *testing.T) {
	t.Parallel()
	old := tooltest.Noise(1, resumeSize)
	for name, changed := range map[string][]byte{
		"first byte": append([]byte{^old[0]}, old[1:]...),
		"cut short":  old[:10],
		"grown":      append(old[:resumeSize:resumeSize], "more"...),
	} {
		t.Run(name, func(t *testing.T) {
			file, to, receiver, sender := stalled(t, old)
			sender.Kill()
			before, err := os.Stat(file)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(file, changed, 0))
			require.NoError(t, os.Chtimes(file, before.ModTime(), before.ModTime())) // only the content tells
			tool.Send(t, receiver.Address(), file).Start().Succeeds()
			tooltest.RequireContent(t, changed, filepath.Join(to, "file"))
			assert.Equal(t, []string{"file"}, tooltest.NamesIn(t, to))
		})
	}
}

func TestASourceThatChangesWhileItIsReadIsNotStored(t *testing.T) {
	t.Parallel()
	file, to, _, sender := stalled(t, tooltest.Noise(1, resumeSize))
	require.NoError(t, os.Truncate(file, 10))
	sender.Fails(1, "changed while it was being read")
	assert.NoFileExists(t, filepath.Join(to, "file"))
}

func TestAFileThatIsWrittenToArrivesOnlyIfItHasJustGrown(t *testing.T) {
	t.Parallel()
	content := tooltest.Noise(1, 400_000)
	for offset, arrives := range map[int]bool{len(content): true, 0: false} {
		file, to, _, sender := stalled(t, content)
		log, err := os.OpenFile(file, os.O_WRONLY, 0)
		require.NoError(t, err)
		_, err = log.WriteAt([]byte("a line"), int64(offset))
		require.NoError(t, errors.Join(err, log.Close()))
		if arrives {
			sender.Succeeds()
			tooltest.RequireContent(t, content, filepath.Join(to, "file"))
		} else {
			sender.Fails(1, "changed while it was being read")
		}
	}
}

func TestTheSenderOfAKilledReceiverFails(t *testing.T) {
	t.Parallel()
	_, _, receiver, sender := stalled(t, tooltest.Noise(1, resumeSize), "--quiet", "--timeout", "500ms")
	receiver.Kill()
	sender.Fails(3, "unreachable")
}

func TestCtrlCTellsTheOtherSide(t *testing.T) {
	t.Parallel()
	file, to, receiver, sender := stalled(t, tooltest.Noise(1, resumeSize))
	sender.Interrupt().Fails(130, "interrupted")
	assert.Contains(t, receiver.FirstOn(&receiver.Stderr, "error").Message, "reset")

	kept := partialSize(to)
	sender = tool.Send(t, receiver.Address(), file, "--rate", "2mbit", "--quiet").Start()
	awaitPartial(t, to, kept+1)
	receiver.Interrupt().Succeeds()
	sender.Fails(3, "reset")
}

func TestTwoReceiversDoNotWriteOneFile(t *testing.T) {
	t.Parallel()
	file, to, _, _ := stalled(t, tooltest.Noise(1, resumeSize))
	tool.Send(t, tool.Recv(t, to).Start().Address(), file).Start().Fails(1, "another program is writing")
}
