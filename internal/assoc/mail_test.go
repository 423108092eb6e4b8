package assoc_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// numbered returns a message of at least four bytes, all of which depend on n.
func numbered(n, size int) []byte {
	b := make([]byte, 0, size+3)
	for word := uint32(n); len(b) < size; word = word*1664525 + 1013904223 {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b[:size]
}

func openStream(t *testing.T, e *netsim.Endpoint) *stream.Stream {
	t.Helper()
	st, err := e.Streams().Open()
	require.NoError(t, err)
	return st
}

// batch is a run of numbered messages on one stream.
type batch struct {
	count, size int
	options     stream.Options
	// closing ends the stream behind them.
	closing bool
}

// post writes the batch as fast as the stream takes it.
func (b batch) post(t *testing.T, e *netsim.Endpoint, st *stream.Stream) {
	n, next := 0, numbered(0, b.size)
	e.Run(func() {
		for ; n < b.count; n, next = n+1, numbered(n+1, b.size) {
			if err := st.WriteMessage(next, b.options); errors.Is(err, stream.ErrWouldBlock) {
				return
			} else if err != nil {
				t.Fatalf("writing message %d: %v", n, err)
			}
		}
		if b.closing {
			st.CloseWrite()
		}
	})
}

// mailbox is what has been read from one stream.
type mailbox struct {
	*stream.Stream
	numbers []int
	last    stream.Info
	lastAt  time.Duration
	// end is the error that reading ended with.
	end error
	buf []byte
}

// collect reads all that it can, and checks that each message is intact.
func (m *mailbox) collect(t *testing.T, now time.Duration) {
	for m.end == nil {
		switch info, err := m.ReadMessage(m.buf); {
		case errors.Is(err, stream.ErrWouldBlock):
			return
		case errors.Is(err, io.ErrShortBuffer):
			m.buf = make([]byte, 2*info.Size)
		case err != nil:
			m.end = err
		default:
			n := int(binary.BigEndian.Uint32(m.buf))
			if !bytes.Equal(m.buf[:info.Size], numbered(n, info.Size)) {
				t.Fatalf("message %d of stream %d is damaged", n, m.ID)
			}
			m.numbers, m.last, m.lastAt = append(m.numbers, n), info, now
		}
	}
}

// mailroom accepts an endpoint's streams, and reads all but the neglected.
type mailroom struct {
	net       *netsim.Testbed
	boxes     []*mailbox
	neglected map[wire.StreamID]bool
	// shut stops all reading.
	shut bool
}

func newMailroom(t *testing.T, net *netsim.Testbed, e *netsim.Endpoint) *mailroom {
	r := &mailroom{net: net, neglected: map[wire.StreamID]bool{}}
	e.Run(func() {
		for st := e.Streams().Accept(); st != nil; st = e.Streams().Accept() {
			r.boxes = append(r.boxes, &mailbox{Stream: st})
		}
		for _, m := range r.boxes {
			if !r.neglected[m.ID] && !r.shut {
				m.collect(t, net.Now())
			}
		}
	})
	return r
}

// box returns the latest use of an id, or an empty box.
func (r *mailroom) box(id wire.StreamID) *mailbox {
	for i := len(r.boxes) - 1; i >= 0; i-- {
		if r.boxes[i].ID == id {
			return r.boxes[i]
		}
	}
	return &mailbox{}
}

// await runs the network until a stream has delivered count messages.
func (r *mailroom) await(t *testing.T, id wire.StreamID, count int) *mailbox {
	t.Helper()
	r.net.RunUntil(func() bool { return len(r.box(id).numbers) >= count }, 10*time.Minute)
	require.Equal(t, count, len(r.box(id).numbers), "messages on stream %d, which ended with %v", id, r.box(id).end)
	return r.box(id)
}

// awaitEOF runs the network until a stream has ended.
func (r *mailroom) awaitEOF(t *testing.T, id wire.StreamID) *mailbox {
	t.Helper()
	r.net.RunUntil(func() bool { return r.box(id).end != nil }, 10*time.Minute)
	require.Equal(t, io.EOF, r.box(id).end, "stream %d, after %d messages", id, len(r.box(id).numbers))
	return r.box(id)
}

// requireSequence checks that numbers is 0, 1, ... count-1.
func requireSequence(t *testing.T, count int, numbers []int) {
	t.Helper()
	require.Equal(t, count, len(numbers), "messages")
	for i, n := range numbers {
		if n != i {
			t.Fatalf("message %d came in place %d", n, i)
		}
	}
}

// dataIn decodes the data chunks of a packet.
func dataIn(p *netsim.Packet) (all []wire.Data) {
	for _, c := range chunksOf(p.Data) {
		var d wire.Data
		if (c.Type == wire.TypeData || c.Type == wire.TypeIData || c.Type == wire.TypePathData) && d.Parse(c) == nil {
			all = append(all, d)
		}
	}
	return all
}

// losing drops the packets with a data chunk that matches.
func losing(match func(wire.Data) bool) netsim.Filter {
	return func(p *netsim.Packet) bool {
		for _, d := range dataIn(p) {
			if match(d) {
				return false
			}
		}
		return true
	}
}

// losingFirst drops the first count packets with a chunk of a type.
func losingFirst(count int, t wire.ChunkType) netsim.Filter {
	return func(p *netsim.Packet) bool {
		if count == 0 || !carries(p, t) {
			return true
		}
		count--
		return false
	}
}

// unruly has two unequal links that lose, reorder and duplicate packets.
func unruly(seed uint64, loss float64) *netsim.Testbed {
	near, far := lossy(link(50*mbit, 5*ms), loss), lossy(link(50*mbit, 30*ms), loss)
	near.Duplicate, near.Reorder, near.ReorderDelay = 0.02, 0.02, 10*ms
	far.Duplicate = 0.02
	return netsim.NewTestbed(seed, near, far)
}
