package tcp

import (
	"io"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds what should take a moment, with room for a loaded machine.
const patience = 30 * time.Second

// echoServer returns each packet.
type echoServer struct {
	*Server
	t    *testing.T
	addr netip.AddrPort
}

func newEchoServer(t *testing.T, limits Limits) echoServer {
	l, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"), netif.Binding{})
	require.NoError(t, err)
	var s *Server
	s = NewServer(limits, func(runs []udp.Run) { _, _ = s.Socket(runs[0].Local, runs[0].Remote).Send(runs) })
	s.Serve(l)
	t.Cleanup(s.Close)
	return echoServer{s, t, udp.AddrOf(l.Addr())}
}

// connect returns a connection that has had an echo.
func (s echoServer) connect() net.Conn {
	conn, err := net.Dial("tcp", s.addr.String())
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(patience)))
	s.requireEcho(conn, stream(100))
	return conn
}

func (s echoServer) requireEcho(conn net.Conn, sent []byte) {
	s.t.Helper()
	_, err := conn.Write(sent)
	require.NoError(s.t, err)
	got := make([]byte, len(sent))
	_, err = io.ReadFull(conn, got)
	require.NoError(s.t, err)
	require.Equal(s.t, sent, got)
}

func (s echoServer) requireOpen(conn net.Conn) { s.requireEcho(conn, stream(50)[len(preface):]) }

func (s echoServer) requireClosed(conn net.Conn) {
	s.t.Helper()
	_, err := io.Copy(io.Discard, conn)
	require.NotErrorIs(s.t, err, os.ErrDeadlineExceeded)
}

func (s echoServer) claim(conn net.Conn) <-chan error {
	broke := make(chan error, 1)
	s.Claim(s.addr, udp.AddrOf(conn.LocalAddr()), func(err error) { broke <- err })
	return broke
}

func TestOnlyAClaimedConnectionOutlivesTheTimeout(t *testing.T) {
	s := newEchoServer(t, Limits{Pending: 10, Timeout: time.Second})
	claimed := s.connect()
	s.claim(claimed)
	s.requireClosed(s.connect())
	s.requireOpen(claimed)
	s.Release(s.addr, udp.AddrOf(claimed.LocalAddr()))
	s.requireClosed(claimed)
}

func TestTheOldestPendingConnectionMakesRoom(t *testing.T) {
	s := newEchoServer(t, Limits{Pending: 2, Timeout: time.Hour})
	claimed := s.connect()
	s.claim(claimed)
	oldest, second, third := s.connect(), s.connect(), s.connect()
	s.requireClosed(oldest)
	for _, conn := range []net.Conn{claimed, second, third} {
		s.requireOpen(conn)
	}
}

func TestAFloodFromOneHostDisplacesOnlyItself(t *testing.T) {
	var list pendingList
	from := func(addr string) *Conn {
		c := &Conn{conn: new(net.TCPConn), remote: netip.MustParseAddrPort(addr)}
		list.add(c)
		return c
	}
	bystander := from("192.0.2.1:1")
	from("[2001:db8::1]:1")
	newest := from("[2001:db8::2]:1")
	list.evict()
	require.Equal(t, []*Conn{bystander, newest}, list.conns)
}

func TestRubbishEndsAConnection(t *testing.T) {
	s := newEchoServer(t, Limits{Pending: 10, Timeout: time.Hour})
	conn := s.connect()
	broke := s.claim(conn)
	_, err := conn.Write([]byte{0xFF, 0xFF})
	require.NoError(t, err)
	s.requireClosed(conn)
	require.ErrorIs(t, <-broke, errLength)
}

func TestAPeerThatDoesNotReadCostsABoundedQueueAndHoldsUpNobody(t *testing.T) {
	s := newEchoServer(t, Limits{Pending: 10, Timeout: time.Hour})
	deaf := s.connect()
	socket := s.Socket(s.addr, udp.AddrOf(deaf.LocalAddr())).(*Conn)
	flood := func() {
		for range 2000 {
			_, err := deaf.Write(stream(maxPacket)[len(preface):])
			require.NoError(t, err)
			socket.mu.Lock()
			queued := len(socket.queue)
			socket.mu.Unlock()
			require.LessOrEqual(t, queued, maxUnpaced+maxPacket)
		}
		s.connect()
	}
	flood()
	s.claim(deaf)
	flood()
}

func TestSenderIsToldWhenItsQueueHasDrained(t *testing.T) {
	s := newEchoServer(t, Limits{Pending: 10, Timeout: time.Hour})
	conn, err := Dial(t.Context(), netip.IPv4Unspecified(), netif.Interface{}, s.addr)
	require.NoError(t, err)
	drained := make(chan udp.Run, 1)
	_, err = conn.Send([]udp.Run{{Data: make([]byte, 250), SegmentSize: 100, Drained: func(r *udp.Run) { drained <- *r }}})
	require.NoError(t, err)
	require.Equal(t, udp.Run{Local: conn.Addr(), Remote: s.addr, TCP: true}, <-drained)

	var sizes []int
	require.ErrorIs(t, conn.Serve(func(runs []udp.Run) {
		for _, r := range runs {
			if sizes = append(sizes, len(r.Data)); len(sizes) == 3 {
				conn.Close()
			}
		}
	}), net.ErrClosed)
	require.Equal(t, []int{100, 100, 50}, sizes)
}
