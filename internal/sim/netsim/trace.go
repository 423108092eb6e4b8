package netsim

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"sort"
	"strconv"
	"strings"
	"time"
)

// slotSize is the bytes that each of a Trace's slots can deliver.
const slotSize = 1500

// Trace is the times at which a link can deliver 1,500 bytes. It repeats after its
// last.
type Trace struct{ slots []time.Duration }

// ReadTrace reads Mahimahi's format: a time in milliseconds on each line.
func ReadTrace(r io.Reader) (*Trace, error) {
	t, lines := new(Trace), bufio.NewScanner(r)
	for n := 1; lines.Scan(); n++ {
		text := strings.TrimSpace(strings.TrimPrefix(lines.Text(), "\uFEFF"))
		if text == "" {
			continue
		}
		ms, err := strconv.ParseUint(text, 10, 31)
		at := time.Duration(ms) * time.Millisecond
		switch {
		case err != nil:
			return nil, fmt.Errorf("line %d: %.20q is not a whole number of milliseconds", n, text)
		case at < t.Length():
			return nil, fmt.Errorf("line %d: %d ms is before the line above", n, ms)
		}
		t.slots = append(t.slots, at)
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if t.Length() == 0 {
		return nil, errors.New("the trace has no time after zero")
	}
	return t, nil
}

// Length returns the time after which the trace repeats.
func (t *Trace) Length() time.Duration {
	if len(t.slots) == 0 {
		return 0
	}
	return t.slots[len(t.slots)-1]
}

// Bytes returns how many the link can deliver before a time.
func (t *Trace) Bytes(before time.Duration) int64 {
	if before <= 0 {
		return 0
	}
	// A slot at the very end of a lap belongs to that lap.
	laps, last := int64((before-1)/t.Length()), (before-1)%t.Length()
	within := sort.Search(len(t.slots), func(i int) bool { return t.slots[i] > last })
	return (laps*int64(len(t.slots)) + int64(within)) * slotSize
}

// timeOf returns when the link delivers its nth byte.
func (t *Trace) timeOf(n int64) time.Duration {
	slot, count := (n-1)/slotSize, int64(len(t.slots))
	return time.Duration(slot/count)*t.Length() + t.slots[slot%count]
}

// Fading describes a radio link whose rate wanders.
type Fading struct {
	Mean BitRate
	// Depth is the standard deviation of the rate's natural logarithm. At 0.7 the
	// rate is within a factor of two of its median for two thirds of the time.
	Depth float64
	// Coherence is about how long the rate stays at one level.
	Coherence time.Duration
}

// Trace draws a trace. The logarithm of its rate is an Ornstein-Uhlenbeck process.
func (f Fading) Trace(r *rand.Rand, length time.Duration) *Trace {
	const step = time.Millisecond
	keep := math.Exp(-step.Seconds() / f.Coherence.Seconds())
	t, level, credit := new(Trace), r.NormFloat64(), 0.0
	for at := step; at < length; at += step {
		level = keep*level + math.Sqrt(1-keep*keep)*r.NormFloat64()
		credit += float64(f.Mean) / 8 * step.Seconds() * math.Exp(f.Depth*level-f.Depth*f.Depth/2)
		for ; credit >= slotSize; credit -= slotSize {
			t.slots = append(t.slots, at)
		}
	}
	t.slots = append(t.slots, length)
	return t
}
