package interop

import (
	"context"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/logging"
	"github.com/pion/sctp"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// pionStream gives pion's stream our methods.
type pionStream struct{ *sctp.Stream }

func (s pionStream) WriteMessage(p []byte, opts mpsctp.MessageOptions) error {
	switch {
	case opts.MaxSends > 0:
		s.SetReliabilityParams(opts.Unordered, sctp.ReliabilityTypeRexmit, uint32(opts.MaxSends-1))
	case opts.Lifetime > 0:
		s.SetReliabilityParams(opts.Unordered, sctp.ReliabilityTypeTimed, uint32(opts.Lifetime.Milliseconds()))
	default:
		s.SetReliabilityParams(opts.Unordered, sctp.ReliabilityTypeReliable, 0)
	}
	_, err := s.WriteSCTP(p, sctp.PayloadProtocolIdentifier(opts.PPID))
	return err
}

func (s pionStream) ReadMessage(p []byte) (mpsctp.MessageInfo, error) {
	n, ppid, err := s.ReadSCTP(p)
	return mpsctp.MessageInfo{Size: n, PPID: mpsctp.PPID(ppid)}, err
}

func (s pionStream) CloseWrite() error { return s.Close() }

// answerer is a UDP socket that writes to whoever it last heard from.
type answerer struct {
	*net.UDPConn
	peer atomic.Pointer[netip.AddrPort]
}

func newAnswerer(t *testing.T) *answerer {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return &answerer{UDPConn: conn}
}

func (a *answerer) Read(p []byte) (int, error) {
	n, from, err := a.ReadFromUDPAddrPort(p)
	a.peer.Store(&from)
	return n, err
}

func (a *answerer) Write(p []byte) (int, error) {
	if peer := a.peer.Load(); peer != nil {
		return a.WriteToUDPAddrPort(p, *peer)
	}
	return len(p), nil
}

// role is how our side starts.
type role string

const (
	dialing   role = "dial"
	listening role = "listen"
	// colliding runs both as clients over connected conns, as WebRTC does.
	colliding role = "collide"
)

// meeting is a connection with pion, through a relay on loopback.
type meeting struct {
	role        role
	loss        float64
	interleaved bool
	cfg         *mpsctp.Config

	ours *mpsctp.Conn
	pion *sctp.Association
}

func (m *meeting) relay(t *testing.T, to net.Addr) string {
	target := to.(*net.UDPAddr).AddrPort()
	relay, err := netsim.NewRelay(target.Addr(), target, netsim.Shape{Delay: time.Millisecond, Loss: m.loss}, 1)
	require.NoError(t, err)
	t.Cleanup(func() { relay.Close() })
	return relay.Addr().String()
}

func connected(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("udp", address)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func (m *meeting) start(t *testing.T) {
	var pionConn net.Conn
	var connect func(context.Context) (*mpsctp.Conn, error)
	if m.role == listening {
		l, err := mpsctp.Listen("127.0.0.1:0", m.cfg)
		require.NoError(t, err)
		t.Cleanup(func() { l.Close() })
		pionConn, connect = connected(t, m.relay(t, l.Addr())), l.AcceptConn
	} else {
		pionConn = newAnswerer(t)
		address := m.relay(t, pionConn.LocalAddr())
		connect = func(ctx context.Context) (*mpsctp.Conn, error) {
			if m.role == colliding {
				return mpsctp.Client(ctx, connected(t, address), m.cfg)
			}
			return mpsctp.Dial(ctx, address, m.cfg)
		}
	}
	m.meet(t, pionConn, connect)
}

// meet runs both sides' handshakes.
func (m *meeting) meet(t *testing.T, pionConn net.Conn, connect func(context.Context) (*mpsctp.Conn, error)) {
	started := make(chan error, 1)
	go func() { started <- m.startPion(pionConn) }()
	var err error
	m.ours, err = connect(timely(t))
	require.NoError(t, err)
	t.Cleanup(m.ours.Abort)
	require.NoError(t, <-started)
	t.Cleanup(func() { m.pion.Close() })
}

func (m *meeting) startPion(conn net.Conn) (err error) {
	quiet := &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}
	var client []sctp.ClientOption
	var server []sctp.ServerOption
	for _, option := range []sctp.AssociationOption{
		sctp.WithNetConn(conn), sctp.WithLoggerFactory(quiet), sctp.WithEnableInterleaving(m.interleaved),
		sctp.WithRTOMin(50), sctp.WithRTOMax(300),
	} {
		client, server = append(client, option), append(server, option)
	}
	if m.role == dialing {
		m.pion, err = sctp.ServerWithOptions(server...)
	} else {
		m.pion, err = sctp.ClientWithOptions(client...)
	}
	return err
}

// streams returns our end of a stream, and pion's.
func (m *meeting) streams(t *testing.T, id uint16) (ours, pion messageStream) {
	ours, err := m.ours.OpenStreamID(mpsctp.StreamID(id))
	require.NoError(t, err)
	theirs, err := m.pion.OpenStream(id, 0)
	require.NoError(t, err)
	return ours, pionStream{theirs}
}
