package ring

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
)

func TestQueueAgainstASlice(t *testing.T) {
	script.Run(t, 30, func(t *testing.T, s *script.Script) {
		var q Queue[int]
		var want []int
		for n := 1; !s.Done(); n++ {
			switch op := s.Below(16); {
			case op < 8:
				q.Push(n)
				want = append(want, n)
			case op < 9:
				require.Zero(t, *q.Extend(), "a removed item was left behind")
				*q.Back(), want = n, append(want, n)
			case op < 14 && len(want) > 0:
				require.Equal(t, want[0], q.Pop())
				want = want[1:]
			case op < 15:
				from := s.Below(len(want) + 1)
				to := from + s.Below(len(want)-from+1)
				q.Delete(from, to)
				want = slices.Delete(want, from, to)
			default:
				q.Trim()
				require.Equal(t, len(want) == 0, q.Cap() == 0)
			}
			got := make([]int, q.Len())
			for i := range got {
				got[i] = *q.At(i)
			}
			require.True(t, slices.Equal(want, got), "want %v, got %v", want, got)
		}
	})
}
