package udp

import (
	"net"
	"net/netip"
)

// portable moves one datagram for each call into the system.
type portable struct {
	*writeQueue
	conn net.PacketConn
	// system is the same connection, if it is the system's own.
	system  *net.UDPConn
	addr    netip.AddrPort
	buffers Buffers
}

// Wrap makes a Socket of any packet connection whose addresses are IPs and ports.
func Wrap(conn net.PacketConn) Socket { return wrap(conn) }

// WrapIPv4 is Wrap for a connection that is to be used for IPv4. If it is bound
// to the wildcard of both families, it goes by that of IPv4.
func WrapIPv4(conn net.PacketConn) Socket {
	s := wrap(conn)
	if s.addr.Addr().IsUnspecified() {
		s.addr = netip.AddrPortFrom(netip.IPv4Unspecified(), s.addr.Port())
	}
	return s
}

func wrap(conn net.PacketConn) *portable {
	s := &portable{conn: conn, addr: AddrOf(conn.LocalAddr())}
	s.writeQueue = newWriteQueue(s.send)
	if s.system, _ = conn.(*net.UDPConn); s.system != nil {
		s.buffers = prepare(s.system, s.addr.Addr())
	}
	return s
}

func (s *portable) Addr() netip.AddrPort { return s.addr }
func (s *portable) Buffers() Buffers     { return s.buffers }
func (s *portable) Close() error         { return s.closeBefore(s.conn.Close) }

func (*portable) Poll() {}

// WatchRefusals has nothing to report: a read's error does not say which port.
func (*portable) WatchRefusals(func(Refusal)) (stop func()) { return func() {} }

func (s *portable) Serve(handle func([]Run)) error {
	control := make([]byte, controlSize)
	return serveSingly(func(buf []byte) (Run, error) { return s.receive(buf, control) }, handle, s.closing)
}

func (s *portable) receive(buf, control []byte) (Run, error) {
	if s.system == nil {
		n, from, err := s.conn.ReadFrom(buf)
		if n <= 0 {
			return Run{}, err
		}
		return Run{Local: s.addr, Remote: AddrOf(from), Data: buf[:n], SegmentSize: n}, err
	}
	n, controlLen, _, from, err := s.system.ReadMsgUDPAddrPort(buf, control)
	if err != nil {
		return Run{}, err
	}
	run := Run{Local: s.addr, Remote: Canonical(from), Data: buf[:n], SegmentSize: n}
	readControl(control[:controlLen], &run)
	return run, nil
}

func (s *portable) send(r *Run, datagram []byte) (err error) {
	switch {
	case s.system == nil:
		_, err = s.conn.WriteTo(datagram, net.UDPAddrFromAddrPort(r.Remote))
	case r.Local == s.addr:
		_, err = s.system.WriteToUDPAddrPort(datagram, r.Remote)
	default:
		_, _, err = s.system.WriteMsgUDPAddrPort(datagram, appendSource(nil, r.Local.Addr()), r.Remote)
	}
	return err
}
