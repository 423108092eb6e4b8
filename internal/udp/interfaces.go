package udp

import (
	"cmp"
	"net"
	"net/netip"
	"syscall"
)

// Interface is a network interface. The zero value stands for any.
type Interface struct {
	Name  string
	Index int
}

// Link is an interface as it is now.
type Link struct {
	Interface
	Up, Loopback bool
	Addrs        []netip.Addr
}

// Links lists the system's interfaces.
func Links() ([]Link, error) {
	all, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	const working = net.FlagUp | net.FlagRunning
	links := make([]Link, len(all))
	for i, each := range all {
		links[i] = Link{Interface: Interface{each.Name, each.Index}, Up: each.Flags&working == working, Loopback: each.Flags&net.FlagLoopback != 0}
		addrs, _ := each.Addrs() // it may have gone meanwhile
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				links[i].Addrs = append(links[i].Addrs, prefix.Addr().Unmap())
			}
		}
	}
	return links, nil
}

// Source returns the address that the system would send from, on this interface
// to remote. It sends nothing. It fails if the system has no such route.
func (i Interface) Source(remote netip.AddrPort) (netip.Addr, error) {
	dialer := net.Dialer{Control: i.bind(remote.Addr())}
	conn, err := dialer.Dial(Network(remote.Addr()), remote.String())
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return AddrOf(conn.LocalAddr()).Addr(), nil
}

func (i Interface) bind(family netip.Addr) func(_, _ string, raw syscall.RawConn) error {
	if i.Index == 0 {
		return nil
	}
	return func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = bindToInterface(fd, family, i) })
		return cmp.Or(controlErr, err)
	}
}
