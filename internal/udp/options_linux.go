package udp

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// bufferInflation undoes Linux's doubling of a buffer size, for its bookkeeping.
const bufferInflation = 2

// forbidFragments also ignores ICMP's word on the MTU, which probes find out.
func forbidFragments(fd uintptr, addr netip.Addr) {
	_ = setOption(fd, addr, unix.IP_MTU_DISCOVER, unix.IPV6_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
}

func readSegmentSize(h unix.Cmsghdr, data []byte, run *Run) {
	if h.Level == unix.SOL_UDP && h.Type == unix.UDP_GRO && len(data) >= 4 {
		run.SegmentSize = max(int(binary.NativeEndian.Uint32(data)), 1)
	}
}
