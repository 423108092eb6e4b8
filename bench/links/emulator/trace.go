package emulator

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// slotSize is the bytes that each of a Trace's slots can deliver.
const slotSize = 1500

// Trace is the times at which a link can deliver 1,500 bytes. It repeats after
// its last.
type Trace struct{ slots []time.Duration }

// ReadTrace reads Mahimahi's format: a time in milliseconds on each line.
func ReadTrace(r io.Reader) (*Trace, error) {
	var slots []time.Duration
	var last time.Duration
	lines := bufio.NewScanner(r)
	for n := 1; lines.Scan(); n++ {
		text := strings.TrimSpace(lines.Text())
		if text == "" {
			continue
		}
		ms, err := strconv.ParseUint(text, 10, 31)
		at := time.Duration(ms) * time.Millisecond
		switch {
		case err != nil:
			return nil, fmt.Errorf("line %d: %.20q is not a whole number of milliseconds", n, text)
		case at < last:
			return nil, fmt.Errorf("line %d: %d ms is before the line above", n, ms)
		}
		slots, last = append(slots, at), at
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if last == 0 {
		return nil, errors.New("the trace has no time after zero")
	}
	return &Trace{slots}, nil
}

func (t *Trace) slot(i int) time.Duration {
	n := len(t.slots)
	return time.Duration(i/n)*t.slots[n-1] + t.slots[i%n]
}

// playback is a queue's place in a Trace.
type playback struct {
	// first is the first slot that is not past, and taken the first byte of the
	// trace that no packet has.
	first, taken int
}

// admit returns when a packet has been sent, unless more than room is waiting.
func (p *playback) admit(t *Trace, now time.Duration, size, room int) (sent time.Duration, ok bool) {
	for t.slot(p.first) < now {
		p.first++
	}
	p.taken = max(p.taken, p.first*slotSize)
	if p.taken-p.first*slotSize > room {
		return 0, false
	}
	p.taken += size
	return t.slot((p.taken - 1) / slotSize), true
}
