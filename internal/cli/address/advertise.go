package address

import (
	"net"
	"net/netip"
	"slices"
	"strings"
)

// Advertise returns the list that another machine would dial to reach a
// listener. A wildcard stands for an address of each interface. What a NAT in
// front of the machine has cannot be known here.
func Advertise(bound []net.Addr) string {
	var list []string
	// On the other machine, a loopback address would lead to that machine itself.
	if outward := slices.DeleteFunc(slices.Clone(bound), isLoopback); len(outward) > 0 {
		bound = outward
	}
	for _, addr := range bound {
		own := addr.(*net.UDPAddr).AddrPort()
		ips := []netip.Addr{own.Addr().Unmap()}
		if ips[0].IsUnspecified() {
			ips = interfaceAddrs(ips[0].Is4())
		}
		for _, ip := range ips {
			if text := netip.AddrPortFrom(ip, own.Port()).String(); !slices.Contains(list, text) {
				list = append(list, text)
			}
		}
	}
	if len(list) == 0 {
		_, port, _ := net.SplitHostPort(bound[0].String())
		return net.JoinHostPort("localhost", port)
	}
	return strings.Join(list, ",")
}

func isLoopback(addr net.Addr) bool { return addr.(*net.UDPAddr).IP.IsLoopback() }

func interfaceAddrs(v4 bool) (ips []netip.Addr) {
	interfaces, _ := net.Interfaces() // without them, the advice is only less good
	for _, i := range interfaces {
		if i.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, _ := i.Addrs()
		for _, addr := range addrs {
			if p, err := netip.ParsePrefix(addr.String()); err == nil && p.Addr().IsGlobalUnicast() && p.Addr().Is4() == v4 {
				ips = append(ips, p.Addr())
				break
			}
		}
	}
	return ips
}
