//go:build unix

package mpsctp_test

import (
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Both ends of every connection are in this process, and count in its figures.

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// liveMemory is the heap and the stacks, once pools have emptied and stacks shrunk.
func liveMemory() float64 {
	for range 4 {
		runtime.GC()
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc + stats.StackInuse)
}

// crowd opens connections of two paths each to one listener.
func crowd(b *testing.B, count int) (clients, servers []*mpsctp.Conn) {
	l := listen(b, twoPaths, nil)
	for range count {
		client, err := mpsctp.Dial(b.Context(), l.Addr().String(), nil)
		require.NoError(b, err)
		server, err := l.AcceptConn(b.Context())
		require.NoError(b, err)
		clients, servers = append(clients, client), append(servers, server)
	}
	b.Cleanup(func() {
		for i := range clients {
			clients[i].Abort()
			servers[i].Abort()
		}
	})
	return clients, servers
}

func BenchmarkIdleConns(b *testing.B) {
	const count, keepAlive = 10_000, 25 * time.Second
	before := liveMemory()
	clients, servers := crowd(b, count)
	for i := range clients {
		transfer(b, clients[i], servers[i], 100_000)
	}
	time.Sleep(keepAlive + 10*time.Second) // until keep-alives have slowed, and trimmed the buffers
	memory, start := liveMemory()-before, cpuTime(b)
	for b.Loop() {
		time.Sleep(2 * keepAlive)
	}
	b.ReportMetric(100*float64(cpuTime(b)-start)/float64(b.Elapsed())/2, "%core/end")
	b.ReportMetric(memory/count/2/1024, "KiB/end")
	awaitPaths(b, clients[count-1], 2)
}

func BenchmarkBusyConns(b *testing.B) {
	for _, count := range []int{1, 1000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var wg sync.WaitGroup
			b.Cleanup(wg.Wait)
			clients, servers := crowd(b, count)
			received, block := make([]counter, count), make([]byte, 64<<10)
			for i := range clients {
				wg.Go(func() {
					for err := error(nil); err == nil; {
						_, err = clients[i].Write(block)
					}
				})
				wg.Go(func() { _, _ = io.Copy(&received[i], servers[i]) })
			}
			time.Sleep(3 * time.Second)
			for i := range received {
				received[i].Store(0)
			}
			for b.Loop() {
				time.Sleep(10 * time.Second)
			}
			var sum, squares float64
			for i := range received {
				n := float64(received[i].Load())
				sum, squares = sum+n, squares+n*n
			}
			b.ReportMetric(sum*8/1e6/b.Elapsed().Seconds(), "Mbit/s")
			b.ReportMetric(sum*sum/squares/float64(count), "Jain")
		})
	}
}

type counter struct{ atomic.Int64 }

func (c *counter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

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
