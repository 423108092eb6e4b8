package udp

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

const bufferInflation = 1

func forbidFragments(fd uintptr, addr netip.Addr) {
	_ = setOption(fd, addr, unix.IP_DONTFRAG, unix.IPV6_DONTFRAG, 1)
}

func readSegmentSize(unix.Cmsghdr, []byte, *Run) {}
func readECN(unix.Cmsghdr, []byte, *Run)         {}
