package sack

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
)

// runsOf returns the ascending runs of a set.
func runsOf[N TSN | PSN](set map[N]bool) (runs []Range[N]) {
	for _, n := range slices.Sorted(maps.Keys(set)) {
		if last := len(runs) - 1; last >= 0 && runs[last].Last+1 == n {
			runs[last].Last = n
		} else {
			runs = append(runs, Range[N]{n, n})
		}
	}
	return runs
}

func TestTSNSetAgainstAMap(t *testing.T) {
	script.Run(t, 60, func(t *testing.T, s *script.Script) {
		cumulative := 1<<32 - TSN(s.Below(200))
		set, above := NewTSNSet(cumulative), map[TSN]bool{}
		near := func() TSN { return cumulative - 2 + TSN(s.Below(script.Pick(s, 8, 70, 400))) }
		has := func(tsn TSN) bool { return tsn <= cumulative || above[tsn] }
		for !s.Done() {
			tsn := near()
			if s.OneIn(16) {
				set.AddThrough(tsn)
				cumulative = max(cumulative, tsn)
			} else {
				for i := range script.Pick[TSN](s, 1, 1, 1, 1, 1, 1, 3, 130) {
					set.Add(tsn + i)
					above[tsn+i] = true
				}
			}
			for above[cumulative+1] {
				cumulative++
			}
			maps.DeleteFunc(above, func(tsn TSN, _ bool) bool { return tsn <= cumulative })

			runs, highest := runsOf(above), cumulative
			if len(runs) > 0 {
				highest = runs[len(runs)-1].Last
			}
			probe := near()
			missing := probe
			for has(missing) {
				missing++
			}
			require.Equal(t, runs, slices.Collect(set.Runs()))
			require.Equal(t, []TSN{cumulative, highest, missing}, []TSN{set.Cumulative(), set.Highest(), set.NextMissing(probe)})
			require.Equal(t, has(probe), set.Has(probe))
			require.LessOrEqual(t, set.words.Len(), int(highest-cumulative)/wordBits+2)
		}
	})
}

func TestTSNsInOrderTakeNoMemory(t *testing.T) {
	set := NewTSNSet(0)
	for tsn := range TSN(1000) {
		set.Add(tsn)
	}
	set.AddThrough(1 << 40)
	require.EqualValues(t, uint64(1<<40), set.Cumulative())
	require.Zero(t, set.words.Cap())
}
