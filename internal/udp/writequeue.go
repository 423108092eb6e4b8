package udp

import (
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// The bytes that may wait for one destination, and for all. Past the second
	// limit, only a destination that has nothing waiting takes more.
	maxLaneBytes  = 2 << 20
	maxQueueBytes = 32 << 20
	// maxLanes bounds the goroutines that a blocked connection can hold.
	maxLanes = 4096

	// Closing waits for the last datagrams in rounds, and gives up after one in
	// which nothing was written.
	drainRound  = 100 * time.Millisecond
	drainRounds = 10
)

// writeQueue stands between senders, who must never wait, and a connection whose
// writes may block. Each destination has a lane of its own, since a proxy or a
// tunnel may block for one peer alone.
type writeQueue struct {
	write func(r *Run, datagram []byte) error

	mu    sync.Mutex
	lanes map[netip.AddrPort]*lane
	bytes int
	// closing is closed when the queue takes no more, and drained when it is empty
	// too. Once it is abandoned, what is left is dropped.
	closing, drained chan struct{}
	abandoned        bool
}

// lane exists while a goroutine writes to its destination.
type lane struct {
	waiting *backlog
	// bytes includes those that the goroutine has taken, and not yet written.
	bytes int
}

// backlog is copies of runs. Their Data are parts of data.
type backlog struct {
	runs []Run
	data []byte
}

var backlogs = sync.Pool{New: func() any { return new(backlog) }}

func (b *backlog) add(r Run) {
	start := len(b.data)
	b.data = append(b.data, r.Data...)
	r.Data, r.buffer = b.data[start:], nil
	b.runs = append(b.runs, r)
}

func (b *backlog) release() {
	clear(b.runs)
	b.runs, b.data = b.runs[:0], b.data[:0]
	backlogs.Put(b)
}

func newWriteQueue(write func(r *Run, datagram []byte) error) *writeQueue {
	return &writeQueue{write: write, lanes: map[netip.AddrPort]*lane{}, closing: make(chan struct{}), drained: make(chan struct{})}
}

// Send implements Socket.
func (q *writeQueue) Send(runs []Run) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if isClosed(q.closing) {
		return 0, net.ErrClosed
	}
	for _, r := range runs {
		if l := q.laneWithRoom(r.Remote); l != nil {
			if l.waiting == nil {
				l.waiting = backlogs.Get().(*backlog)
			}
			l.waiting.add(r)
			l.bytes += len(r.Data)
			q.bytes += len(r.Data)
		}
	}
	return len(runs), nil
}

// laneWithRoom returns nil if what goes to a destination must be dropped.
func (q *writeQueue) laneWithRoom(to netip.AddrPort) *lane {
	l := q.lanes[to]
	switch {
	case l == nil && len(q.lanes) < maxLanes:
		l = new(lane)
		q.lanes[to] = l
		go q.drain(to, l)
	case l == nil, l.bytes >= maxLaneBytes, l.bytes > 0 && q.bytes >= maxQueueBytes:
		return nil
	}
	return l
}

func (q *writeQueue) drain(to netip.AddrPort, l *lane) {
	for b := q.next(to, l); b != nil; b = q.next(to, l) {
		for i := range b.runs {
			r := &b.runs[i]
			if err := q.writeRun(r); err != nil && r.Failed != nil {
				r.Failed(r, err)
			}
			if !q.finish(l, r) {
				return
			}
		}
		b.release()
	}
}

// next returns what has gathered in a lane. If that is nothing, the lane ends.
func (q *writeQueue) next(to netip.AddrPort, l *lane) (b *backlog) {
	q.mu.Lock()
	defer q.mu.Unlock()
	b, l.waiting = l.waiting, nil
	if b == nil {
		delete(q.lanes, to)
		q.noteDrained()
	}
	return b
}

func (q *writeQueue) writeRun(r *Run) error {
	for datagram := range r.Datagrams() {
		if err := q.write(r, datagram); err != nil && !passes(err) {
			return err
		}
	}
	return nil
}

// finish frees a run's room, and reports whether the next is still wanted.
func (q *writeQueue) finish(l *lane, r *Run) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	l.bytes -= len(r.Data)
	q.bytes -= len(r.Data)
	return !q.abandoned
}

func (q *writeQueue) noteDrained() {
	if len(q.lanes) == 0 && isClosed(q.closing) {
		close(q.drained)
	}
}

// closeBefore gives the last datagrams time to leave, since they tell the peer
// of the end. Then it calls closeConn, which ends any write that still blocks.
func (q *writeQueue) closeBefore(closeConn func() error) error {
	q.mu.Lock()
	if isClosed(q.closing) {
		q.mu.Unlock()
		return net.ErrClosed
	}
	close(q.closing)
	q.noteDrained()
	for round := 0; round < drainRounds && q.awaitProgress(); {
		round++
	}
	q.abandoned = true
	q.mu.Unlock()
	return closeConn()
}

// awaitProgress gives up the lock for a round. It reports whether some of the
// queue was written meanwhile, but not all.
func (q *writeQueue) awaitProgress() bool {
	before := q.bytes
	q.mu.Unlock()
	select {
	case <-q.drained:
	case <-time.After(drainRound):
	}
	q.mu.Lock()
	return q.bytes > 0 && q.bytes < before
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}
