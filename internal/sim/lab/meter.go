package lab

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// meter measures the use and the queue of a link's forward direction. A queue
// leaves out the packet that is being sent.
type meter interface {
	// add takes a packet that the link has admitted, and how long it will wait.
	add(size int, wait time.Duration)
	// reset ends the warm-up.
	reset()
	// waiting returns the bytes in the queue.
	waiting() int
	// read returns the share of the capacity that has been used, and the mean
	// bytes in the queue.
	read() (use, meanQueue float64)
}

func (l *link) newMeter() meter {
	if l.steady() && l.freezes() == 0 {
		return &steadyMeter{run: l.run, wire: l.wire.Up}
	}
	return &pausingMeter{run: l.run, wire: l.wire.Up}
}

// steadyMeter is for a link that never pauses with packets in its queue. It
// counts all of a packet's wait when the packet comes.
type steadyMeter struct {
	run  *run
	wire *netsim.Link
	busy time.Duration
	// waited is the sum of each packet's bytes times its seconds in the queue.
	waited float64
}

func (m *steadyMeter) add(size int, wait time.Duration) {
	if m.run.measuring() {
		m.busy += m.wire.Rate.Time(size)
		m.waited += float64(size) * wait.Seconds()
	}
}

func (m *steadyMeter) reset() { m.busy = m.drainTime() }

func (m *steadyMeter) waiting() int {
	if m.wire.Bucket > 0 { // What a policer calls queued is the tokens that it lacks.
		return 0
	}
	return max(m.wire.Queued()-m.wire.MTU, 0)
}

func (m *steadyMeter) drainTime() time.Duration { return m.wire.Rate.Time(m.wire.Queued()) }

func (m *steadyMeter) read() (use, meanQueue float64) {
	elapsed := span(m.run.warmup(), m.run.Now())
	return (m.busy - m.drainTime()).Seconds() / elapsed, m.waited / elapsed
}

// pausingMeter is for a link that fades or freezes. A wait there can reach far
// beyond either end of the measured time, so it follows each packet.
type pausingMeter struct {
	run    *run
	wire   *netsim.Link
	queue  ring.Queue[queuedPacket]
	queued int // bytes

	// The totals run up to the time upTo.
	upTo   time.Duration
	sent   int64
	busy   time.Duration
	waited float64
}

type queuedPacket struct {
	size int
	// until is when its turn comes, and takes how long that lasts at a steady rate.
	until, takes time.Duration
}

func (m *pausingMeter) add(size int, wait time.Duration) {
	m.catchUp()
	m.queue.Push(queuedPacket{size, m.run.Now() + wait, m.wire.Rate.Time(size)})
	m.queued += size
}

func (m *pausingMeter) catchUp() {
	for m.queue.Len() > 0 && m.queue.Front().until <= m.run.Now() {
		p := m.queue.Pop()
		m.waitUntil(p.until)
		m.queued, m.sent, m.busy = m.queued-p.size, m.sent+int64(p.size), m.busy+p.takes
	}
	m.waitUntil(m.run.Now())
}

func (m *pausingMeter) waitUntil(t time.Duration) {
	m.waited += float64(m.queued) * (t - m.upTo).Seconds()
	m.upTo = t
}

func (m *pausingMeter) reset() {
	m.catchUp()
	m.sent, m.busy, m.waited = 0, 0, 0
}

func (m *pausingMeter) waiting() int {
	m.catchUp()
	return m.queued
}

func (m *pausingMeter) read() (use, meanQueue float64) {
	m.catchUp()
	from, to := m.run.warmup(), m.run.Now()
	use = m.busy.Seconds() / span(from, to)
	if trace, start := m.wire.Trace, m.wire.TraceStart; trace != nil {
		use = math.NaN()
		if offered := trace.Bytes(start+to) - trace.Bytes(start+from); offered > 0 {
			use = float64(m.sent) / float64(offered)
		}
	}
	return min(use, 1), m.waited / span(from, to) // The last packet may be only begun.
}
