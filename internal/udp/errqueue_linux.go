package udp

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// icmpErrors are what Linux makes of ICMP's errors. While the error queue is on,
// the next read or write returns one, whatever its own address.
var icmpErrors = []syscall.Errno{
	unix.ECONNREFUSED, unix.EHOSTUNREACH, unix.ENETUNREACH, unix.EHOSTDOWN, unix.ENONET,
	unix.ENOPROTOOPT, unix.EOPNOTSUPP, unix.EACCES, unix.EPROTO,
}

// WatchRefusals turns on the error queue, without which a socket that is not
// connected hears nothing of ICMP.
func (s *batched) WatchRefusals(report func(Refusal)) (stop func()) {
	forget := s.refusals.WatchRefusals(report)
	s.setErrorQueue(1)
	return func() {
		s.setErrorQueue(0) // which also empties it
		forget()
	}
}

func (s *batched) setErrorQueue(on int) {
	_ = s.raw.Control(func(fd uintptr) { _ = setOption(fd, s.addr.Addr(), unix.IP_RECVERR, unix.IPV6_RECVERR, on) })
}

// readErrorQueue takes a batch at most, so that a flood of ICMP cannot keep the
// socket from its datagrams. It reports whether there may be more.
func (s *batched) readErrorQueue(fd uintptr) (more bool) {
	var (
		storage msgStorage
		header  [1]mmsghdr
		quote   [64]byte
	)
	for range recvBatchSize {
		storage.describe(&header[0], quote[:], controlSize)
		if _, errno := mmsg(unix.SYS_RECVMMSG, fd, header[:], unix.MSG_ERRQUEUE); errno != 0 {
			return false
		}
		if portUnreachable(storage.control[:header[0].Controllen]) {
			s.refusals.tell(Refusal{Remote: storage.name.get(), Quoted: true, Quote: quote[:header[0].length]})
		}
	}
	return true
}

// portUnreachable reads the control messages of an entry in the error queue.
func portUnreachable(control []byte) bool {
	messages, _ := unix.ParseSocketControlMessage(control)
	for _, m := range messages {
		h := m.Header
		isError := h.Level == unix.IPPROTO_IP && h.Type == unix.IP_RECVERR || h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_RECVERR
		if isError && len(m.Data) >= int(unsafe.Sizeof(unix.SockExtendedErr{})) {
			return syscall.Errno((*unix.SockExtendedErr)(unsafe.Pointer(&m.Data[0])).Errno) == unix.ECONNREFUSED
		}
	}
	return false
}
