package speedtest

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// usage is what the sending side has seen of each path during a test.
type usage map[mpsctp.PathID]use

type use struct {
	// acked and lost are the path's counters at the start, until finish makes
	// them the test's.
	acked, lost int64
	// rtt is the mean of so many readings.
	rtt      time.Duration
	readings int
}

func startUsage(paths []mpsctp.Path) usage {
	uses := usage{}
	for _, p := range paths {
		uses[p.ID] = use{acked: p.BytesAcked, lost: p.BytesLost}
	}
	return uses
}

func (uses usage) readRTTs(paths []mpsctp.Path) {
	for _, p := range paths {
		u := uses[p.ID]
		if p.State == pathmgr.Active {
			u.readings++
			u.rtt += (p.RTT - u.rtt) / time.Duration(u.readings)
			uses[p.ID] = u
		}
	}
}

func (uses usage) ackedSoFar(paths []mpsctp.Path) (bytes int64) {
	for _, p := range paths {
		bytes += max(p.BytesAcked-uses[p.ID].acked, 0)
	}
	return bytes
}

// usageAsReceived is the receiving side's best guess.
func usageAsReceived(before, after []mpsctp.Path) usage {
	uses := usage{}
	for _, p := range before {
		uses[p.ID] = use{acked: p.BytesReceived}
	}
	for _, p := range after {
		uses[p.ID] = use{acked: max(p.BytesReceived-uses[p.ID].acked, 0), rtt: p.RTT}
	}
	return uses
}

func (uses usage) finish(paths []mpsctp.Path) {
	uses.readRTTs(paths)
	for _, p := range paths {
		u := uses[p.ID]
		u.acked, u.lost = max(p.BytesAcked-u.acked, 0), max(p.BytesLost-u.lost, 0) // an id can be used again
		uses[p.ID] = u
	}
}

func (uses usage) body() frame.Body {
	body := frame.Body{}.Int(int64(len(uses)))
	for id, u := range uses {
		body = body.Int(int64(id)).Int(u.acked).Int(u.lost).Int(int64(u.rtt))
	}
	return body
}

func parseUsage(f *frame.Frame) (usage, error) {
	uses := usage{}
	for range f.Between(0, math.MaxUint8+1) {
		id := mpsctp.PathID(f.Between(0, math.MaxUint8))
		uses[id] = use{acked: f.Count(), lost: f.Count(), rtt: time.Duration(f.Count())}
	}
	return uses, f.Err()
}

// divide shares out the total. The paths' own counts include headers and copies,
// and would add up to more.
func (uses usage) divide(total units.Rate, paths []mpsctp.Path) (results []PathResult) {
	var all float64
	for _, p := range paths {
		all += float64(uses[p.ID].acked)
	}
	for _, p := range paths {
		u := uses[p.ID]
		if acked, lost := float64(u.acked), float64(u.lost); acked > 0 || p.State != pathmgr.Closed {
			results = append(results, PathResult{p, total * units.Rate(acked/max(all, 1)), u.rtt, lost / max(acked+lost, 1)})
		}
	}
	return results
}
