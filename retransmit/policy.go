package retransmit

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/spec"
)

// Policy chooses the path for a retransmission. Connections share a Policy, so
// it should keep no state.
type Policy interface {
	// Choose returns an index into the candidates. If that path cannot send
	// yet, the retransmission waits, and Choose is asked again. Only the first
	// packet after a loss goes regardless (RFC 9260, 7.2.4).
	Choose(Request) int
}

// Request asks where lost data should go.
type Request struct {
	// Candidates are the usable paths. There is at least one.
	Candidates []Candidate
}

// Candidate describes a path to a Policy.
type Candidate struct {
	// Original marks the path that lost the data.
	Original bool
	// Ready is set if the path's window and pacing let it send now.
	Ready bool
	// Arrival is how long the data should take to arrive, waiting included.
	Arrival time.Duration
	// Window and Threshold are the congestion window and the slow-start
	// threshold, in bytes.
	Window, Threshold int
	// Loss is the recent share of data lost, from 0 to 1.
	Loss float64
}

// The policies. Where candidates tie, the one on which the data should arrive first is taken.
type (
	// Fastest, the default, takes the path on which the data should arrive first.
	Fastest struct{}
	// Same keeps to the path that lost the data, while that path is usable.
	Same struct{}
	// Alternate takes another path if there is one, as RFC 2960 does.
	Alternate struct{}
	// ASAP takes a path that can send now.
	ASAP struct{}
	// Cwnd takes the path with the largest congestion window.
	Cwnd struct{}
	// Ssthresh takes the path with the largest slow-start threshold.
	Ssthresh struct{}
	// LossRate takes the path that loses least.
	LossRate struct{}
)

// Choose implements Policy.
func (Fastest) Choose(r Request) int { return r.best(func(Candidate) float64 { return 0 }) }

// Choose implements Policy.
func (Same) Choose(r Request) int {
	return r.best(func(c Candidate) float64 { return oneIf(c.Original) })
}

// Choose implements Policy.
func (Alternate) Choose(r Request) int {
	return r.best(func(c Candidate) float64 { return oneIf(!c.Original) })
}

// Choose implements Policy.
func (ASAP) Choose(r Request) int { return r.best(func(c Candidate) float64 { return oneIf(c.Ready) }) }

// Choose implements Policy.
func (Cwnd) Choose(r Request) int {
	return r.best(func(c Candidate) float64 { return float64(c.Window) })
}

// Choose implements Policy.
func (Ssthresh) Choose(r Request) int {
	return r.best(func(c Candidate) float64 { return float64(c.Threshold) })
}

// Choose implements Policy.
func (LossRate) Choose(r Request) int { return r.best(func(c Candidate) float64 { return -c.Loss }) }

func (r Request) best(score func(Candidate) float64) (best int) {
	for i, c := range r.Candidates {
		lead := r.Candidates[best]
		if score(c) > score(lead) || score(c) == score(lead) && c.Arrival < lead.Arrival {
			best = i
		}
	}
	return best
}

func oneIf(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var policies = spec.Table[Policy]{
	"fastest":   func(*spec.Params) Policy { return Fastest{} },
	"same":      func(*spec.Params) Policy { return Same{} },
	"alternate": func(*spec.Params) Policy { return Alternate{} },
	"asap":      func(*spec.Params) Policy { return ASAP{} },
	"cwnd":      func(*spec.Params) Policy { return Cwnd{} },
	"ssthresh":  func(*spec.Params) Policy { return Ssthresh{} },
	"lossrate":  func(*spec.Params) Policy { return LossRate{} },
}

// ByName returns the policy with the given name: "fastest", "same",
// "alternate", "asap", "cwnd", "ssthresh" or "lossrate".
func ByName(name string) (Policy, error) { return policies.Lookup("retransmission policy", name) }

// Names returns the names that ByName knows.
func Names() []string { return policies.Names() }
