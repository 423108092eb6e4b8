package udp

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// batched uses recvmmsg and sendmmsg, with UDP_GRO and UDP_SEGMENT. It makes
// the calls itself, since x/net allocates an address for each message.
type batched struct {
	conn     *net.UDPConn
	raw      syscall.RawConn
	addr     netip.AddrPort
	buffers  Buffers
	segments bool
	refusals refusalWatch
	// ended holds one of the endErrors. The system gives it to one call only.
	ended atomic.Uintptr

	// receiving keeps what Serve and Poll receive in order, and guards the rest.
	receiving sync.Mutex
	handle    func([]Run)
	poll      func(fd uintptr)
}

func fastest(conn *net.UDPConn, opts Options) Socket {
	raw, err := conn.SyscallConn()
	if err != nil {
		return Wrap(conn)
	}
	s := &batched{conn: conn, raw: raw, addr: AddrOf(conn.LocalAddr())}
	s.buffers = prepare(conn, s.addr.Addr())
	_ = raw.Control(func(fd uintptr) { reportECN(fd, s.addr.Addr()) })
	if !opts.NoOffload {
		_ = raw.Control(func(fd uintptr) {
			// A kernel that lacks the option would send a run as one datagram.
			_, err := unix.GetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT)
			s.segments = err == nil
			_ = unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_GRO, 1)
		})
	}
	return s
}

// noteEnd has Serve return, if an error says that the system has ended the socket.
func (s *batched) noteEnd(errno syscall.Errno) {
	if slices.Contains(endErrors, errno) {
		s.ended.Store(uintptr(errno))
		_ = s.conn.SetReadDeadline(time.Now())
	}
}

func (s *batched) SyscallConn() (syscall.RawConn, error) { return s.raw, nil }

func (s *batched) Addr() netip.AddrPort { return s.addr }
func (s *batched) Buffers() Buffers     { return s.buffers }
func (s *batched) Close() error         { return s.conn.Close() }
