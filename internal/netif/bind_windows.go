package netif

import "golang.org/x/sys/windows"

// unicastInterface has the same number in both families (ws2ipdef.h).
const unicastInterface = 31

func (b Binding) bind(fd uintptr, kind socketKind) error {
	if kind.ipv4 {
		return windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IP, unicastInterface, networkOrder(b.On.Index))
	}
	return windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IPV6, unicastInterface, b.On.Index)
}

func sharePort(uintptr) {}
