package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// A block starts with its number and the time at which it was due. A time of zero
// marks the last. Both hosts have the same clock.
const blockHeader = 16

// load is what a connection carries.
type load struct {
	// Object, unless zero, is the size of one answer to a request, in place of blocks.
	Object int64
	Block  int
	// Interval is the time between blocks, or zero for as fast as possible.
	Interval time.Duration
	// Warmup is the first part of the Duration, which a reading leaves out.
	Duration, Warmup time.Duration
}

// reading is what the receiver has measured.
type reading struct {
	// Measured is the bytes that arrived after the warm-up and within the duration,
	// and Total those of the whole run.
	Measured, Total int64
	// Stall is the longest time between two blocks.
	Stall time.Duration
	// P99 is the 99th percentile of the blocks' latency.
	P99 time.Duration
	// Took is the time from the dial to an Object's last byte.
	Took time.Duration
}

func (l load) goodput(r reading) units.Rate { return units.RateOf(r.Measured, l.Duration-l.Warmup) }

func (l load) pattern() []byte {
	block := make([]byte, l.Block)
	for i := range block {
		block[i] = byte(i * 7 % 251)
	}
	return block
}

func (l load) send(w io.Writer) error {
	block, start := l.pattern(), time.Now()
	for n, last := 0, false; !last; n++ {
		due := time.Now()
		if l.Interval > 0 { // Latency counts from the schedule, so that blocked writes show.
			due = start.Add(time.Duration(n) * l.Interval)
			time.Sleep(time.Until(due))
		}
		stamp := due.UnixNano()
		last = time.Since(start) > l.Duration
		if last {
			stamp = 0
		}
		binary.BigEndian.PutUint64(block, uint64(n))
		binary.BigEndian.PutUint64(block[8:], uint64(stamp))
		if _, err := w.Write(block); err != nil {
			return err
		}
	}
	return nil
}

// receive checks every block. Its times count from the first one's arrival.
func (l load) receive(r io.Reader) (got reading, err error) {
	want, block := l.pattern(), make([]byte, l.Block)
	var latencies []time.Duration
	var start time.Time
	var previous time.Duration
	for n, last := uint64(0), false; !last; n++ {
		if _, err := io.ReadFull(r, block); err != nil {
			return reading{}, fmt.Errorf("block %d: %w", n, err)
		}
		if binary.BigEndian.Uint64(block) != n || !bytes.Equal(block[blockHeader:], want[blockHeader:]) {
			return reading{}, fmt.Errorf("block %d has the wrong content", n)
		}
		now, stamp := time.Now(), int64(binary.BigEndian.Uint64(block[8:]))
		if n == 0 {
			start = now
		}
		age := now.Sub(start)
		last = stamp == 0
		if age > l.Warmup && previous <= l.Duration { // A stall across either end counts in full.
			got.Stall = max(got.Stall, age-previous)
		}
		if age > l.Warmup && age <= l.Duration && !last {
			got.Measured += int64(l.Block)
			latencies = append(latencies, now.Sub(time.Unix(0, stamp)))
		}
		got.Total, previous = got.Total+int64(l.Block), age
	}
	got.P99 = percentile(latencies, 99)
	return got, nil
}
