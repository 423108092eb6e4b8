package udp

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// ecnMask is the ECN field of IPv4's TOS and IPv6's traffic class (RFC 3168, 5).
const ecnMask = 0x03

// reportECN asks for IPv4's field on any socket, for the sake of mapped addresses.
func reportECN(fd uintptr, addr netip.Addr) {
	_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1)
	if addr.Is6() {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS, 1)
	}
}

func appendECN(b []byte, to netip.Addr, ecn wire.ECN) []byte {
	if to.Unmap().Is4() {
		return appendControl(b, unix.IPPROTO_IP, unix.IP_TOS, int32(ecn))
	}
	return appendControl(b, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, int32(ecn))
}

// readECN serves a coalesced run too: the kernel joins only datagrams whose fields
// are equal.
func readECN(h unix.Cmsghdr, data []byte, run *Run) {
	switch {
	case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_TOS && len(data) >= 1:
		run.ECN = wire.ECN(data[0] & ecnMask)
	case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_TCLASS && len(data) >= 4:
		run.ECN = wire.ECN(binary.NativeEndian.Uint32(data) & ecnMask)
	}
}
