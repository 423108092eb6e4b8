package mpsctp

import (
	"cmp"
	"context"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/tcp"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Listener accepts connections. It is a [net.Listener]. Give [Listener.Net] to
// code that was written for TCP.
type Listener struct {
	settings *settings
	sockets  []udp.Socket
	links    linkSockets
	// With Config.TCP, each of the sockets has one of the streams, which tcp serves.
	streams []net.Listener
	tcp     *tcp.Server
	readers sync.WaitGroup
	// memory is the user data that the connections hold, and queued the packets that
	// wait in their inboxes.
	memory, queued atomic.Int64
	// draining counts the inboxes that have packets.
	draining atomic.Int64
	// holders counts the connections that have any of that memory.
	holders atomic.Int64

	// mu is never taken while a connection's lock is held, nor the reverse.
	mu       sync.Mutex
	endpoint *assoc.Endpoint[serverConn]
	live     map[*serverConn]struct{}
	// pending is the connections that Accept has not returned, and ready those of
	// them that it can.
	pending    map[*serverConn]struct{}
	ready      ring.Queue[*serverConn]
	handshakes handshakeCounts
	// arrival is also signalled for Drain, when a connection goes.
	arrival   sync.Cond
	err       error // of Accept
	overflows int64
	broken    []udp.Socket
	// lastRoused is the connection whose inbox last became busy.
	lastRoused wire.Tag
}

var _ net.Listener = (*Listener)(nil)

func newListener(s *settings, sockets []udp.Socket, streams []net.Listener) *Listener {
	l := &Listener{settings: s, sockets: sockets, streams: streams, live: map[*serverConn]struct{}{}, pending: map[*serverConn]struct{}{}, handshakes: handshakeCounts{}}
	l.endpoint, l.arrival.L = assoc.NewEndpoint[serverConn](s.core, (*acceptor)(l)), &l.mu
	if len(streams) > 0 {
		l.tcp = tcp.NewServer(tcp.Limits{Pending: min(s.MaxPending, maxPendingTCP), Timeout: s.core.HandshakeTimeout}, l.dispatch)
	}
	for _, stream := range streams {
		l.tcp.Serve(stream)
	}
	l.followLinks()
	for _, socket := range sockets {
		l.readers.Go(func() {
			l.socketBroke(socket, socket.Serve(l.dispatch))
		})
	}
	return l
}

// Accept waits for the next connection, which is a *[Conn].
func (l *Listener) Accept() (net.Conn, error) {
	c, err := l.AcceptConn(context.Background())
	if err != nil {
		return nil, err
	}
	return c, nil
}

// AcceptConn waits for the next connection. With [Config.TLS] it returns only
// those whose handshake has succeeded.
func (l *Listener) AcceptConn(ctx context.Context) (*Conn, error) {
	sc, err := l.nextReady(ctx)
	if err != nil {
		return nil, err
	}
	sc.handOver()
	return sc.conn, nil
}

// wakeAtEnd lets a wait for an arrival notice that a context has ended.
func (l *Listener) wakeAtEnd(ctx context.Context) (stop func() bool) {
	return context.AfterFunc(ctx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.arrival.Broadcast()
	})
}

func (l *Listener) nextReady(ctx context.Context) (*serverConn, error) {
	defer l.wakeAtEnd(ctx)()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.ready.Len() == 0 {
		if err := cmp.Or(l.err, ctx.Err()); err != nil {
			return nil, &net.OpError{Op: "accept", Net: network, Addr: l.Addr(), Err: err}
		}
		l.arrival.Wait()
	}
	sc := l.ready.Pop()
	l.unpend(sc)
	return sc, nil
}

// unpend needs the lock.
func (l *Listener) unpend(sc *serverConn) {
	delete(l.pending, sc)
	l.wakeDrain()
}

func (l *Listener) wakeDrain() {
	if l.endpoint.Draining() {
		l.arrival.Broadcast()
	}
}

// Addr returns the first address that the listener is bound to.
func (l *Listener) Addr() net.Addr { return l.Addrs()[0] }

// Addrs returns all the addresses that the listener is bound to.
func (l *Listener) Addrs() []net.Addr {
	addrs := make([]net.Addr, len(l.sockets))
	for i, socket := range l.sockets {
		addrs[i] = net.UDPAddrFromAddrPort(socket.Addr())
	}
	return addrs
}

// Close refuses new connections, and aborts those that have not been accepted.
// The others go on, and keep the port in use until the last of them has ended.
func (l *Listener) Close() error {
	l.mu.Lock()
	was := l.err
	l.err = net.ErrClosed
	l.arrival.Broadcast()
	pending, unused := slices.Collect(maps.Keys(l.pending)), len(l.live) == 0
	l.ready = ring.Queue[*serverConn]{}
	clear(l.pending)
	l.mu.Unlock()
	if was == net.ErrClosed { //nolint:errorlint // set just above
		return &net.OpError{Op: "close", Net: network, Addr: l.Addr(), Err: was}
	}
	for _, sc := range pending { // so that their ABORTs are repeated side by side
		sc.conn.do(func(core *assoc.Association) { core.Abort(net.ErrClosed) })
	}
	for _, sc := range pending {
		sc.conn.Abort()
		sc.handOver()
	}
	if unused {
		l.closeSockets()
	}
	return nil
}

func (l *Listener) closeSockets() {
	l.links.close()
	if l.tcp != nil {
		l.tcp.Close()
	}
	closeAll(l.sockets)
	l.readers.Wait()
}

func (l *Listener) socketFor(route assoc.Route) (udp.Socket, netif.Interface) {
	if route.TCP {
		return l.tcp.Socket(route.Local, route.Remote), netif.Interface{}
	}
	serves := func(socket udp.Socket) bool {
		bound, local := socket.Addr(), route.Local
		return bound == local || bound == netip.AddrPortFrom(wildcardLike(local.Addr()), local.Port())
	}
	for _, socket := range l.links.list() {
		if uint32(socket.on.Index) == route.Link && serves(socket) {
			return socket, socket.on
		}
	}
	if i := slices.IndexFunc(l.sockets, serves); i >= 0 {
		return l.sockets[i], netif.Interface{}
	}
	return nil, netif.Interface{}
}

// acceptor is the listener as its endpoint sees it, with the lock held.
type acceptor Listener

func (a *acceptor) Room(from netip.Addr, unproven int) int {
	s := a.settings
	if a.err != nil || a.memory.Load() >= s.MaxMemory {
		return 0
	}
	return min(s.MaxConns-(len(a.live)-unproven), a.handshakes.pendingLimit(from, s.MaxPending)-max(len(a.pending)-unproven, 0))
}

func (a *acceptor) Adopt(core *assoc.Association) *serverConn {
	sc := newServerConn((*Listener)(a), core)
	a.live[sc], a.pending[sc] = struct{}{}, struct{}{}
	from := core.HandshakeRoute().Remote
	a.handshakes.count(from.Addr(), 1)
	go sc.handshake(from)
	return sc
}

func (*acceptor) Restarted(old *serverConn, on assoc.Route) {
	go old.conn.do(func(core *assoc.Association) { core.Restarted(on) })
}
