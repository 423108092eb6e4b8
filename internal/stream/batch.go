package stream

import (
	"encoding/binary"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// A batch is a run of whole messages that arrived in order, as nearly all do.
// They lie back to back in a few buffers, each after a header with its size and
// PPID. One message value stands for the whole batch in the stream's queue, and
// describes the first unread message.

const recordHeaderSize = 8

// appendToBatch delivers a whole message that is its stream's next.
func (s *Set) appendToBatch(st *Stream, d *wire.Data) {
	in, size := &st.in, len(d.Payload)
	m := in.last
	if in.first == nil || m.frontSize == 0 {
		m = messagePool.Get().(*message)
		m.stream, m.complete, m.frontSize, m.unread, m.ppid, m.offset = st, true, size, size, d.PPID, recordHeaderSize
		s.makeReady(m)
	}
	if m.tail == nil || m.tail.room() < recordHeaderSize+size {
		// Buffers grow with the batch, so that a short one wastes little.
		buf := newBuffer(max(recordHeaderSize+size, 2*m.total))
		if m.tail == nil {
			m.head = buf
		} else {
			m.tail.next = buf
		}
		m.tail = buf
	}
	b := binary.NativeEndian.AppendUint32(m.tail.data, uint32(size))
	m.tail.data = append(binary.NativeEndian.AppendUint32(b, uint32(d.PPID)), d.Payload...)
	m.total, m.cost = min(m.total+recordHeaderSize+size, maxBufferSize), m.cost+Cost(size)
	s.held += Cost(size)
	s.addBacklog(st, Cost(size))
	s.passSlot(st)
	s.releaseInOrder(st)
}

// readFromBatch reads from a batch's first message.
func (st *Stream) readFromBatch(m *message, p []byte) int {
	n := copy(p, m.head.data[m.offset:][:m.unread])
	m.offset, m.unread, st.in.reading = m.offset+n, m.unread-n, m
	if m.unread > 0 {
		return n
	}
	m.cost -= Cost(m.frontSize)
	st.set.vacate(st, Cost(m.frontSize))
	if buf := m.head; m.offset == len(buf.data) {
		m.head, m.offset = buf.next, 0
		buf.release()
	}
	if m.head == nil {
		st.in.first = m.next
		st.set.drop(m)
		return n
	}
	header := m.head.data[m.offset:]
	m.frontSize, m.ppid = int(binary.NativeEndian.Uint32(header)), wire.PPID(binary.NativeEndian.Uint32(header[4:]))
	m.unread, m.offset = m.frontSize, m.offset+recordHeaderSize
	return n
}
