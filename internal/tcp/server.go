package tcp

import (
	"context"
	"errors"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// acceptPause follows a failure to accept, which is mostly a lack of descriptors.
const acceptPause = 20 * time.Millisecond

// Limits bound the connections that nobody has claimed, in number and in time.
type Limits struct {
	Pending int
	Timeout time.Duration
}

// Server takes TCP connections on any number of addresses. It is safe for
// concurrent use.
type Server struct {
	limits     Limits
	handle     func([]udp.Run)
	goroutines sync.WaitGroup

	mu        sync.RWMutex
	listeners []net.Listener
	conns     map[ends]*accepted
	pending   pendingList
	closed    bool
}

type ends struct{ local, remote netip.AddrPort }

type accepted struct {
	*Conn
	// broke is set by Claim.
	broke func(error)
}

// NewServer returns a server that passes all that arrives to handle.
func NewServer(limits Limits, handle func([]udp.Run)) *Server {
	return &Server{limits: limits, handle: handle, conns: map[ends]*accepted{}}
}

// Listen binds an address, for a Server to take over.
func Listen(addr netip.AddrPort, binding netif.Binding) (net.Listener, error) {
	lc := net.ListenConfig{Control: binding.Control, KeepAlive: -1}
	lc.SetMultipathTCP(false)
	return lc.Listen(context.Background(), network(addr.Addr()), addr.String())
}

// Serve accepts from what Listen has returned, until that or the server is closed.
func (s *Server) Serve(l net.Listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.listeners = append(s.listeners, l)
	s.goroutines.Go(func() {
		s.acceptAll(l)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.listeners = slices.DeleteFunc(s.listeners, func(other net.Listener) bool { return other == l })
	})
}

func (s *Server) acceptAll(l net.Listener) {
	for {
		conn, err := l.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.mu.Lock()
			s.pending.evict()
			s.mu.Unlock()
			time.Sleep(acceptPause)
		default:
			s.admit(&accepted{Conn: newConn(conn.(*net.TCPConn))})
		}
	}
}

func (s *Server) admit(c *accepted) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		c.conn.Close()
		return
	}
	if len(s.pending.conns) >= s.limits.Pending {
		s.pending.evict()
	}
	s.conns[ends{c.local, c.remote}] = c
	s.pending.add(c.Conn)
	_ = c.conn.SetReadDeadline(time.Now().Add(s.limits.Timeout))
	s.goroutines.Go(func() {
		err := c.Serve(s.handle)
		if broke := s.forget(c); broke != nil {
			broke(err)
		}
		c.Close()
	})
}

func (s *Server) forget(c *accepted) (broke func(error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if key := (ends{c.local, c.remote}); s.conns[key] == c {
		delete(s.conns, key)
	}
	s.pending.remove(c.Conn)
	return c.broke
}

// Socket returns the connection between two addresses, or nil.
func (s *Server) Socket(local, remote netip.AddrPort) udp.Socket {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if c := s.conns[ends{local, remote}]; c != nil {
		return c.Conn
	}
	return nil
}

// Claim frees a connection from the Limits, until it is released. If it ends first,
// broke is told why.
func (s *Server) Claim(local, remote netip.AddrPort, broke func(error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.conns[ends{local, remote}]; c != nil {
		s.pending.remove(c.Conn)
		c.broke = broke
		c.trusted.Store(true)
		_ = c.conn.SetReadDeadline(time.Time{})
	}
}

// Release has a connection closed. It does not wait.
func (s *Server) Release(local, remote netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.conns[ends{local, remote}]; c != nil {
		c.broke = nil
		_ = c.conn.SetReadDeadline(time.Now())
	}
}

// Close ends all connections, and waits for the server's goroutines.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	for _, l := range s.listeners {
		l.Close()
	}
	all := slices.Collect(maps.Keys(s.conns))
	s.mu.Unlock()
	for _, c := range all {
		s.Release(c.local, c.remote)
	}
	s.goroutines.Wait()
}
