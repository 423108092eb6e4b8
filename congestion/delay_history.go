package congestion

import "time"

const (
	delayBin  = 50 * time.Millisecond
	delayBins = 64
	// minCommonBins is the least history that two paths are compared over.
	minCommonBins = 6
)

// delayHistory is a path's recent round-trip times, averaged by time of sending.
//
// RFC 8382 compares summary statistics, since its flows may end on different
// hosts. The paths of an association share a clock, so their delays can be
// compared directly, which takes a second or so rather than ten.
type delayHistory struct {
	bins   [delayBins]float32 // seconds; zero where there was no sample
	newest int64
	count  float32
}

func (h *delayHistory) add(a Ack) {
	bin := int64(a.SentAt / delayBin)
	if a.RTT == 0 || bin < h.newest {
		return
	}
	h.newest = max(h.newest, bin-delayBins)
	for h.newest < bin {
		h.newest++
		h.bins[h.newest%delayBins], h.count = 0, 0
	}
	h.count++
	mean := &h.bins[bin%delayBins]
	*mean += (float32(a.RTT.Seconds()) - *mean) / h.count
}

// sharesQueue reports whether two paths' delays move together and by the same
// amounts, as they do at a shared bottleneck. If they have hardly moved, it
// returns the earlier answer, before.
func (h *delayHistory) sharesQueue(other *delayHistory, before bool) bool {
	var own, theirs, apart moments
	for bin := max(h.newest, other.newest, delayBins-1) - delayBins + 1; bin < min(h.newest, other.newest); bin++ {
		if a, b := float64(h.bins[bin%delayBins]), float64(other.bins[bin%delayBins]); a > 0 && b > 0 {
			own.add(a)
			theirs.add(b)
			apart.add(a - b)
		}
	}
	const noise = 0.002 * 0.002
	movement := own.variance() + theirs.variance()
	if apart.n < minCommonBins || movement < 2*noise {
		return before
	}
	// Independent queues give a ratio of about one.
	if before {
		return apart.variance() < 0.4*movement
	}
	return apart.variance() < 0.1*movement
}

type moments struct{ n, sum, squares float64 }

func (m *moments) add(x float64) { m.n, m.sum, m.squares = m.n+1, m.sum+x, m.squares+x*x }

func (m *moments) variance() float64 {
	if m.n == 0 {
		return 0
	}
	return m.squares/m.n - (m.sum/m.n)*(m.sum/m.n)
}
