package forward

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// udpPort is a socket that replies from the address that was sent to. On a wildcard, the
// system might choose another, and a connected sender would drop the reply.
type udpPort struct {
	*net.UDPConn
	// control is nil unless the socket is a wildcard that learns each datagram's destination.
	control []byte
}

// udpPeer is a sender, and the local address that it sends to, if that is known.
type udpPeer struct {
	source netip.AddrPort
	local  netip.Addr
}

func listenUDP(network, address string) (*udpPort, error) {
	socket, err := net.ListenPacket(network, address)
	if err != nil {
		return nil, err
	}
	p := &udpPort{UDPConn: socket.(*net.UDPConn)}
	_ = p.SetReadBuffer(udpBuffer) // less only drops more of a burst
	if p.LocalAddr().(*net.UDPAddr).IP.IsUnspecified() {
		not4 := ipv4.NewPacketConn(socket).SetControlMessage(ipv4.FlagDst, true)
		not6 := ipv6.NewPacketConn(socket).SetControlMessage(ipv6.FlagDst, true)
		if not4 == nil || not6 == nil {
			p.control = append(ipv4.NewControlMessage(ipv4.FlagDst), ipv6.NewControlMessage(ipv6.FlagDst)...)
		}
	}
	return p, nil
}

func (p *udpPort) receive(buffer []byte) (n int, from udpPeer, err error) {
	var size int
	n, size, _, from.source, err = p.ReadMsgUDPAddrPort(buffer, p.control)
	var (
		v4 ipv4.ControlMessage
		v6 ipv6.ControlMessage
	)
	if err != nil || size == 0 {
		return n, from, err
	} else if v4.Parse(p.control[:size]) == nil && v4.Dst != nil {
		from.local, _ = netip.AddrFromSlice(v4.Dst)
	} else if v6.Parse(p.control[:size]) == nil {
		from.local, _ = netip.AddrFromSlice(v6.Dst)
	}
	return n, from, nil
}

// reply may be lost, as any datagram. It lets the system choose the source if that is
// refused, as a broadcast address is.
func (p *udpPort) reply(data []byte, to udpPeer) {
	var control []byte
	if local := to.local.Unmap(); local.Is4() {
		control = (&ipv4.ControlMessage{Src: local.AsSlice()}).Marshal()
	} else if local.IsValid() {
		control = (&ipv6.ControlMessage{Src: local.AsSlice()}).Marshal()
	}
	if _, _, err := p.WriteMsgUDPAddrPort(data, control, to.source); err != nil && control != nil {
		_, _ = p.WriteToUDPAddrPort(data, to.source)
	}
}
