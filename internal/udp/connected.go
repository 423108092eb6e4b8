package udp

import (
	"errors"
	"net"
	"net/netip"
)

// connected is a connection with one peer.
type connected struct {
	*writeQueue
	refusalWatch
	conn          net.Conn
	local, remote netip.AddrPort
}

// WrapConnected makes a Socket of a connection that keeps the boundaries of
// its writes. The addresses are only names for its ends.
func WrapConnected(conn net.Conn, local, remote netip.AddrPort) Socket {
	s := &connected{conn: conn, local: local, remote: remote}
	s.writeQueue = newWriteQueue(s.send)
	return s
}

func (s *connected) Addr() netip.AddrPort { return s.local }
func (s *connected) Buffers() Buffers     { return Buffers{} }
func (s *connected) Close() error         { return s.closeBefore(s.conn.Close) }

func (*connected) Poll() {}

func (s *connected) Serve(handle func([]Run)) error { return serveSingly(s.receive, handle, s.closing) }

func (s *connected) receive(buf []byte) (Run, error) {
	n, err := s.conn.Read(buf)
	s.noteRefusal(err)
	n = max(n, 0)
	return Run{Local: s.local, Remote: s.remote, Data: buf[:n], SegmentSize: n}, err
}

// send does not fail for an error that ICMP may have caused, since anyone can
// forge that. The write which returned it has sent nothing, and is repeated.
func (s *connected) send(_ *Run, datagram []byte) error {
	for range sendTries {
		_, err := s.conn.Write(datagram)
		if !isAny(err, echoErrors) {
			return err
		}
		s.noteRefusal(err)
	}
	return nil
}

func (s *connected) noteRefusal(err error) {
	if errors.Is(err, errPortClosed) {
		s.tell(Refusal{Remote: s.remote})
	}
}
