package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// A crowd is many connections of two paths each, from a child process to one
// listener in this one. crowdVariable holds the child's order.
const crowdVariable = "MPSCTP_BENCH_CROWD"

const (
	// greeting is what an idle connection has carried, so that its buffers have grown.
	greeting  = 100_000
	keepAlive = 25 * time.Second
)

func measureCrowds(out io.Writer, sockets int, idleToo bool) error {
	for _, count := range []int{1, 1000} {
		if err := withCrowd(count, true, sockets, func(received []counter) { reportBusy(out, received) }); err != nil {
			return err
		}
	}
	if !idleToo {
		return nil
	}
	before := liveMemory()
	return withCrowd(10_000, false, sockets, func(received []counter) { reportIdle(out, "listener", len(received), before) })
}

type counter struct{ atomic.Int64 }

func (c *counter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}

func withCrowd(count int, busy bool, sockets int, measure func([]counter)) error {
	l, err := mpsctp.Listen(loopback+","+loopback, &mpsctp.Config{ListenSockets: sockets})
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer l.Drain(ctx) //nolint:errcheck // with the context ended, it aborts them all
	defer cancel()
	child := exec.CommandContext(ctx, self)
	child.Env, child.Stdout, child.Stderr = append(os.Environ(), fmt.Sprint(crowdVariable, "=", l.Addr(), " ", count, " ", busy)), os.Stdout, os.Stderr
	if err := child.Start(); err != nil {
		return err
	}
	received := make([]counter, count)
	for i := range received {
		conn, err := l.AcceptConn(ctx)
		if err != nil {
			return err
		}
		if busy {
			go io.Copy(&received[i], conn) //nolint:errcheck // Drain ends it
		} else if _, err := io.CopyN(&received[i], conn, greeting); err != nil {
			return err
		}
	}
	measure(received)
	if busy {
		cancel()
		_ = child.Wait() // it has been killed
		return nil
	}
	return child.Wait()
}

func beCrowd(order string) error {
	var address string
	var count int
	var busy bool
	if _, err := fmt.Sscan(order, &address, &count, &busy); err != nil {
		return err
	}
	before, block, conns := liveMemory(), make([]byte, greeting), make([]*mpsctp.Conn, count)
	for i := range conns {
		var err error
		if conns[i], err = mpsctp.Dial(context.Background(), address, nil); err == nil && !busy {
			_, err = conns[i].Write(block)
		}
		if err != nil {
			return err
		}
	}
	if !busy {
		reportIdle(os.Stdout, "dialer", count, before)
		runtime.KeepAlive(conns)
		return nil
	}
	failed := make(chan error, count)
	for _, conn := range conns {
		go func() {
			var err error
			for start := time.Now(); err == nil && time.Since(start) < time.Minute; {
				_, err = conn.Write(block[:64<<10])
			}
			failed <- err
		}()
	}
	return <-failed
}

func reportBusy(out io.Writer, received []counter) {
	time.Sleep(5 * time.Second)
	for i := range received {
		received[i].Store(0)
	}
	start, cpu := time.Now(), cpuTime()
	time.Sleep(10 * time.Second)
	var sum, squares float64
	for i := range received {
		n := float64(received[i].Load())
		sum, squares = sum+n, squares+n*n
	}
	fmt.Fprintf(out, "%d busy: %.0f Mbit/s in all, Jain's index %.3f, %.3f cores for each Gbit/s at the listener\n",
		len(received), sum*8/1e6/time.Since(start).Seconds(), sum*sum/squares/float64(len(received)), (cpuTime()-cpu).Seconds()/(sum*8/1e9))
}

func reportIdle(out io.Writer, side string, count int, memoryBefore float64) {
	time.Sleep(keepAlive + 10*time.Second) // keep-alives slow down after the last data
	memory := liveMemory() - memoryBefore
	time.Sleep(2 * time.Second) // for the other process to have collected its garbage too
	start, cpu := time.Now(), cpuTime()
	time.Sleep(2 * keepAlive)
	fmt.Fprintf(out, "%d idle, %s: %.1f KiB each, %.2f%% of a core\n", count, side, memory/float64(count)/1024, 100*float64(cpuTime()-cpu)/float64(time.Since(start)))
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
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
