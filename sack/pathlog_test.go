package sack

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
)

// A log may forget, but only what it has reported often enough or has no room
// for; and it never names a PSN that did not arrive.
func TestPathLogAgainstAMap(t *testing.T) {
	script.Run(t, 60, func(t *testing.T, s *script.Script) {
		var log PathLog
		var highestAt time.Duration
		highest, reports := PSN(100), map[PSN]int{}
		for now := time.Duration(0); !s.Done() && now < 400; now++ {
			psn := highest + script.Pick(s, 1, 1, 1, 2, 3, -PSN(s.Below(12)))
			first := len(reports) == 0
			require.Equal(t, first || psn == highest+1, log.Add(now, psn))
			require.True(t, log.Has(psn) || len(log.runs) == maxRuns)
			require.False(t, log.Has(max(psn, highest)+1))
			reports[psn] += 0 // makes the entry, if there is none
			if first || psn > highest {
				highest, highestAt = psn, now
			}
			got, at, ok := log.Highest()
			require.True(t, ok && got == highest && at == highestAt)
			if s.OneIn(3) {
				checkReport(t, slices.Collect(log.Report()), reports, highest)
			}
		}
	})
}

func checkReport(t *testing.T, runs []Range[PSN], reports map[PSN]int, highest PSN) {
	require.Equal(t, highest, runs[0].Last)
	named := map[PSN]bool{}
	for _, r := range runs {
		for psn := r.First; psn <= r.Last; psn++ {
			if _, arrived := reports[psn]; !arrived {
				t.Fatalf("PSN %d never arrived", psn)
			}
			named[psn] = true
			reports[psn]++
		}
	}
	slices.Reverse(runs)
	require.Equal(t, runsOf(named), runs)
	for psn, count := range reports {
		if !named[psn] && count < repeats {
			t.Fatalf("PSN %d was forgotten after %d reports", psn, count)
		}
	}
}

func TestEmptyPathLog(t *testing.T) {
	var log PathLog
	_, _, ok := log.Highest()
	require.False(t, ok)
	require.Empty(t, slices.Collect(log.Report()))
}

func TestPathLogKeepsTheNewestRuns(t *testing.T) {
	var log PathLog
	for psn := range PSN(1000) {
		log.Add(0, 2*psn)
	}
	for range repeats {
		runs := slices.Collect(log.Report())
		require.Len(t, runs, maxRuns)
		require.EqualValues(t, 2*(1000-maxRuns), runs[maxRuns-1].First)
	}
	require.Equal(t, []Range[PSN]{{1998, 1998}}, slices.Collect(log.Report()))
}

func TestRunThatDidNotFitASackIsKept(t *testing.T) {
	var log PathLog
	log.Add(0, 1)
	log.Add(0, 3)
	for range 2 * repeats {
		for range log.Report() {
			break
		}
	}
	require.Equal(t, []Range[PSN]{{3, 3}, {1, 1}}, slices.Collect(log.Report()))
}
