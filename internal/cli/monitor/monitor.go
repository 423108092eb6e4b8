// Package monitor follows a program's connections. A connection gives each of
// its events only once, so the monitor takes them for all who want to know.
package monitor

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const samplePeriod = 100 * time.Millisecond

// Monitor is safe for concurrent use, once its fields are set.
type Monitor struct {
	// Trace, if set, gets every event, and samples of every path.
	Trace *trace.Writer
	// OnHealth, if set, is told when a path has failed or spent its quota, and when it works again.
	OnHealth func(mpsctp.Path)

	followers sync.WaitGroup
	mu        sync.Mutex
	last      trace.ConnID
	live      map[trace.ConnID]*mpsctp.Conn
}

// Watch follows a connection until it ends.
func (m *Monitor) Watch(conn *mpsctp.Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.live == nil {
		m.live = map[trace.ConnID]*mpsctp.Conn{}
	}
	m.last++
	id := m.last
	m.live[id] = conn
	m.followers.Go(func() {
		m.follow(id, conn)
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.live, id)
	})
}

// Live returns the connections that have not ended.
func (m *Monitor) Live() map[trace.ConnID]*mpsctp.Conn {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.live)
}

// Close aborts the connections that are left, and waits for their last events.
func (m *Monitor) Close() {
	for _, conn := range m.Live() {
		conn.Abort()
	}
	m.followers.Wait()
}

func (m *Monitor) follow(id trace.ConnID, conn *mpsctp.Conn) {
	if m.Trace != nil {
		ended := make(chan struct{})
		defer close(ended)
		m.followers.Go(func() { m.sample(id, conn, ended) })
	}
	failed := map[mpsctp.PathID]bool{}
	for {
		event, err := conn.NextEvent(context.Background())
		if err != nil {
			return
		}
		if m.Trace != nil {
			m.Trace.Event(id, event)
		}
		switch p := event.Path; {
		case p.State == pathmgr.Closed:
			delete(failed, p.ID)
			if errors.Is(p.Err, mpsctp.ErrQuotaSpent) && m.OnHealth != nil {
				m.OnHealth(p)
			}
		case p.State == pathmgr.Failed && !failed[p.ID], p.State == pathmgr.Active && failed[p.ID]:
			failed[p.ID] = !failed[p.ID]
			if m.OnHealth != nil {
				m.OnHealth(p)
			}
		}
	}
}

// sample takes one more at the end, which has the totals.
func (m *Monitor) sample(id trace.ConnID, conn *mpsctp.Conn, ended <-chan struct{}) {
	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for last := false; !last; {
		select {
		case <-ticker.C:
		case <-ended:
			last = true
		}
		m.Trace.Sample(id, time.Now(), conn.Paths())
	}
}
