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
