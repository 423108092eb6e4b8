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
	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// Listener accepts connections. It is a [net.Listener].
type Listener struct {
	settings *settings
	sockets  []udp.Socket
	readers  sync.WaitGroup
	// memory is the user data that the guests hold, and queued the packets that
	// wait in their inboxes.
	memory, queued atomic.Int64
	// draining counts the inboxes that have packets.
	draining atomic.Int64
	// holders counts the guests that have any of that memory.
	holders atomic.Int64

	// mu is never taken while a connection's lock is held, nor the reverse.
	mu       sync.Mutex
	endpoint *assoc.Endpoint[guest]
	live     map[*guest]struct{}
	// pending is the guests that Accept has not returned, and ready those of
	// them that it can.
	pending   map[*guest]struct{}
	ready     ring.Queue[*guest]
	greeting  greetings
	arrival   sync.Cond
	err       error // of Accept
	overflows int64
}

var _ net.Listener = (*Listener)(nil)

func newListener(s *settings, sockets []udp.Socket) *Listener {
	l := &Listener{settings: s, sockets: sockets, live: map[*guest]struct{}{}, pending: map[*guest]struct{}{}, greeting: greetings{}}
	l.endpoint, l.arrival.L = assoc.NewEndpoint[guest](s.core, (*acceptor)(l)), &l.mu
	for _, socket := range sockets {
		l.readers.Go(func() {
			l.collapse(socket.Serve(func(runs []udp.Run) { l.dispatch(socket, runs) }))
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
	g, err := l.nextGuest(ctx)
	if err != nil {
		return nil, err
	}
	g.handOver()
	return g.conn, nil
}

func (l *Listener) nextGuest(ctx context.Context) (*guest, error) {
	defer context.AfterFunc(ctx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.arrival.Broadcast()
	})()
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.err != nil || l.ready.Len() == 0 {
		if err := cmp.Or(l.err, ctx.Err()); err != nil {
			return nil, &net.OpError{Op: "accept", Net: network, Addr: l.Addr(), Err: err}
		}
		l.arrival.Wait()
	}
	g := l.ready.Pop()
	delete(l.pending, g)
	return g, nil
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
	l.ready = ring.Queue[*guest]{}
	clear(l.pending)
	l.mu.Unlock()
	if was == net.ErrClosed { //nolint:errorlint // set just above
		return &net.OpError{Op: "close", Net: network, Addr: l.Addr(), Err: was}
	}
	for _, g := range pending {
		g.conn.Abort()
		g.handOver()
	}
	if unused {
		l.closeSockets()
	}
	return nil
}

func (l *Listener) closeSockets() {
	closeAll(l.sockets)
	l.readers.Wait()
}

// collapse ends everything, when a socket has stopped.
func (l *Listener) collapse(cause error) {
	err := brokenSocket(cause)
	l.mu.Lock()
	l.err = cmp.Or(l.err, err)
	l.arrival.Broadcast()
	live := slices.Collect(maps.Keys(l.live))
	l.mu.Unlock()
	for _, g := range live {
		g.conn.do(func(core *assoc.Association) { core.Abort(err) })
	}
}

func (l *Listener) socketAt(local netip.AddrPort) (udp.Socket, udp.Interface) {
	for _, socket := range l.sockets {
		if bound := socket.Addr(); bound == local || bound == netip.AddrPortFrom(wildcardLike(local.Addr()), local.Port()) {
			return socket, udp.Interface{}
		}
	}
	return nil, udp.Interface{}
}

// acceptor is the listener as its endpoint sees it, with the lock held.
type acceptor Listener

func (k *acceptor) Full(from netip.Addr) bool {
	s := k.settings
	return k.err != nil || len(k.live) >= s.MaxConns || len(k.pending) >= k.greeting.room(from, s.MaxPending) || k.memory.Load() >= s.MaxMemory
}

func (k *acceptor) Adopt(core *assoc.Association) *guest {
	g := newGuest((*Listener)(k), core)
	k.live[g], k.pending[g] = struct{}{}, struct{}{}
	from := core.Paths()[0].Route.Remote
	k.greeting.count(from.Addr(), 1)
	go g.greet(from)
	return g
}

func (*acceptor) Restarted(old *guest, on assoc.Route) {
	go old.conn.do(func(core *assoc.Association) { core.Restarted(on) })
}
