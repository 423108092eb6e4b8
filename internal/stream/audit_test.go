package stream

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"
)

// totals are the running sums that a Set keeps.
type totals struct{ held, claimed, backlog, backlogged, slots, buffered, unsent, sendable, dormant, live int }

func (s *Set) totals() totals {
	return totals{s.held, s.claimedCost, s.backlog, s.backlogged, s.slots, s.buffered, s.unsent, s.sendable, s.dormant, s.live}
}

// audit counts everything afresh. Claimed are the streams the application has.
func audit(t testing.TB, s *Set, claimed []*Stream) {
	var sum totals
	for _, st := range claimed {
		sum.addStream(t, st)
	}
	for i := range s.arrivals.Len() {
		if st := *s.arrivals.At(i); !st.claimed {
			sum.addStream(t, st)
		}
	}
	for _, m := range s.awaited {
		sum.addMessage(m)
	}
	for _, f := range s.loose {
		sum.held += Cost(len(f.buf.data))
	}
	if sum != s.totals() {
		t.Fatalf("the set says %+v, but holds %+v", s.totals(), sum)
	}
}

func (sum *totals) addStream(t testing.TB, st *Stream) {
	in, out, backlog := &st.in, &st.out, 0
	for m := in.first; m != nil; m = m.next {
		backlog += sum.addMessage(m)
	}
	for _, m := range []*message{in.partialOrdered, in.partialUnordered} {
		if m != nil {
			backlog += m.cost - m.claimed
		}
	}
	for i := range in.waiting.Len() {
		if m := *in.waiting.At(i); m != nil {
			sum.addMessage(m)
		}
	}
	if backlog != in.backlog {
		t.Fatalf("stream %d says its backlog is %d, but it is %d", st.ID, in.backlog, backlog)
	}
	if m := in.front(); in.blocked && m != nil && (m.complete || m.claimed < m.cost) {
		t.Fatalf("the reader of stream %d was not woken", st.ID)
	}
	unsent := 0
	for i := range out.queue.Len() {
		unsent += len(out.queue.At(i).data)
	}
	if out.turn == inTurn {
		sum.sendable += unsent
	}
	if in.voids != nil {
		sum.held += overhead * len(in.voids.tsns)
	}
	if !in.ended || !out.reset {
		sum.live++
	}
	if out.writer == dormant {
		sum.dormant++
	}
	sum.backlog += backlog
	sum.backlogged += min(backlog, 1)
	sum.slots += in.waiting.Cap()
	sum.unsent += unsent
	sum.buffered += unsent + overhead*out.queue.Len() + out.outstanding
}

func (sum *totals) addMessage(m *message) (held int) {
	for buf := m.head; buf != nil && m.frontSize == 0; buf = buf.next {
		held += Cost(len(buf.data))
	}
	if m.frontSize > 0 {
		held = trainCost(m)
	}
	held -= m.claimed
	sum.held += held
	sum.claimed += m.claimed
	return held
}

func trainCost(m *message) int {
	cost, start := Cost(m.frontSize), m.offset+m.unread
	for buf := m.head; buf != nil; buf, start = buf.next, 0 {
		for rest := buf.data[start:]; len(rest) > 0; {
			size := int(binary.NativeEndian.Uint32(rest))
			cost, rest = cost+Cost(size), rest[recordHeaderSize+size:]
		}
	}
	return cost
}

func requireEmpty(t testing.TB, s *Set) {
	t.Helper()
	s.Trim()
	require.Equal(t, totals{live: s.live}, s.totals())
	require.Zero(t, len(s.awaited)+len(s.loose)+len(s.unsettled)+len(s.lines)+len(s.parked))
}
