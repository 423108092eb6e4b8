package netif

import "golang.org/x/sys/unix"

// bind has two means. SO_BINDTODEVICE also refuses what arrives by other interfaces,
// and before Linux 5.7 takes a privilege. IP_UNICAST_IF does neither, but is strict
// only for unconnected IPv4. There it is the better: with two interfaces on one LAN,
// ARP may lead either's packets to the other.
func (b Binding) bind(fd uintptr, kind socketKind) error {
	steer := func() error {
		if kind.ipv4 {
			return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_UNICAST_IF, networkOrder(b.On.Index))
		}
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_UNICAST_IF, networkOrder(b.On.Index))
	}
	if kind.ipv4 && kind.unconnected && !b.Borrows && steer() == nil {
		return nil
	}
	err := unix.BindToDevice(int(fd), b.On.Name)
	if err != nil && !b.Borrows && steer() == nil {
		return nil
	}
	return err
}

func sharePort(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1) }
