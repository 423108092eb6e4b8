package mpsctp

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// leastShare keeps every connection going, however little memory is free.
	leastShare = 8 << 10
	// spareBookkeeping is what a connection may have beyond what its data explains.
	spareBookkeeping = 64 << 10
)

// guest is a connection's place with the listener that hosts it.
type guest struct {
	*Listener
	conn  *Conn
	tag   wire.Tag
	inbox inbox

	// The rest is guarded by the connection's lock. held is the connection's
	// part of the listener's memory, and includes bookkeeping.
	held        int64
	bookkeeping int
	handedOver  bool
}

func newGuest(l *Listener, core *assoc.Association) *guest {
	g := &guest{Listener: l, tag: core.Tag()}
	g.conn = newConn(l.settings, core, g)
	g.conn.onSettle = func() {
		g.conn.collectEvents()
		g.charge()
	}
	g.inbox.drain = g.drain
	return g
}

// greet runs the connection's handshakes, and then offers it to Accept.
func (g *guest) greet(from netip.AddrPort) {
	err := g.conn.handshake(context.Background())
	if logger := g.settings.Logger; err != nil && logger != nil {
		logger.Warn("mpsctp: handshake failed", slog.String("remote", from.String()), slog.Any("error", err))
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.greeting.count(from.Addr(), -1)
	if err != nil {
		delete(g.pending, g)
	} else if g.err == nil {
		g.ready.Push(g)
		g.arrival.Broadcast()
	}
}

// charge keeps the listener's memory in bounds. From half of the limit on, each
// connection's buffers are capped at an equal share of what is still free. Data
// that does not fit is left for the peer to send again.
func (g *guest) charge() {
	core := g.conn.core
	if !core.Opened() {
		return
	}
	data, bookkeeping := core.Memory(), core.Bookkeeping()
	if core.Closed() && g.handedOver {
		data, bookkeeping = 0, 0
	}
	grew := bookkeeping > g.bookkeeping
	g.bookkeeping = bookkeeping
	free := g.settings.MaxMemory - g.hold(int64(data+bookkeeping))
	share := 0
	if free < g.settings.MaxMemory/2 {
		share = int(min(max(free/(g.holders.Load()+1), leastShare), math.MaxInt32))
	}
	core.Streams().Squeeze(share)
	// Streams without data are the one thing that no window holds back.
	if free < 0 && grew && (bookkeeping-spareBookkeeping)/4 > data {
		core.Refuse(fmt.Errorf("%w: the listener is out of memory (Config.MaxMemory)", ErrLimit))
		g.conn.kick()
	}
}

// hold sets the connection's part of the listener's memory, and returns the total.
func (g *guest) hold(size int64) int64 {
	before := g.held
	g.held = size
	switch {
	case size == before:
		return g.memory.Load()
	case before == 0:
		g.holders.Add(1)
	case size == 0:
		g.holders.Add(-1)
	}
	return g.memory.Add(size - before)
}

// handOver notes that the listener no longer keeps the connection for Accept.
// What it holds when it ends is then the application's to read or drop.
func (g *guest) handOver() {
	g.conn.mu.Lock()
	defer g.conn.mu.Unlock()
	g.handedOver = true
	g.charge()
}

func (g *guest) release() {
	g.mu.Lock()
	g.endpoint.Remove(g.tag)
	delete(g.live, g)
	last := g.err == net.ErrClosed && len(g.live) == 0 //nolint:errorlint // set by Close
	g.mu.Unlock()
	if last {
		g.closeSockets()
	}
}
