package netif

import "golang.org/x/sys/unix"

func (b Binding) bind(fd uintptr, kind socketKind) error {
	if kind.ipv4 {
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_BOUND_IF, b.On.Index)
	}
	return unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_BOUND_IF, b.On.Index)
}

func sharePort(uintptr) {}
