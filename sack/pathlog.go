package sack

import (
	"iter"
	"slices"
	"time"
)

const (
	// maxRuns bounds a log, and so the blocks in a SACK.
	maxRuns = 64
	// repeats is how many SACKs name a run after it last grew. A run that is
	// forgotten too soon costs a needless retransmission and nothing else,
	// since a SACK says only what did arrive.
	repeats = 8
)

// PathLog records which PSNs arrived on one path, as runs of consecutive
// numbers. A retransmission takes a new PSN, so the gap that a loss leaves never
// closes, and the log keeps only the recent runs.
type PathLog struct {
	runs      []run // ascending
	highestAt time.Duration
}

type run struct {
	Range[PSN]
	reports int
}

// Highest returns the highest PSN and when it arrived, if any did.
func (l *PathLog) Highest() (psn PSN, at time.Duration, ok bool) {
	if len(l.runs) == 0 {
		return 0, 0, false
	}
	return l.runs[len(l.runs)-1].Last, l.highestAt, true
}

// Has reports whether psn is in a run that the log still keeps.
func (l *PathLog) Has(psn PSN) bool {
	i := len(l.runs) - 1
	for i >= 0 && l.runs[i].First > psn {
		i--
	}
	return i >= 0 && psn <= l.runs[i].Last
}

// Add records psn, and reports whether it directly follows the highest so far.
func (l *PathLog) Add(now time.Duration, psn PSN) (inOrder bool) {
	above := len(l.runs) // the index of the first run above psn
	for above > 0 && l.runs[above-1].First > psn {
		above--
	}
	if above > 0 && psn <= l.runs[above-1].Last {
		return false
	}
	highest := above == len(l.runs)
	if highest {
		l.highestAt = now
	}
	joinsBelow := above > 0 && l.runs[above-1].Last+1 == psn
	joinsAbove := !highest && l.runs[above].First-1 == psn
	switch {
	case joinsBelow && joinsAbove:
		l.runs[above-1] = run{Range: Range[PSN]{l.runs[above-1].First, l.runs[above].Last}}
		l.runs = slices.Delete(l.runs, above, above+1)
	case joinsBelow:
		l.runs[above-1].Last, l.runs[above-1].reports = psn, 0
	case joinsAbove:
		l.runs[above].First, l.runs[above].reports = psn, 0
	default:
		l.runs = slices.Insert(l.runs, above, run{Range: Range[PSN]{psn, psn}})
		if len(l.runs) > maxRuns {
			l.runs = slices.Delete(l.runs, 0, 1)
		}
	}
	return highest && (joinsBelow || len(l.runs) == 1)
}

// Report yields the runs for one SACK, highest first, and forgets those that
// have been reported often enough.
func (l *PathLog) Report() iter.Seq[Range[PSN]] {
	return func(yield func(Range[PSN]) bool) {
		stale := 0
		for stale < len(l.runs)-1 && l.runs[stale].reports >= repeats {
			stale++
		}
		l.runs = slices.Delete(l.runs, 0, stale)
		for i := len(l.runs) - 1; i >= 0; i-- {
			l.runs[i].reports = min(l.runs[i].reports+1, repeats)
			if !yield(l.runs[i].Range) {
				return
			}
		}
	}
}
