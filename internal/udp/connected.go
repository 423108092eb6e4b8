package udp

import (
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	connectedQueue = 1024
	// drainTime is how long Close lets the last datagrams take.
	drainTime = 100 * time.Millisecond
)

// connected has a goroutine for writing. Its connection may block a write until
// the peer reads, and the peer's reader may be writing too.
type connected struct {
	conn          net.Conn
	local, remote netip.AddrPort

	queue            chan Kept
	closing, drained chan struct{}
	close            func() error
}

// WrapConnected makes a Socket of a connection that keeps the boundaries of
// its writes. The addresses are only names for its ends.
func WrapConnected(conn net.Conn, local, remote netip.AddrPort) Socket {
	s := &connected{
		conn: conn, local: local, remote: remote,
		queue: make(chan Kept, connectedQueue), closing: make(chan struct{}), drained: make(chan struct{}),
	}
	s.close = sync.OnceValue(s.drainAndClose)
	go s.write()
	return s
}

func (s *connected) Addr() netip.AddrPort { return s.local }
func (s *connected) Buffers() Buffers     { return Buffers{} }
func (s *connected) Close() error         { return s.close() }

func (*connected) Poll() {}

func (s *connected) Serve(handle func([]Run)) error {
	buf, runs := make([]byte, largeSize), make([]Run, 1)
	for {
		switch n, err := s.conn.Read(buf); {
		case err == nil:
			runs[0] = Run{Local: s.local, Remote: s.remote, Data: buf[:n], SegmentSize: n}
			handle(runs)
		case !isAny(err, echoErrors):
			return err
		}
	}
}

func (s *connected) Send(runs []Run) (int, error) {
	for i := range runs {
		for datagram := range runs[i].Datagrams() {
			kept := (&Run{Data: datagram}).Keep()
			select {
			case s.queue <- kept:
			default:
				kept.Release()
			}
		}
	}
	return len(runs), nil
}

func (s *connected) write() {
	defer close(s.drained)
	for {
		select {
		case kept := <-s.queue:
			_, _ = s.conn.Write(kept.Data) // if the connection has broken, Serve says so
			kept.Release()
		case <-s.closing:
			if len(s.queue) == 0 {
				return
			}
		}
	}
}

func (s *connected) drainAndClose() error {
	close(s.closing)
	select {
	case <-s.drained:
	case <-time.After(drainTime):
	}
	err := s.conn.Close()
	<-s.drained
	return err
}
