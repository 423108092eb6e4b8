// Package experiments holds the lab's named experiments, which repeat those of
// the theses. docs/results.md discusses them, and go generate rewrites its tables.
package experiments

//go:generate go run ./update ../../../../docs/results.md

import (
	"fmt"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

// All lists the experiments, in the order of docs/results.md.
var All = []lab.Experiment{
	flowDivision, liveDivision, cmtRules, againstCMT, lostSacks, pathSelection,
	berpTransfers, threeProtocols, berpFairness, delayDifference, targetDelay,
	rbccWired, rbccWireless, switchPath,
	stpdQueue, stpdLoss, stpdCoexistence,
	xcpLaws, wficcQueue, wficcNotification, wficcAdaptation,
}

// Named returns the experiments of the given names, or all if there are none.
func Named(names ...string) (chosen []lab.Experiment, err error) {
	if len(names) == 0 {
		return All, nil
	}
	for _, name := range names {
		i := slices.IndexFunc(All, func(e lab.Experiment) bool { return e.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("no experiment is called %q", name)
		}
		chosen = append(chosen, All[i])
	}
	return chosen, nil
}

const (
	ms     = units.Millisecond
	second = units.Second
	kbit   = units.Kbit
	mbit   = units.Mbit
)

// figures are a thesis's, by the name of the measure.
type figures = map[string]float64

// keys formats the keys of a case.
func keys(values ...any) (texts []string) {
	for _, v := range values {
		texts = append(texts, fmt.Sprint(v))
	}
	return texts
}

func percent(p float64) units.Share { return units.Share(p / 100) }

func measure(name string, decimals int, of func(*lab.Result) float64) lab.Measure {
	return lab.Measure{Name: name, Decimals: decimals, Of: of}
}

// goodput is that of one flow.
func goodput(name string, flow int) lab.Measure {
	return measure(name+", Mbit/s", 2, func(r *lab.Result) float64 { return float64(r.Flows[flow].Goodput / mbit) })
}

// goodputShare is the flows' user data, as a share of a capacity.
func goodputShare(capacity units.Rate) lab.Measure {
	return measure("Goodput, %", 1, func(r *lab.Result) float64 { return float64(100 * r.Goodput() / capacity) })
}

var (
	transferTime = measure("Transfer, s", 0, func(r *lab.Result) float64 { return r.Flows[0].Transfer })
	fairness     = measure("Fairness", 3, (*lab.Result).Fairness)
)
