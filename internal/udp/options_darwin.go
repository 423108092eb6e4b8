package udp

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

const bufferInflation = 1

func forbidFragments(fd uintptr, addr netip.Addr) {
	_ = setOption(fd, addr, unix.IP_DONTFRAG, unix.IPV6_DONTFRAG, 1)
}

func bindToInterface(fd uintptr, addr netip.Addr, to Interface) error {
	return setOption(fd, addr, unix.IP_BOUND_IF, unix.IPV6_BOUND_IF, to.Index)
}

func readSegmentSize(unix.Cmsghdr, []byte, *Run) {}
func readECN(unix.Cmsghdr, []byte, *Run)         {}
