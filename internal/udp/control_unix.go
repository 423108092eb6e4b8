//go:build linux || darwin

package udp

import (
	"net/netip"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// controlSize has room for an address, the ECN field, and a segment size or an
// error from ICMP.
const controlSize = 128

// ErrPortTaken is how a bind fails if the address is in use.
const ErrPortTaken = unix.EADDRINUSE

// errPortClosed is how a connected socket reports that its peer's port is closed.
const errPortClosed = unix.ECONNREFUSED

var (
	// dropErrors lose one datagram, and say nothing about the next.
	dropErrors = []syscall.Errno{unix.EAGAIN, unix.ENOBUFS, unix.ENOMEM, unix.EMSGSIZE}
	// echoErrors are the errors that a read returns on behalf of an earlier write.
	echoErrors = []syscall.Errno{unix.ECONNREFUSED, unix.EHOSTUNREACH, unix.ENETUNREACH, unix.EMSGSIZE}
)

// setOption sets the option of the address's family.
func setOption(fd uintptr, addr netip.Addr, v4, v6, value int) error {
	if addr.Is4() {
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, v4, value)
	}
	return unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, v6, value)
}

func reportDestination(fd uintptr, addr netip.Addr) {
	_ = setOption(fd, addr, unix.IP_PKTINFO, unix.IPV6_RECVPKTINFO, 1)
}

func buffersOf(fd uintptr) Buffers {
	receive, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
	send, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF)
	return Buffers{max(receive, 0) / bufferInflation, max(send, 0) / bufferInflation}
}

// appendControl appends a control message. T has the layout of its C type.
func appendControl[T any](b []byte, level, kind int32, value T) []byte {
	size, start := int(unsafe.Sizeof(value)), len(b)
	b = append(b, make([]byte, unix.CmsgSpace(size))...)
	h := (*unix.Cmsghdr)(unsafe.Pointer(&b[start]))
	h.Level, h.Type = level, kind
	h.SetLen(unix.CmsgLen(size))
	*(*T)(unsafe.Pointer(&b[start+unix.CmsgLen(0)])) = value
	return b
}

func appendSource(b []byte, addr netip.Addr) []byte {
	if addr.Is4() {
		return appendControl(b, unix.IPPROTO_IP, unix.IP_PKTINFO, unix.Inet4Pktinfo{Spec_dst: addr.As4()})
	}
	return appendControl(b, unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.Inet6Pktinfo{Addr: addr.As16()})
}

// readControl fills in what the system says of a run.
func readControl(b []byte, run *Run) {
	for len(b) >= unix.CmsgLen(0) {
		h, data, rest, err := unix.ParseOneSocketControlMessage(b)
		b = rest
		switch {
		case err != nil:
			return
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO && len(data) >= unix.SizeofInet4Pktinfo:
			run.Local = netip.AddrPortFrom(netip.AddrFrom4([4]byte(data[8:])), run.Local.Port())
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO && len(data) >= unix.SizeofInet6Pktinfo:
			run.Local = netip.AddrPortFrom(netip.AddrFrom16([16]byte(data)).Unmap(), run.Local.Port())
		default:
			readSegmentSize(h, data, run)
			readECN(h, data, run)
		}
	}
}
