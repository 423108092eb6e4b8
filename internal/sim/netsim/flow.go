package netsim

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// Endless is the size of a flow that never ends.
const Endless = math.MaxInt64

// A flow's content repeats with a period that is prime, so that data which is
// lost, doubled or out of order does not line up again.
const (
	period    = 1_000_003
	blockSize = 64 << 10
)

var content = sync.OnceValue(func() []byte {
	b := make([]byte, period+blockSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b[:period])
	copy(b[period:], b)
	return b
})

// Flow is a transfer on stream 0, whose content is checked as it arrives.
type Flow struct {
	Size           int64
	Sent, Received int64
	// Paused stops the reader.
	Paused bool
	// Started is when writing began, and Finished when the last byte arrived.
	Started, Finished time.Duration
	// LongestStall is the longest wait between two arrivals. If Block is set, only
	// those count that complete a block of that size.
	LongestStall time.Duration
	Block        int64
	// Err is the first thing that went wrong on either side.
	Err error

	arrivedAt time.Duration
}

// Done reports whether the flow has arrived, or has failed.
func (f *Flow) Done() bool { return f.Received == f.Size || f.Err != nil }

// From makes an endpoint write the flow, as fast as it may.
func (f *Flow) From(e *Endpoint) {
	e.Run(func() {
		if f.Sent == 0 {
			f.Started = e.sim.now
		}
		for f.Sent < f.Size && f.Err == nil {
			n, err := e.Streams().Zero().Write(content()[f.Sent%period:][:min(f.Size-f.Sent, blockSize)])
			f.Sent += int64(n)
			if err != nil {
				f.fail("writing", err)
				return
			}
		}
	})
}

// To makes an endpoint read the flow.
func (f *Flow) To(e *Endpoint) {
	buf := make([]byte, blockSize)
	e.Run(func() {
		for !f.Paused && f.Err == nil {
			n, err := e.Streams().Zero().Read(buf)
			if err != nil {
				if f.Received < f.Size || !errors.Is(err, io.EOF) && !e.Closed() {
					f.fail("reading", err)
				}
				return
			}
			f.arrive(e.sim.now, buf[:n])
		}
	})
}

func (f *Flow) arrive(now time.Duration, data []byte) {
	if int64(len(data)) > f.Sent-f.Received || !bytes.Equal(data, content()[f.Received%period:][:len(data)]) {
		f.Err = fmt.Errorf("wrong content after byte %d", f.Received)
		return
	}
	before, block := f.Received, max(f.Block, 1)
	f.Received += int64(len(data))
	if f.Received/block > before/block {
		if before >= block {
			f.LongestStall = max(f.LongestStall, now-f.arrivedAt)
		}
		f.arrivedAt = now
	}
	if f.Received == f.Size {
		f.Finished = now
	}
}

func (f *Flow) fail(doing string, err error) {
	if !errors.Is(err, stream.ErrWouldBlock) {
		f.Err = fmt.Errorf("%s after byte %d: %w", doing, f.Received, err)
	}
}
