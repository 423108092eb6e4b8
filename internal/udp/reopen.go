package udp

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
)

// endErrors say that the system has ended a socket: Linux when told to, and iOS while
// an application is suspended.
var endErrors = []syscall.Errno{syscall.ECONNABORTED, syscall.ENOTCONN, syscall.EPIPE, syscall.EBADF}

// reopening is a Socket that outlives the system's.
type reopening struct {
	addr    netip.AddrPort
	open    func(netip.AddrPort) (Socket, error)
	current atomic.Pointer[Socket]

	// mu keeps Close from missing a socket that is being opened.
	mu      sync.Mutex
	closing chan struct{}
}

// Reopening returns a Socket that calls open for its address again, whenever the
// system ends it.
func Reopening(first Socket, open func(netip.AddrPort) (Socket, error)) Socket {
	s := &reopening{addr: first.Addr(), open: open, closing: make(chan struct{})}
	s.current.Store(&first)
	return s
}

func (s *reopening) socket() Socket { return *s.current.Load() }

func (s *reopening) Addr() netip.AddrPort         { return s.addr }
func (s *reopening) Buffers() Buffers             { return s.socket().Buffers() }
func (s *reopening) Poll()                        { s.socket().Poll() }
func (s *reopening) Send(runs []Run) (int, error) { return s.socket().Send(runs) }

// SyscallConn implements syscall.Conn, for the socket of the moment.
func (s *reopening) SyscallConn() (syscall.RawConn, error) {
	if conn, ok := s.socket().(syscall.Conn); ok {
		return conn.SyscallConn()
	}
	return nil, errors.ErrUnsupported
}

func (s *reopening) WatchRefusals(report func(Refusal)) (stop func()) {
	return s.socket().WatchRefusals(report)
}

func (s *reopening) Serve(handle func([]Run)) error {
	for retries := new(backoff); ; retries.wait(s.closing) {
		err := s.socket().Serve(handle)
		if !isAny(err, endErrors) {
			return err
		}
		if reopenErr := s.reopen(); reopenErr != nil {
			return errors.Join(err, reopenErr)
		}
	}
}

func (s *reopening) reopen() error {
	s.socket().Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	if isClosed(s.closing) {
		return net.ErrClosed
	}
	next, err := s.open(s.addr)
	if err == nil {
		s.current.Store(&next)
	}
	return err
}

func (s *reopening) Close() error {
	s.mu.Lock()
	if !isClosed(s.closing) {
		close(s.closing)
	}
	s.mu.Unlock()
	return s.socket().Close()
}
