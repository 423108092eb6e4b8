package main_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const memoryLimit = 100 << 20

// peakMemory returns zero once the process has ended. The figure that wait
// returns would include the test's own memory, from before the exec.
func peakMemory(p *tooltest.Process) (bytes int64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Cmd.Process.Pid))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(peak, &bytes)
	return bytes << 10
}

// requireSmall waits for a sender's success, and checks both sides' memory.
func requireSmall(t *testing.T, sender, receiver *tooltest.Process) {
	t.Helper()
	var sending int64
	for ; sender.Running(); time.Sleep(10 * time.Millisecond) {
		sending = max(sending, peakMemory(sender))
	}
	receiving := peakMemory(receiver)
	t.Logf("%.1f s; peak memory: sender %d MiB, receiver %d MiB", sender.Succeeds().First("summary").Seconds, sending>>20, receiving>>20)
	for _, peak := range []int64{sending, receiving} {
		require.Positive(t, peak)
		require.Less(t, peak, int64(memoryLimit))
	}
}

func sendLarge(t *testing.T, size int64, route func(address string) string) {
	file, to := sparseFile(t, t.TempDir(), size), t.TempDir()
	receiver := tool.Recv(t, to).Start()
	requireSmall(t, tool.Send(t, route(receiver.Address()), "--json", file).Start(), receiver)
	requireSameFile(t, file, filepath.Join(to, "large"))
}

func directly(address string) string { return address }

func TestAFileLargerThanTheMemoryLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("moves 128 MiB")
	}
	t.Parallel()
	sendLarge(t, 128<<20, directly)
}

func TestAFileOver4GiB(t *testing.T) {
	long(t)
	sendLarge(t, 4<<30+12345, directly)
}

func TestMemoryOverALongFatLink(t *testing.T) {
	long(t)
	sendLarge(t, 256<<20, func(address string) string {
		return tooltest.Relay(t, address, netsim.Shape{Delay: 500 * time.Millisecond, Loss: 0.001}).Addr().String()
	})
}

// memoryDir spares the quick tests ten thousand trips to the disk, if it can.
func memoryDir(t *testing.T) string {
	const needed = 256 << 20
	var shm syscall.Statfs_t
	if syscall.Statfs("/dev/shm", &shm) == nil && shm.Bavail*uint64(shm.Bsize) > needed {
		if dir, err := os.MkdirTemp("/dev/shm", "mpsctp"); err == nil {
			t.Cleanup(func() { os.RemoveAll(dir) })
			return dir
		}
	}
	return t.TempDir()
}

// sendSmallFiles returns the seconds that files of 1 KiB take over a link.
func sendSmallFiles(t *testing.T, files int, tempDir func() string, shape netsim.Shape) float64 {
	const size = 1 << 10
	from, to, content := tempDir(), tempDir(), tooltest.Noise(1, files*size)
	for i := range files {
		require.NoError(t, os.WriteFile(filepath.Join(from, fmt.Sprint(i)), content[i*size:][:size], 0o644))
	}
	receiver := tool.Recv(t, to).Start()
	sender := tool.Send(t, tooltest.Relay(t, receiver.Address(), shape).Addr().String(), "--json", from).Start()
	requireSmall(t, sender, receiver)
	for i := range files {
		tooltest.RequireContent(t, content[i*size:][:size], filepath.Join(to, filepath.Base(from), fmt.Sprint(i)))
	}
	return sender.First("summary").Seconds
}

func TestSmallFilesDoNotWaitForRoundTrips(t *testing.T) {
	t.Parallel()
	files := 10_000
	if testing.Short() {
		files = 1000
	}
	seconds := sendSmallFiles(t, files, func() string { return memoryDir(t) }, netsim.Shape{Delay: 50 * time.Millisecond})
	// The bound is loose, for a loaded machine. A round trip per file would take 1,000 s.
	assert.Less(t, seconds, 60.0)
}

func TestSmallFilesAreLimitedByTheDiskOrTheLink(t *testing.T) {
	long(t)
	const files, delay, rate = 10_000, 50 * time.Millisecond, 5 * netsim.Mbit
	near := sendSmallFiles(t, files, t.TempDir, netsim.Shape{})
	far := sendSmallFiles(t, files, t.TempDir, netsim.Shape{Delay: delay})
	narrow := sendSmallFiles(t, files, t.TempDir, netsim.Shape{Delay: delay, Rate: rate, Queue: rate.Bytes(2 * delay)})
	assert.Less(t, far, 2*near+2)
	assert.Less(t, narrow, 1.5*max(near, rate.Time(files<<10).Seconds()))
}
