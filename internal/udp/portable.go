package udp

import (
	"net"
	"net/netip"
)

// portable moves one datagram for each call into the system.
type portable struct {
	net.PacketConn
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
	s := &portable{PacketConn: conn, addr: AddrOf(conn.LocalAddr())}
	if s.system, _ = conn.(*net.UDPConn); s.system != nil {
		s.buffers = prepare(s.system, s.addr.Addr())
	}
	return s
}

func (s *portable) Addr() netip.AddrPort { return s.addr }
func (s *portable) Buffers() Buffers     { return s.buffers }

func (*portable) Poll() {}

func (s *portable) Serve(handle func([]Run)) error {
	buf, control, runs := make([]byte, largeSize), make([]byte, controlSize), make([]Run, 1)
	for {
		var err error
		runs[0], err = s.receive(buf, control)
		switch {
		case err == nil:
			handle(runs)
		case !isAny(err, echoErrors):
			return err
		}
	}
}

func (s *portable) receive(buf, control []byte) (Run, error) {
	if s.system == nil {
		n, from, err := s.ReadFrom(buf)
		if err != nil {
			return Run{}, err
		}
		return Run{Local: s.addr, Remote: AddrOf(from), Data: buf[:n], SegmentSize: n}, nil
	}
	n, controlLen, _, from, err := s.system.ReadMsgUDPAddrPort(buf, control)
	if err != nil {
		return Run{}, err
	}
	run := Run{Local: s.addr, Remote: Canonical(from), Data: buf[:n], SegmentSize: n}
	readControl(control[:controlLen], &run)
	return run, nil
}

func (s *portable) Send(runs []Run) (int, error) {
	for i := range runs {
		for datagram := range runs[i].Datagrams() {
			if err := s.send(&runs[i], datagram); err != nil && !isAny(err, dropErrors) {
				return i, err
			}
		}
	}
	return len(runs), nil
}

func (s *portable) send(r *Run, datagram []byte) (err error) {
	switch {
	case s.system == nil:
		_, err = s.WriteTo(datagram, net.UDPAddrFromAddrPort(r.Remote))
	case r.Local == s.addr:
		_, err = s.system.WriteToUDPAddrPort(datagram, r.Remote)
	default:
		_, _, err = s.system.WriteMsgUDPAddrPort(datagram, appendSource(nil, r.Local.Addr()), r.Remote)
	}
	return err
}
