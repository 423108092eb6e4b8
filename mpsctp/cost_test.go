//go:build unix

package mpsctp_test

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkTransferSize is the work for each byte, in both ends.
func BenchmarkTransferSize(b *testing.B) {
	for _, blocks := range []int{4 << 10, 40 << 10} {
		b.Run(fmt.Sprintf("%dMiB", blocks/16), func(b *testing.B) {
			start := cpuTime(b)
			for b.Loop() {
				client, server := pair(b, nil)
				pump(b, client, server, blocks)
			}
			b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N)/float64(blocks)/blockSize, "cpu-ns/byte")
		})
	}
}

// BenchmarkBesideUnreadStreams is the rate of one stream, once others have stalled.
func BenchmarkBesideUnreadStreams(b *testing.B) {
	const blocks = 4 << 10
	for _, unread := range []int{0, 1000} {
		b.Run(fmt.Sprint(unread), func(b *testing.B) {
			client, server := pair(b, nil)
			block := noise(blockSize)
			for range unread {
				st, err := client.OpenStream()
				require.NoError(b, err)
				go func() {
					for err := error(nil); err == nil; {
						_, err = st.Write(block)
					}
				}()
			}
			for held := -1; held != server.Stats().Memory; time.Sleep(200 * time.Millisecond) {
				held = server.Stats().Memory
			}
			b.SetBytes(blocks * blockSize)
			for b.Loop() {
				pump(b, client, server, blocks)
			}
			b.ReportMetric(float64(client.Stats().Memory)/(1<<20), "sender-MiB")
			b.ReportMetric(float64(server.Stats().Memory)/(1<<20), "receiver-MiB")
		})
	}
}
