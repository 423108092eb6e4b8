package congestion

import "slices"

// pathTable holds a controller's state for each path that is up.
type pathTable[P any] struct {
	byID []*P
	// all is in order of arrival, so that sums come out the same on each run.
	all []*P
}

func (t *pathTable[P]) add(id PathID, p *P) {
	for len(t.byID) <= int(id) {
		t.byID = append(t.byID, nil)
	}
	t.byID[id], t.all = p, append(t.all, p)
}

// OnPathDown implements Controller.
func (t *pathTable[P]) OnPathDown(e PathDown) {
	t.all = slices.DeleteFunc(t.all, func(p *P) bool { return p == t.byID[e.Path] })
	t.byID[e.Path] = nil
}

func (t *pathTable[P]) sum(term func(*P) float64) (total float64) {
	for _, p := range t.all {
		total += term(p)
	}
	return total
}

func (t *pathTable[P]) max(term func(*P) float64) (highest float64) {
	for _, p := range t.all {
		highest = max(highest, term(p))
	}
	return highest
}
