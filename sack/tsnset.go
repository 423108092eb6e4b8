package sack

import (
	"iter"
	"math/bits"

	"github.com/mpsctp/go-mpsctp/internal/ring"
)

const wordBits = 64

// TSNSet is a set that holds every TSN up to a cumulative point and some
// beyond it. It takes a bit for each TSN between that point and its highest,
// so the caller bounds that distance.
type TSNSet struct {
	cumulative, highest TSN
	// words starts with the word that holds cumulative+1.
	words ring.Queue[uint64]
}

// NewTSNSet returns the set of all TSNs up to and including cumulative.
func NewTSNSet(cumulative TSN) TSNSet {
	return TSNSet{cumulative: cumulative, highest: cumulative}
}

// Cumulative returns the TSN before the first missing one.
func (s *TSNSet) Cumulative() TSN { return s.cumulative }

// Highest returns the highest TSN in the set.
func (s *TSNSet) Highest() TSN { return s.highest }

// Has reports whether tsn is in the set.
func (s *TSNSet) Has(tsn TSN) bool {
	return tsn <= s.cumulative || tsn <= s.highest && s.word(tsn)>>(tsn%wordBits)&1 != 0
}

// Add puts tsn in the set.
func (s *TSNSet) Add(tsn TSN) {
	if tsn <= s.cumulative+1 {
		s.AddThrough(tsn)
		return
	}
	for s.words.Len() <= s.index(tsn) {
		s.words.Push(0)
	}
	*s.words.At(s.index(tsn)) |= 1 << (tsn % wordBits)
	s.highest = max(s.highest, tsn)
}

// AddThrough puts every TSN up to and including tsn in the set.
func (s *TSNSet) AddThrough(tsn TSN) {
	if tsn <= s.cumulative {
		return
	}
	s.highest = max(s.highest, tsn)
	next := s.NextMissing(tsn + 1)
	for range min(s.index(next), s.words.Len()) {
		s.words.Drop()
	}
	s.cumulative = next - 1
}

// NextMissing returns the lowest TSN from tsn on that is not in the set.
func (s *TSNSet) NextMissing(tsn TSN) TSN {
	return s.scan(max(tsn, s.cumulative+1), ^uint64(0))
}

// Runs yields, in ascending order, the runs above the cumulative point.
func (s *TSNSet) Runs() iter.Seq[Range[TSN]] {
	return func(yield func(Range[TSN]) bool) {
		for next := s.cumulative + 1; next <= s.highest; {
			first := s.scan(next, 0)
			next = s.NextMissing(first)
			if !yield(Range[TSN]{first, next - 1}) {
				return
			}
		}
	}
}

// scan returns the first TSN from tsn on whose bit differs from those of skip,
// or else the first one above highest.
func (s *TSNSet) scan(tsn TSN, skip uint64) TSN {
	for tsn <= s.highest {
		if differing := (s.word(tsn) ^ skip) >> (tsn % wordBits); differing != 0 {
			return tsn + TSN(bits.TrailingZeros64(differing))
		}
		tsn += wordBits - tsn%wordBits
	}
	return tsn
}

func (s *TSNSet) index(tsn TSN) int   { return int(tsn/wordBits - (s.cumulative+1)/wordBits) }
func (s *TSNSet) word(tsn TSN) uint64 { return *s.words.At(s.index(tsn)) }
