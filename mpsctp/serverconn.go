package mpsctp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// minShare keeps every connection going, however little memory is free.
	minShare = 8 << 10
	// spareBookkeeping is the memory for streams that a connection may use, however
	// little data it holds.
	spareBookkeeping = 64 << 10
)

// serverConn is the listener's state for one of its connections.
type serverConn struct {
	*Listener
	conn  *Conn
	tag   wire.Tag
	inbox inbox
	// handshaking lasts until handshake returns.
	handshaking sync.WaitGroup

	// The rest is guarded by the connection's lock. held is the connection's
	// part of the listener's memory, and includes bookkeeping.
	held        int64
	bookkeeping int
	handedOver  bool
	// claimed is the routes of its TCP connections.
	claimed []assoc.Route
}

func newServerConn(l *Listener, core *assoc.Association) *serverConn {
	sc := &serverConn{Listener: l, tag: core.Tag()}
	sc.conn = newConn(l.settings, core, sc)
	sc.inbox.drain, sc.inbox.emptied.L = sc.drain, &sc.inbox.mu
	sc.handshaking.Add(1)
	return sc
}

func (sc *serverConn) tend(pathsChanged bool) {
	sc.accountMemory()
	if pathsChanged {
		sc.claimTCP()
	}
}

// handshake runs the connection's handshakes, and then offers it to Accept.
func (sc *serverConn) handshake(from netip.AddrPort) {
	defer sc.handshaking.Done()
	err := sc.conn.handshake(context.Background())
	sc.conn.mu.Lock()
	sc.tend(!sc.conn.stopped)
	// A dial that another address has won, or a forged one, just times out.
	failed := err != nil && (sc.conn.core.Proven() || errors.Is(err, ErrAuthentication))
	sc.conn.mu.Unlock()
	if logger := sc.settings.Logger; failed && logger != nil {
		logger.Warn("mpsctp: handshake failed", slog.String("remote", from.String()), slog.Any("error", err))
	}
	sc.mu.Lock()
	defer sc.mu.Unlock()
	sc.handshakes.count(from.Addr(), -1)
	if err != nil {
		sc.unpend(sc)
	} else if sc.err == nil {
		sc.ready.Push(sc)
		sc.arrival.Broadcast()
	}
}

// awaitOffer waits until a connection that has opened is offered to Accept.
func (sc *serverConn) awaitOffer() {
	sc.conn.mu.Lock()
	opened := sc.conn.core.Opened()
	sc.conn.mu.Unlock()
	if opened {
		sc.handshaking.Wait()
	}
}

// accountMemory keeps the listener's memory in bounds. From half of the limit
// on, each connection's buffers are capped at an equal share of what is still
// free. Data that does not fit is left for the peer to send again.
func (sc *serverConn) accountMemory() {
	core := sc.conn.core
	if !core.Opened() {
		return
	}
	data, bookkeeping := core.Memory(), core.Bookkeeping()
	if core.Closed() && sc.handedOver {
		data, bookkeeping = 0, 0
	}
	grew := bookkeeping > sc.bookkeeping
	sc.bookkeeping = bookkeeping
	free := sc.settings.MaxMemory - sc.setHeld(int64(data+bookkeeping))
	share := 0
	if free < sc.settings.MaxMemory/2 {
		share = int(min(max(free/(sc.holders.Load()+1), minShare), math.MaxInt32))
	}
	core.Streams().Squeeze(share)
	// Flow control limits data, but not the opening of empty streams.
	if free < 0 && grew && (bookkeeping-spareBookkeeping)/4 > data {
		core.Refuse(fmt.Errorf("%w: the listener is out of memory (Config.MaxMemory)", ErrLimit))
		sc.conn.kick()
	}
}

// setHeld sets the connection's part of the listener's memory, and returns the
// total.
func (sc *serverConn) setHeld(size int64) int64 {
	before := sc.held
	sc.held = size
	switch {
	case size == before:
		return sc.memory.Load()
	case before == 0:
		sc.holders.Add(1)
	case size == 0:
		sc.holders.Add(-1)
	}
	return sc.memory.Add(size - before)
}

// handOver notes that the listener no longer keeps the connection for Accept.
// What it holds when it ends is then the application's to read or drop.
func (sc *serverConn) handOver() {
	sc.conn.mu.Lock()
	defer sc.conn.mu.Unlock()
	sc.handedOver = true
	sc.accountMemory()
}

func (sc *serverConn) release() {
	sc.conn.mu.Lock()
	sc.releaseTCP(nil)
	sc.conn.mu.Unlock()
	sc.mu.Lock()
	sc.endpoint.Remove(sc.tag)
	delete(sc.live, sc)
	sc.wakeDrain()
	last := sc.err == net.ErrClosed && len(sc.live) == 0 //nolint:errorlint // set by Close
	sc.mu.Unlock()
	if last {
		sc.closeSockets()
	}
}
