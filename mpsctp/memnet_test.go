package mpsctp_test

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	memDelay = 5 * time.Millisecond
	// memServer and memServer2 are the addresses for a listener on a memNet.
	memServer, memServer2 = "192.0.2.1:9899", "192.0.2.2:9899"
)

// memNet is a network in memory, for tests under testing/synctest. Each datagram
// takes memDelay.
type memNet struct {
	mu       sync.Mutex
	sockets  map[netip.AddrPort]*memSocket
	lastPort uint16
}

// inBubble runs a test in simulated time, with a network of its own.
func inBubble(t *testing.T, test func(*testing.T, *memNet)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, &memNet{sockets: map[netip.AddrPort]*memSocket{}}) })
}

// config returns a Config for the network, which dials from the given IPs.
func (n *memNet) config(locals ...string) *mpsctp.Config {
	return &mpsctp.Config{ListenPacket: n.listenPacket, LocalAddrs: locals}
}

func (n *memNet) listenPacket(_, address string) (net.PacketConn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	addr := netip.MustParseAddrPort(address)
	if addr.Port() == 0 {
		n.lastPort++
		addr = netip.AddrPortFrom(addr.Addr(), n.lastPort)
	}
	s := &memSocket{network: n, addr: addr, arrivals: make(chan memDatagram, 4096), closed: make(chan struct{})}
	s.close = sync.OnceFunc(func() { close(s.closed) })
	n.sockets[addr] = s
	return s, nil
}

func (n *memNet) socket(addr string) *memSocket {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.sockets[netip.MustParseAddrPort(addr)]
}

// memDatagram is what a read returns, once it is due.
type memDatagram struct {
	data []byte
	from net.Addr
	err  error
	due  time.Time
}

type memSocket struct {
	net.PacketConn // for the deadlines, which the library never sets
	network        *memNet
	addr           netip.AddrPort
	arrivals       chan memDatagram
	closed         chan struct{}
	close          func()

	mu          sync.Mutex
	beforeWrite func(to net.Addr) error
}

// onWrite has each write call f first, and fail with its error.
func (s *memSocket) onWrite(f func(to net.Addr) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.beforeWrite = f
}

// failRead has one read fail.
func (s *memSocket) failRead(err error) { s.arrivals <- memDatagram{err: err} }

// block returns when the socket is closed.
func (s *memSocket) block(net.Addr) error {
	<-s.closed
	return net.ErrClosed
}

func (s *memSocket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.addr) }

func (s *memSocket) Close() error {
	s.close()
	return nil
}

func (s *memSocket) ReadFrom(p []byte) (int, net.Addr, error) {
	select {
	case d := <-s.arrivals:
		time.Sleep(time.Until(d.due))
		return copy(p, d.data), d.from, d.err
	case <-s.closed:
		return 0, nil, net.ErrClosed
	}
}

func (s *memSocket) WriteTo(p []byte, to net.Addr) (int, error) {
	s.mu.Lock()
	before := s.beforeWrite
	s.mu.Unlock()
	if before != nil {
		if err := before(to); err != nil {
			return 0, err
		}
	}
	if peer := s.network.socket(to.String()); peer != nil {
		select {
		case peer.arrivals <- memDatagram{data: bytes.Clone(p), from: s.LocalAddr(), due: time.Now().Add(memDelay)}:
		default:
		}
	}
	return len(p), nil
}
