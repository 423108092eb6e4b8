package pathmgr

import (
	"slices"
	"time"
)

// Standing is what a path is ranked by. Ranking comes before scheduling: it
// decides which paths a [Scheduler] is offered. It serves package mpsctp.
type Standing struct {
	State State
	// Validated is set once the peer has answered on the path.
	Validated bool
	// At most one of these is set, by the path's [Role].
	Overflow, Backup bool
	// Stalled is set while a tail probe is unanswered.
	Stalled bool
	// Silent is set if the path is out of use because answers stopped, and not
	// because it was closed or the system refuses to send on it.
	Silent bool
	// Timeouts counts the retransmission timeouts since the last answer.
	Timeouts    int
	SmoothedRTT time.Duration
}

// Ranked is a path of the caller's own type. Its zero value stands for no path.
type Ranked interface {
	comparable
	Standing() Standing
}

// tier orders the active paths. A path is used only if no lower tier has one.
type tier uint8

const (
	healthy tier = iota
	overflow
	stalled
	backup
	stalledBackup
	inactive
)

func (s Standing) tier() tier {
	switch {
	case s.State != Active:
		return inactive
	case s.Backup && s.Stalled:
		return stalledBackup
	case s.Backup:
		return backup
	case s.Stalled:
		return stalled
	case s.Overflow:
		return overflow
	}
	return healthy
}

// AppendUsable appends the paths that may carry data side by side. Those are the
// active ones; an overflow path, a stalled one or a backup counts only for want of a
// better one.
func AppendUsable[P Ranked](usable, paths []P) []P {
	start, best := len(usable), inactive
	for _, p := range paths {
		t := p.Standing().tier()
		if t < best {
			usable, best = usable[:start], t
		}
		if t == best && t != inactive {
			usable = append(usable, p)
		}
	}
	if best == inactive {
		return appendLastResort(usable, paths)
	}
	return usable
}

// AppendPrimary appends the one path that standard SCTP sends data on: the first
// that is active (RFC 9260, 6.4).
func AppendPrimary[P Ranked](usable, paths []P) []P {
	if i := slices.IndexFunc(paths, isActive[P]); i >= 0 {
		return append(usable, paths[i])
	}
	return appendLastResort(usable, paths)
}

// appendLastResort appends the silent path with the fewest timeouts, if there is
// one (RFC 7829, 3.2).
func appendLastResort[P Ranked](usable, paths []P) []P {
	best, fewest := -1, 0
	for i, p := range paths {
		if s := p.Standing(); s.Silent && (best < 0 || s.Timeouts < fewest) {
			best, fewest = i, s.Timeouts
		}
	}
	if best < 0 {
		return usable
	}
	return append(usable, paths[best])
}

// Quickest returns the active path with the shortest round trip, other than
// except. It takes only those that [AppendUsable] would.
func Quickest[P Ranked](paths []P, except P) (best P) {
	bestTier, shortest := inactive, time.Duration(0)
	for _, p := range paths {
		s := p.Standing()
		if t := s.tier(); p != except && (t < bestTier || t == bestTier && s.SmoothedRTT < shortest) {
			best, bestTier, shortest = p, t, s.SmoothedRTT
		}
	}
	return best
}

// ForControl returns the path for a control chunk that has been tried so often
// before. The first try takes the quickest path, and repeats take the active
// paths in turn. While none is active, all that ever worked take turns.
func ForControl[P Ranked](paths []P, tries int) (none P) {
	quickest := Quickest(paths, none)
	if quickest != none && tries == 0 {
		return quickest
	}
	var eligible []P
	for _, p := range paths {
		if s := p.Standing(); s.State == Active || quickest == none && s.Validated && s.State != Closed {
			eligible = append(eligible, p)
		}
	}
	if len(eligible) == 0 {
		return none
	}
	return eligible[tries%len(eligible)]
}

func isActive[P Ranked](p P) bool { return p.Standing().State == Active }
