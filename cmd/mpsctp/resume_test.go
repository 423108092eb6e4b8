//go:build unix

package main_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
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
	await(t, "the partial file", func() bool {
		_, err := os.Stat(filepath.Join(dir, "file"))
		return err == nil || partialSize(dir) >= size
	})
}

func readTrace(t *testing.T, path string) []trace.Record {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	got, err := trace.Read(file)
	require.NoError(t, err)
	return got.Records
}

func TestAKilledTransferResumes(t *testing.T) {
	for _, victim := range []string{"sender", "receiver"} {
		t.Run(victim, func(t *testing.T) {
			t.Parallel()
			from, to, content := t.TempDir(), t.TempDir(), noise(1, resumeSize)
			traced, final := filepath.Join(from, "trace"), filepath.Join(to, "file")
			receiver := recv(t, to, "--once").start()
			address := receiver.address()
			command := []string{writeFile(t, from, "file", content), "--json", "--rate", "40mbit", "--trace", traced}

			// Any moment must do, so they need not repeat.
			for range 3 {
				moment := partialSize(to) + 1 + rand.Int64N(resumeSize/5)
				t.Log("killing at byte", moment)
				sender := send(t, address, command...).start()
				if awaitPartial(t, to, moment); victim == "receiver" {
					receiver.kill()
				}
				sender.kill()
				if _, err := os.Stat(final); err == nil { // the test has overslept
					requireContent(t, content, final)
					return
				}
				if victim == "receiver" {
					receiver = recv(t, to, "--once", "--listen", address).start()
					receiver.address()
				}
			}

			remainder := resumeSize - partialSize(to)
			summary := send(t, address, command...).start().succeeds().first("summary")
			receiver.succeeds()
			requireContent(t, content, final)
			assert.Equal(t, []string{"file"}, namesIn(t, to))
			assert.LessOrEqual(t, summary.Moved, remainder)
			records := readTrace(t, traced)
			assert.InEpsilon(t, summary.Moved, records[len(records)-1].BytesAcked, 0.1, "bytes on the wire")
		})
	}
}

// stalled starts a transfer that is too slow to end, and waits for its start.
func stalled(t *testing.T, content []byte, flags ...string) (file, to string, receiver, sender *process) {
	file, to = writeFile(t, t.TempDir(), "file", content), t.TempDir()
	receiver = recv(t, to).start()
	sender = send(t, receiver.address(), append(flags, file, "--rate", "2mbit")...).start()
	awaitPartial(t, to, 1)
	return file, to, receiver, sender
}

func TestASourceThatHasChangedIsStillRight(t *testing.T) {
	t.Parallel()
	old := noise(1, resumeSize)
	for name, changed := range map[string][]byte{
		"first byte": append([]byte{^old[0]}, old[1:]...),
		"cut short":  old[:10],
		"grown":      append(old[:resumeSize:resumeSize], "more"...),
	} {
		t.Run(name, func(t *testing.T) {
			file, to, receiver, sender := stalled(t, old)
			sender.kill()
			before, err := os.Stat(file)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(file, changed, 0))
			require.NoError(t, os.Chtimes(file, before.ModTime(), before.ModTime())) // only the content tells
			send(t, receiver.address(), file).start().succeeds()
			requireContent(t, changed, filepath.Join(to, "file"))
			assert.Equal(t, []string{"file"}, namesIn(t, to))
		})
	}
}

func TestASourceThatChangesWhileItIsReadIsNotStored(t *testing.T) {
	t.Parallel()
	file, to, _, sender := stalled(t, noise(1, resumeSize))
	require.NoError(t, os.Truncate(file, 10))
	sender.fails(1, "changed while it was being read")
	assert.NoFileExists(t, filepath.Join(to, "file"))
}

func TestTheSenderOfAKilledReceiverFails(t *testing.T) {
	t.Parallel()
	_, _, receiver, sender := stalled(t, noise(1, resumeSize), "--quiet", "--timeout", "3s")
	receiver.kill()
	sender.fails(3, "unreachable")
}

func TestCtrlCTellsTheOtherSide(t *testing.T) {
	t.Parallel()
	file, to, receiver, sender := stalled(t, noise(1, resumeSize))
	sender.interrupt().fails(130, "interrupted")
	assert.Contains(t, receiver.firstOn(&receiver.stderr, "error").Message, "reset")

	kept := partialSize(to)
	sender = send(t, receiver.address(), file, "--rate", "2mbit").start()
	awaitPartial(t, to, kept+1)
	receiver.interrupt().succeeds()
	sender.fails(3, "reset")
}

func TestTwoReceiversDoNotWriteOneFile(t *testing.T) {
	t.Parallel()
	file, to, _, _ := stalled(t, noise(1, resumeSize))
	send(t, recv(t, to).start().address(), file).start().fails(1, "another program is writing")
}
