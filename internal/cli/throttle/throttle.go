// Package throttle holds a writer to a rate.
package throttle

import (
	"context"
	"io"

	"golang.org/x/time/rate"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

// burstSeconds is how much of the rate may be written at once.
const burstSeconds = 0.02

type writer struct {
	ctx     context.Context
	w       io.Writer
	limiter *rate.Limiter
}

// Writer returns w, held to limit unless that is zero. A write may reach w in
// parts, and stops waiting when the context ends.
func Writer(ctx context.Context, w io.Writer, limit units.Rate) io.Writer {
	if limit == 0 {
		return w
	}
	perSecond := float64(limit) / 8
	return &writer{ctx, w, rate.NewLimiter(rate.Limit(perSecond), int(min(max(perSecond*burstSeconds, 1<<10), 1<<30)))}
}

func (t *writer) Write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		size := min(len(p)-n, t.limiter.Burst())
		if err = t.limiter.WaitN(t.ctx, size); err == nil {
			size, err = t.w.Write(p[n : n+size])
			n += size
		}
	}
	return n, err
}
