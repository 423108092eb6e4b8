package endings

import (
	"cmp"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func tcpEnds(t *testing.T, downTimeout time.Duration) (dialer, listener *end) {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer l.Close()
	client, err := net.DialTCP("tcp", nil, l.Addr().(*net.TCPAddr))
	require.NoError(t, err)
	server, err := l.AcceptTCP()
	require.NoError(t, err)
	return tcpEnd(t, client, server, downTimeout), tcpEnd(t, server, client, downTimeout)
}

func tcpEnd(t *testing.T, conn, peer *net.TCPConn, downTimeout time.Duration) *end {
	abort := func() error { return errors.Join(conn.SetLinger(0), conn.Close()) }
	t.Cleanup(func() { _ = abort() })
	require.NoError(t, conn.SetWriteBuffer(200_000))
	require.NoError(t, setOption(conn, unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(downTimeout.Milliseconds())))
	return &end{
		Conn:   conn,
		abort:  abort,
		vanish: func() error { return deafen(conn) },
		// The peer misses the abort's RST, and draws another when it next sends.
		restart: func() error {
			return errors.Join(deafen(peer), abort(), setOption(peer, unix.SOL_SOCKET, unix.SO_DETACH_FILTER, 0))
		},
	}
}

// deafen has the kernel drop every segment for a socket. That needs no privilege.
func deafen(conn *net.TCPConn) error {
	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	return onSocket(conn, func(fd int) error {
		return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll)
	})
}

func setOption(conn *net.TCPConn, level, option, value int) error {
	return onSocket(conn, func(fd int) error { return unix.SetsockoptInt(fd, level, option, value) })
}

func onSocket(conn *net.TCPConn, call func(fd int) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	err = raw.Control(func(fd uintptr) { result = call(int(fd)) })
	return cmp.Or(err, result)
}
