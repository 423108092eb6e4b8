package stream

import (
	"cmp"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// Reassembly takes the cumulative TSN as proof that nothing before it is missing. A void
// chunk breaks that proof for its stream. So a stream with voids puts off all that rests
// on it, until their chunks have come again. Those then count by their first TSNs.

var voidPayload = make([]byte, 4)

// Void returns a chunk to take the TSN of c. Both must be released.
func (s *Set) Void(c *Chunk) Chunk {
	void := Chunk{Payload: voidPayload, Stream: c.Stream, Message: c.Message, FSN: c.FSN, PPID: c.PPID, Flags: c.Flags, Marks: c.Marks | wire.Void}
	s.count(&void, 1)
	c.Marks |= wire.Again
	return void
}

// voids is what a stream lacks although the cumulative TSN may have passed it.
type voids struct {
	tsns map[fragmentKey]sack.TSN
	// These have been put off: the TSNs to settle, and the last skip of each kind.
	unsettled []sack.TSN
	skips     []wire.Skip
}

func keyOf(d *wire.Data) fragmentKey {
	return fragmentKey{d.Stream, d.Flags&wire.Unordered != 0, d.Message, d.FSN}
}

// onVoid has nothing to note for a chunk that was made void before.
func (st *Stream) onVoid(tsn sack.TSN, d *wire.Data) {
	if d.Marks&wire.Again != 0 {
		return
	}
	if st.in.voids == nil {
		st.in.voids = &voids{tsns: map[fragmentKey]sack.TSN{}}
		st.set.withVoids++
	}
	if _, known := st.in.voids.tsns[keyOf(d)]; !known {
		st.in.voids.tsns[keyOf(d)] = tsn
		st.set.held += overhead
	}
}

// onAgain drops a chunk whose first transmission arrived before its void did.
func (st *Stream) onAgain(d *wire.Data) error {
	s, v := st.set, st.in.voids
	if v == nil || v.tsns[keyOf(d)] == 0 {
		return nil
	}
	tsn := v.tsns[keyOf(d)]
	if err := s.reassemble(st, tsn, d); err != nil {
		return err
	}
	delete(v.tsns, keyOf(d))
	s.held -= overhead
	v.settleLater(s, tsn)
	if len(v.tsns) == 0 {
		st.closeVoids()
	}
	return nil
}

// closeVoids does what has been put off.
func (st *Stream) closeVoids() {
	s, v := st.set, st.in.voids
	if v == nil {
		return
	}
	st.in.voids, s.withVoids, s.held = nil, s.withVoids-1, s.held-overhead*len(v.tsns)
	slices.SortFunc(v.unsettled, cmp.Compare)
	for _, tsn := range v.unsettled {
		if tsn <= s.cumulative {
			s.settle(tsn)
		}
	}
	for _, skip := range v.skips {
		s.skipThrough(st, skip.Message, skip.Unordered)
	}
}

// putsOff reports whether an entry's stream has voids, and so will settle it later.
func (s *Set) putsOff(tsn sack.TSN, entry unsettledEntry) bool {
	if s.withVoids == 0 {
		return false
	}
	st := s.stillReceivingOn(entry.key.stream)
	if entry.message != nil {
		st = entry.message.stream
	}
	if st == nil || st.in.voids == nil {
		return false
	}
	if tsn > s.cumulative { // or it is listed already
		st.in.voids.settleLater(s, tsn)
	}
	return true
}

// settleLater forgets the TSNs whose messages have been completed meanwhile, or a void that
// stays open would let the list grow for ever.
func (v *voids) settleLater(s *Set, tsn sack.TSN) {
	if len(v.unsettled) > 2*len(s.unsettled) {
		v.unsettled = slices.DeleteFunc(v.unsettled, func(tsn sack.TSN) bool {
			_, waits := s.unsettled[tsn]
			return !waits
		})
	}
	v.unsettled = append(v.unsettled, tsn)
}

func (v *voids) putOff(skip wire.Skip) {
	if i := slices.IndexFunc(v.skips, func(k wire.Skip) bool { return k.Unordered == skip.Unordered }); i < 0 {
		v.skips = append(v.skips, skip)
	} else if int32(skip.Message-v.skips[i].Message) > 0 {
		v.skips[i] = skip
	}
}
