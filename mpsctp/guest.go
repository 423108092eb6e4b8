package mpsctp

import (
	"context"
	"fmt"
	"log/slog"
	"net"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// guest is a connection's place with the listener that hosts it.
type guest struct {
	*Listener
	conn  *Conn
	tag   wire.Tag
	inbox inbox
	// charged is the connection's part of the listener's memory. It is guarded
	// by the connection's lock.
	charged int64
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
func (g *guest) greet() {
	err := g.conn.handshake(context.Background())
	if logger := g.settings.Logger; err != nil && logger != nil {
		logger.Warn("mpsctp: handshake failed", slog.String("remote", g.conn.Paths()[0].Remote.String()), slog.Any("error", err))
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if err != nil {
		delete(g.pending, g)
	} else if g.err == nil {
		g.ready.Push(g)
		g.arrival.Broadcast()
	}
}

// charge keeps the listener's memory in bounds. From half of the limit on, the
// connections that hold more than an equal share stop growing. One that grows
// on regardless, past the limit, is ended.
func (g *guest) charge() {
	core := g.conn.core
	if !core.Opened() {
		return
	}
	var held int64
	if !core.Closed() {
		held = int64(core.Memory())
	}
	growth := held - g.charged
	total, limit := g.memory.Load(), g.settings.MaxMemory
	if g.charged = held; growth != 0 {
		total = g.memory.Add(growth)
	}
	share := limit / max(g.guests.Load(), 1)
	core.Streams().Squeeze(total > limit/2 && held > share/2)
	if total > limit && held > share && growth > 0 {
		core.Refuse(fmt.Errorf("%w: the listener is out of memory (Config.MaxMemory)", ErrLimit))
		g.conn.kick()
	}
}

func (g *guest) release() {
	g.mu.Lock()
	g.gate.Remove(g.tag)
	delete(g.live, g)
	last := g.err == net.ErrClosed && len(g.live) == 0 //nolint:errorlint // set by Close
	g.mu.Unlock()
	if g.guests.Add(-1); last {
		g.closeSockets()
	}
}
