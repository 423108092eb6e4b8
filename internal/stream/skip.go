package stream

import "github.com/mpsctp/go-mpsctp/internal/wire"

// A standard sender whose SACK was lost lists a stream in its next FORWARD-TSN
// again (RFC 3758, 3.5, C4), even if the stream has been reset meanwhile. Nothing
// tells that from a skip of the same number in the id's next use. So such a skip
// is believed only when a later message shows that the number will not come.

// sequence names a stream's ordered messages, or its unordered ones.
type sequence struct {
	stream    wire.StreamID
	unordered bool
}

// skips is the last skip of each sequence, as it came on the wire: in the id's
// present use, and in those before.
type skips struct{ present, former map[sequence]wire.MessageID }

func (k *skips) note(skip wire.Skip) {
	if k.present == nil {
		k.present, k.former = map[sequence]wire.MessageID{}, map[sequence]wire.MessageID{}
	}
	k.present[sequence{skip.Stream, skip.Unordered}] = skip.Message
}

func (k *skips) onReset(id wire.StreamID) {
	for _, seq := range [...]sequence{{id, false}, {id, true}} {
		if last, ok := k.present[seq]; ok {
			k.former[seq] = last
			delete(k.present, seq)
		}
	}
}

func (s *Set) mayBeStale(skip wire.Skip) bool {
	if last, ok := s.skips.former[sequence{skip.Stream, skip.Unordered}]; !ok || last != skip.Message {
		return false
	}
	st := s.stillReceivingOn(skip.Stream)
	return st == nil || skip.Unordered || s.doubtsSkip(st)
}

// Skip gives up a stream's messages up to one that the peer abandoned. It
// follows the Advance for the same chunk.
func (s *Set) Skip(skip wire.Skip) error {
	if s.mayBeStale(skip) {
		return nil
	}
	st, err := s.receiving(skip.Stream)
	if err != nil {
		return err
	}
	if !s.cfg.Windowed { // the extension forbids a reset that runs ahead of a skip
		s.skips.note(skip)
	}
	if !s.cfg.Interleaved {
		skip.Message = st.in.widen(skip.Message, s.advanced)
	}
	if st.in.voids != nil {
		st.in.voids.putOff(skip)
	} else {
		s.skipThrough(st, skip.Message, skip.Unordered)
	}
	return nil
}

func (s *Set) skipThrough(st *Stream, last wire.MessageID, unordered bool) {
	in := &st.in
	s.dropOrphans(func(k fragmentKey) bool {
		return k.stream == st.ID && k.unordered == unordered && int32(last-k.message) >= 0
	})
	if m := *in.partial(unordered); m != nil && (int32(last-m.id) >= 0 || in.passed(m)) {
		s.drop(m)
	}
	if unordered || int32(last-in.next) < 0 {
		return
	}
	for in.next != last+1 && in.waiting.Len() > 0 {
		s.passSlot(st)
	}
	in.next = last + 1
	s.releaseInOrder(st)
	s.wake(st) // a partial message may have come to the front
}

// doubtsSkip reports whether a stream may be waiting for a message whose skip was
// not believed.
func (s *Set) doubtsSkip(st *Stream) bool {
	last, ok := s.skips.former[sequence{stream: st.ID}]
	return ok && int32(last-st.in.next) >= 0 && !st.in.ended
}

// confirmSkip takes a message before whose TSN nothing is missing.
func (s *Set) confirmSkip(m *message) {
	if st := m.stream; !m.unordered && s.doubtsSkip(st) && int32(m.id-st.in.next) > 0 {
		s.skipThrough(st, m.id-1, false)
	}
}
