package display

import (
	"errors"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	refreshPeriod = 200 * time.Millisecond
	// A rate is taken over rateSpan, and the time left over the steadier etaSpan.
	rateSpan, etaSpan = time.Second, 10 * time.Second
)

// Progress is how far a job is. It has an end if Total or Duration is set.
type Progress struct {
	Label string
	// Moved is the bytes that have crossed the network. Done, of Total, also
	// counts those that did not need to.
	Moved, Done, Total int64
	Duration           time.Duration
}

// Job is something to show while it runs.
type Job struct {
	Paths    func() []mpsctp.Path
	Progress func() Progress
	// Period is the time between lines where there is no terminal; zero is never.
	Period time.Duration
}

// Traffic returns the job of a connection that has no end in sight.
func Traffic(label string, conn *mpsctp.Conn) Job {
	return Job{Paths: conn.Paths, Progress: func() Progress {
		stats := conn.Stats()
		return Progress{Label: label, Moved: stats.BytesRead + stats.BytesWritten}
	}}
}

type panel struct {
	Job
	started, printed time.Time
	moved            meter
	paths            map[mpsctp.PathID]meter
}

// Show shows a job until hide is called.
func (c *Console) Show(job Job) (hide func()) {
	if c.style.Quiet || c.screen == nil && job.Period == 0 {
		return func() {}
	}
	now := time.Now()
	p := &panel{Job: job, started: now, printed: now, paths: map[mpsctp.PathID]meter{}}
	p.look(now)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.panels = append(c.panels, p)
	if !c.refreshing {
		c.refreshing = true
		time.AfterFunc(refreshPeriod, c.refresh)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.panels = slices.DeleteFunc(c.panels, func(other *panel) bool { return other == p })
		c.draw(nil)
	}
}

func (c *Console) refresh() {
	c.mu.Lock()
	defer c.mu.Unlock()
	var lines []string
	for _, p := range c.panels {
		now := time.Now()
		v := p.look(now)
		switch {
		case c.screen != nil:
			columns, _ := c.size()
			lines = append(lines, v.live(columns)...)
		case now.Sub(p.printed) >= p.Period:
			p.printed = now
			c.print(c.log, "progress", v.fields(), v.plain()...)
		}
	}
	c.draw(lines)
	c.refreshing = len(c.panels) > 0
	if c.refreshing {
		time.AfterFunc(refreshPeriod, c.refresh)
	}
}

func (p *panel) look(now time.Time) view {
	v := view{Progress: p.Progress(), elapsed: now.Sub(p.started)}
	p.moved = p.moved.add(now, v.Moved)
	v.rate, v.steadyRate = p.moved.rate(rateSpan), p.moved.rate(etaSpan)
	for _, path := range p.Paths() {
		if path.State == pathmgr.Closed && !errors.Is(path.Err, mpsctp.ErrQuotaSpent) {
			delete(p.paths, path.ID)
			continue
		}
		p.paths[path.ID] = p.paths[path.ID].add(now, path.BytesAcked+path.BytesReceived)
		v.paths = append(v.paths, pathView{path, p.paths[path.ID].rate(rateSpan)})
	}
	return v
}
