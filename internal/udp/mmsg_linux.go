package udp

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// msgStorage is the memory that an mmsghdr points to, other than the data.
type msgStorage struct {
	vector  unix.Iovec
	control [controlSize]byte
	name    sockaddr
}

func (e *msgStorage) describe(h *mmsghdr, data []byte, controlLen int) {
	e.vector.Base = unsafe.SliceData(data)
	e.vector.SetLen(len(data))
	h.Name, h.Namelen = &e.name[0], uint32(len(e.name))
	h.Iov, h.Iovlen = &e.vector, 1
	h.Control = &e.control[0]
	h.SetControllen(controlLen)
}

// mmsg makes the call without telling the scheduler, since it never blocks.
func mmsg(call, fd uintptr, headers []mmsghdr, flags uintptr) (int, syscall.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(call, fd, uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), flags|unix.MSG_DONTWAIT, 0, 0)
		switch errno {
		case 0:
			return int(n), 0
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}

// sockaddr is a sockaddr_in or a sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (s *sockaddr) set(ap netip.AddrPort) {
	*s = sockaddr{}
	binary.BigEndian.PutUint16(s[2:], ap.Port())
	if addr := ap.Addr(); addr.Is4() {
		binary.NativeEndian.PutUint16(s[:], unix.AF_INET)
		*(*[4]byte)(s[4:]) = addr.As4()
	} else {
		binary.NativeEndian.PutUint16(s[:], unix.AF_INET6)
		*(*[16]byte)(s[8:]) = addr.As16()
		binary.NativeEndian.PutUint32(s[24:], zoneIndex(addr))
	}
}

func (s *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(s[2:])
	if binary.NativeEndian.Uint16(s[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(s[4:])), port)
	}
	addr := netip.AddrFrom16([16]byte(s[8:]))
	if index := binary.NativeEndian.Uint32(s[24:]); index != 0 {
		addr = addr.WithZone(strconv.FormatUint(uint64(index), 10))
	}
	return netip.AddrPortFrom(addr, port)
}

func zoneIndex(addr netip.Addr) uint32 {
	if addr.Zone() == "" {
		return 0
	}
	index, _ := strconv.ParseUint(addr.Zone(), 10, 32)
	return uint32(index)
}
