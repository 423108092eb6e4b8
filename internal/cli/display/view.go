package display

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// longestETA is where an estimate stops meaning anything.
const longestETA = 100 * time.Hour

// view is a job at one moment.
type view struct {
	Progress
	elapsed          time.Duration
	rate, steadyRate units.Rate
	paths            []pathView
}

type pathView struct {
	mpsctp.Path
	rate units.Rate // of both directions
}

func (v view) hasEnd() bool { return v.Total > 0 || v.Duration > 0 }

// share is that of whichever end is nearer.
func (v view) share() (share float64) {
	if v.Total > 0 {
		share = float64(v.Done) / float64(v.Total)
	}
	if v.Duration > 0 {
		share = max(share, float64(v.elapsed)/float64(v.Duration))
	}
	return min(max(share, 0), 1)
}

func (v view) eta() (seconds float64, known bool) {
	seconds = math.Inf(1)
	if v.Total > 0 && v.steadyRate > 0 {
		seconds = 8 * float64(v.Total-v.Done) / float64(v.steadyRate)
	}
	if v.Duration > 0 {
		seconds = min(seconds, (v.Duration - v.elapsed).Seconds())
	}
	return math.Ceil(max(seconds, 0)), seconds < longestETA.Seconds()
}

// figures keep their width as they change, so that the line stands still.
func (v view) figures() string {
	amount := fmt.Sprintf("%8v", units.Size(v.Moved))
	if v.Total > 0 {
		amount = fmt.Sprintf("%8v of %v", units.Size(v.Done), units.Size(v.Total))
	}
	if !v.hasEnd() {
		return fmt.Sprintf("%s  %12v", amount, v.rate)
	}
	eta := "-"
	if seconds, known := v.eta(); known {
		eta = (time.Duration(seconds) * time.Second).String()
	}
	return fmt.Sprintf("%3d%%  %s  %12v  ETA %-6s", int(100*v.share()), amount, v.rate, eta)
}

func (v view) plain() []string { return v.withPaths(strings.TrimRight(v.Label+": "+v.figures(), " ")) }

func (v view) live(columns int) []string {
	const widestBar = 40
	figures := v.figures()
	width := min(columns-len(figures)-len("[] "), widestBar)
	if !v.hasEnd() || width <= 0 {
		return v.withPaths(v.Label, figures)
	}
	full := int(v.share() * float64(width))
	return v.withPaths(v.Label, "["+strings.Repeat("=", full)+strings.Repeat(" ", width-full)+"] "+figures)
}

func (v view) withPaths(lines ...string) []string {
	for _, p := range v.paths {
		// Only the side that sends the data sees its losses.
		loss := "-"
		if p.BytesSent > p.BytesReceived/4 {
			loss = fmt.Sprintf("%.1f%%", 100*p.Loss)
		}
		state := p.State.String()
		if errors.Is(p.Err, mpsctp.ErrQuotaSpent) {
			state = "spent"
		} else if p.Role != pathmgr.Ordinary && p.Err == nil {
			state = p.Role.String()
		}
		lines = append(lines, fmt.Sprintf("  %-7s %12v  rtt %8s  loss %5s  %s%s", state, p.rate, Milliseconds(p.RTT), loss, Route(p.Path), p.cost()))
	}
	return lines
}

// cost is for the links whose bytes the user minds.
func (p pathView) cost() (text string) {
	switch {
	case p.Quota > 0:
		text = fmt.Sprintf("  spent %v of %v", units.Size(p.Spent), units.Size(p.Quota))
	case p.Role != pathmgr.Ordinary || p.RateCap > 0:
		text = fmt.Sprintf("  spent %v", units.Size(p.Spent))
	}
	if p.RateCap > 0 {
		text += fmt.Sprintf(", cap %v", units.Rate(8*p.RateCap))
	}
	return text
}

func (v view) fields() Fields {
	type pathFields struct {
		trace.Path
		Rate float64 `json:"rate_bps"`
	}
	paths := make([]pathFields, len(v.paths))
	for i, p := range v.paths {
		paths[i] = pathFields{trace.PathOf(p.Path), math.Round(float64(p.rate))}
	}
	fields := Fields{"label": v.Label, "moved_bytes": v.Moved, "rate_bps": math.Round(float64(v.rate)), "paths": paths}
	if v.Total > 0 {
		fields["done_bytes"], fields["total_bytes"] = v.Done, v.Total
	}
	if seconds, known := v.eta(); known {
		fields["eta_seconds"] = seconds
	}
	return fields
}

// Route names a path by its ends.
func Route(p mpsctp.Path) string {
	route := fmt.Sprintf("%s > %v", cmp.Or(p.Interface, p.Local.Addr().String()), p.Remote)
	if p.TCP {
		route += " (TCP)"
	}
	return route
}

// Milliseconds prints a round-trip time.
func Milliseconds(d time.Duration) string { return fmt.Sprintf("%.1f ms", d.Seconds()*1e3) }
