package stream

import (
	"encoding/binary"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A train is whole messages that have arrived in order, as nearly all do. They
// lie back to back in a few buffers, each behind its size and PPID, and take one
// place in the stream's queue. That place describes the first unread one.

const labelSize = 8

// joinTrain delivers a whole message that is its stream's next.
func (s *Set) joinTrain(st *Stream, d *wire.Data) {
	in, size := &st.in, len(d.Payload)
	m := in.last
	if in.first == nil || m.carriage == 0 {
		m = messagePool.Get().(*message)
		m.stream, m.complete, m.carriage, m.unread, m.ppid, m.offset = st, true, size, size, d.PPID, labelSize
		s.makeReady(m)
	}
	if m.tail == nil || m.tail.room() < labelSize+size {
		// Buffers grow with the train, so that a short one wastes little.
		buf := newBuffer(max(labelSize+size, 2*m.total))
		if m.tail == nil {
			m.head = buf
		} else {
			m.tail.next = buf
		}
		m.tail = buf
	}
	b := binary.NativeEndian.AppendUint32(m.tail.data, uint32(size))
	m.tail.data = append(binary.NativeEndian.AppendUint32(b, uint32(d.PPID)), d.Payload...)
	m.total, m.cost = min(m.total+labelSize+size, maxBufferSize), m.cost+Cost(size)
	s.held += Cost(size)
	s.addBacklog(st, Cost(size))
	s.passSlot(st)
	s.releaseInOrder(st)
}

// unload reads from a train's first message.
func (st *Stream) unload(m *message, p []byte) int {
	n := copy(p, m.head.data[m.offset:][:m.unread])
	m.offset, m.unread, st.in.reading = m.offset+n, m.unread-n, m
	if m.unread > 0 {
		return n
	}
	m.cost -= Cost(m.carriage)
	st.set.vacate(st, Cost(m.carriage))
	if buf := m.head; m.offset == len(buf.data) {
		m.head, m.offset = buf.next, 0
		buf.release()
	}
	if m.head == nil {
		st.in.first = m.next
		st.set.drop(m)
		return n
	}
	label := m.head.data[m.offset:]
	m.carriage, m.ppid = int(binary.NativeEndian.Uint32(label)), wire.PPID(binary.NativeEndian.Uint32(label[4:]))
	m.unread, m.offset = m.carriage, m.offset+labelSize
	return n
}
