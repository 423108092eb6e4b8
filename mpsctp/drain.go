package mpsctp

import (
	"context"
	"maps"
	"net"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
)

// Drain takes no new connections, waits until the others have ended, and closes the
// listener. Meanwhile their paths can still join and move, and Accept returns those whose
// handshakes had begun. If the context ends first, Drain aborts the connections that are
// left, and returns the context's error.
//
// With [Config.ServerID], new dialers get no answer and so go on trying, until the balancer
// sends them to another server. Without, they are refused.
func (l *Listener) Drain(ctx context.Context) error {
	defer l.wakeAtEnd(ctx)()
	l.mu.Lock()
	l.endpoint.Drain()
	for len(l.live)+len(l.pending) > 0 && ctx.Err() == nil {
		l.arrival.Wait()
	}
	left, unfinished := slices.Collect(maps.Keys(l.live)), len(l.live)+len(l.pending) > 0
	l.mu.Unlock()
	_ = l.Close()             // it may be closed already
	for _, sc := range left { // so that their ABORTs are repeated side by side
		sc.conn.do(func(core *assoc.Association) { core.Abort(net.ErrClosed) })
	}
	for _, sc := range left {
		<-sc.conn.gone
	}
	if unfinished {
		return &net.OpError{Op: "drain", Net: network, Addr: l.Addr(), Err: ctx.Err()}
	}
	return nil
}
