package udp

import (
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

const (
	controlSize = 64
	// dontFragment has the same number in both families (ws2ipdef.h).
	dontFragment = 14
)

// ErrPortTaken is how a bind fails if the address is in use.
const ErrPortTaken = windows.WSAEADDRINUSE

const errPortClosed = windows.WSAECONNRESET

var (
	dropErrors = []syscall.Errno{windows.WSAEWOULDBLOCK, windows.WSAENOBUFS, windows.WSAEMSGSIZE, syscall.ENOBUFS}
	echoErrors = []syscall.Errno{windows.WSAECONNRESET, windows.WSAENETRESET, windows.WSAEMSGSIZE}
)

func level(addr netip.Addr) int {
	if addr.Is4() {
		return windows.IPPROTO_IP
	}
	return windows.IPPROTO_IPV6
}

func forbidFragments(fd uintptr, addr netip.Addr) {
	_ = windows.SetsockoptInt(windows.Handle(fd), level(addr), dontFragment, 1)
}

func reportDestination(fd uintptr, addr netip.Addr) {
	_ = windows.SetsockoptInt(windows.Handle(fd), level(addr), windows.IP_PKTINFO, 1)
}

func buffersOf(fd uintptr) Buffers {
	receive, _ := windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_RCVBUF)
	send, _ := windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_SNDBUF)
	return Buffers{max(receive, 0), max(send, 0)}
}

// packetInfo is a control message. Both IN_PKTINFO and IN6_PKTINFO begin with
// the address, and end with an interface index.
type packetInfo struct {
	windows.WSACMSGHDR
	data [unsafe.Sizeof(windows.IN6_PKTINFO{})]byte
}

func (p *packetInfo) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p))
}

func appendSource(b []byte, addr netip.Addr) []byte {
	const indexSize, word = 4, unsafe.Sizeof(uintptr(0))
	var p packetInfo
	p.Level, p.Type = int32(level(addr)), windows.IP_PKTINFO
	p.Len = unsafe.Offsetof(p.data) + uintptr(copy(p.data[:], addr.AsSlice())) + indexSize
	return append(b, p.bytes()[:(p.Len+word-1)&^(word-1)]...)
}

func readControl(b []byte, run *Run) {
	var p packetInfo
	copy(p.bytes(), b)
	if p.Type != windows.IP_PKTINFO {
		return
	}
	addr := netip.AddrFrom16([16]byte(p.data[:])).Unmap()
	if p.Level == windows.IPPROTO_IP {
		addr = netip.AddrFrom4([4]byte(p.data[:]))
	}
	run.Local = netip.AddrPortFrom(addr, run.Local.Port())
}
