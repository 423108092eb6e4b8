package lab

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// stampSize is the bytes at the start of a message that hold its number.
const stampSize = 8

// messages is a source of a given rate, and its reader. A message's delay counts from
// when it was due, so it includes any wait for the send buffer.
type messages struct {
	flow     *flow
	interval time.Duration
	// drawn holds the due times of a Poisson source.
	drawn   []time.Duration
	buf     []byte
	written int64
	// Every message below oldest has been read, and so have those in beyond.
	oldest int64
	beyond map[int64]bool
	delays Delays
}

func (m *messages) start(f *flow) {
	*m = messages{flow: f, interval: netsim.BitRate(f.Rate).Time(f.message()), buf: make([]byte, f.message()), beyond: map[int64]bool{}}
	m.drawn = []time.Duration{f.startedAt}
	m.wake(1)
	f.pair.Client.Run(m.write)
}

// wake has the sender run when each message from the nth on is due.
func (m *messages) wake(n int64) {
	m.flow.run.At(m.due(n), func() {
		m.flow.pair.Client.Step()
		m.wake(n + 1)
	})
}

func (m *messages) due(n int64) time.Duration {
	f := m.flow
	if !f.Poisson {
		return f.startedAt + time.Duration(n)*m.interval
	}
	for int64(len(m.drawn)) <= n {
		m.drawn = append(m.drawn, m.drawn[len(m.drawn)-1]+f.run.exponential(m.interval))
	}
	return m.drawn[n]
}

func (m *messages) write() {
	f := m.flow
	for ; m.due(m.written) <= f.run.Now(); m.written++ {
		binary.BigEndian.PutUint64(m.buf, uint64(m.written))
		if !m.passed(f.pair.Client.Streams().Zero().WriteMessage(m.buf, stream.Options{Unordered: f.Unordered})) {
			return
		}
	}
}

func (m *messages) read() {
	for f := m.flow; !f.stopped; {
		if _, err := f.pair.Server.Streams().Zero().ReadMessage(m.buf); !m.passed(err) {
			return
		}
		n := int64(binary.BigEndian.Uint64(m.buf))
		m.beyond[n] = true
		for m.beyond[m.oldest] {
			delete(m.beyond, m.oldest)
			m.oldest++
		}
		f.transfer.Received += int64(len(m.buf))
		if m.due(n) >= f.run.warmup() {
			m.delays.add(f.run.Now()-m.due(n), f.Deadline)
		}
	}
}

// passed reports whether a call succeeded, and keeps a real failure.
func (m *messages) passed(err error) bool {
	if err != nil && !errors.Is(err, stream.ErrWouldBlock) {
		m.flow.transfer.Err = err
	}
	return err == nil
}

// delaysAt adds the messages that have not arrived, and whose deadline is past.
func (m *messages) delaysAt(end time.Duration) Delays {
	d := m.delays
	if m.flow == nil { // The run ended before the flow began.
		return d
	}
	for n := m.oldest; m.due(n)+time.Duration(m.flow.Deadline) < end; n++ {
		if !m.beyond[n] && m.due(n) >= m.flow.run.warmup() {
			d.missing++
		}
	}
	return d
}
