//go:build linux || darwin

package tcp

import (
	"net"

	"golang.org/x/sys/unix"
)

// awaitUnsent returns when the system holds less than about so many bytes that TCP has
// not sent. That mark makes the socket writable.
func awaitUnsent(conn *net.TCPConn, bytes int) {
	const leastMark = 4 << 10
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Write(func(fd uintptr) (done bool) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, max(2*bytes, leastMark))
		ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, 0)
		return ready > 0 || err != nil
	})
}
