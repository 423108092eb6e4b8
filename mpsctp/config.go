package mpsctp

import (
	"cmp"
	"crypto/rand"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"runtime"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// Config adjusts a connection or a listener. A nil Config, and any zero field,
// is the default. A value after a colon below is that default. Sizes are in
// bytes.
type Config struct {
	// LocalAddrs are the interface names, IPs, or IPs with a port, to dial from.
	// A pattern of names such as "wwan*" (see [path.Match]), or a network such as
	// "192.168.1.0/24", stands for the interfaces that match it at each moment.
	// Without any entry, every usable interface is used, unless the system routes the
	// peer into a VPN. A listener ignores them.
	LocalAddrs []string
	// Backup is like LocalAddrs, for links that carry data only while no other
	// path works.
	Backup []string
	// Overflow is like Backup, for links that also carry what the ordinary ones cannot
	// keep up with.
	Overflow []string
	// RateCaps has the most that each side may send on a link, headers included, and at
	// least 2,000 bytes a second. Its keys are as the entries of LocalAddrs. Each
	// connection has a cap of its own on each interface.
	RateCaps map[string]congestion.Rate
	// Quotas is likewise. A link that has spent its quota is closed, with [ErrQuotaSpent].
	Quotas map[string]*Quota
	// AwaitLinks lets all of these name interfaces and IPs that the machine does not
	// have yet. They are used when they come. Without it, such a name is an error.
	AwaitLinks bool
	// TCP lets paths run over TCP where UDP does not pass. A listener then takes TCP on
	// its port number too. A dialer turns to it on a link where UDP does not answer, and
	// goes back when that does. It needs the multipath extension. The TCP sockets are
	// always the system's, even with ListenPacket.
	TCP bool

	// The algorithms with which this side sends. The defaults are
	// [congestion.BBR], [pathmgr.MinMax] and [retransmit.Fastest].
	Congestion congestion.Factory
	Scheduler  pathmgr.Factory
	Retransmit retransmit.Policy

	// TLS, if set, has the peer authenticated by TLS 1.3 and every packet
	// encrypted. There is no fallback to plain text. See also [SecretTLS].
	TLS *tls.Config
	// SCTPPort is the listener's port inside the UDP payload. By default a dialer
	// asks for 5000, and a listener takes any.
	SCTPPort uint16
	// Standard speaks standard SCTP, even to a peer that has the extension.
	Standard bool
	// Logger, if set, is told of path events, failed handshakes, and what the peer
	// cannot follow. Its handler must not call the connection, which waits for it.
	Logger *slog.Logger

	// ListenPacket, if set, opens the sockets in place of the system. Interfaces
	// are then not looked for, and LocalAddrs must be IPs.
	ListenPacket func(network, address string) (net.PacketConn, error)
	// NoOffload turns off UDP segmentation offload (GSO and GRO).
	NoOffload bool
	// SocketBuffer is the size to request for each socket's buffers: 8 MiB. [Stats]
	// has what the system granted.
	SocketBuffer int
	// MaxPacketSize is the largest UDP payload to probe for, from 1,200 to
	// 16,384. The default is what an MTU of 1,500 allows. To fit under DTLS it may
	// be as low as 1,120, and the connection is then standard SCTP.
	MaxPacketSize int

	// SendBuffer and ReceiveBuffer cap a connection's buffers, which grow with
	// the paths' rates and delays: 64 MiB each.
	SendBuffer, ReceiveBuffer int
	// MaxMessageSize is the largest message to send or receive: 16 MiB.
	MaxMessageSize int
	// MaxStreams bounds the stream ids: 16,384. Each side opens half of them.
	MaxStreams int
	// MaxPaths bounds a connection's paths: 32, and at most 64.
	MaxPaths int

	// ServerID, from 1 to 255, becomes the first byte of a listener's verification tags.
	// A balancer can then send all of a connection's paths to its server, among several
	// behind one address. See docs/deploy.md.
	ServerID int
	// ListenSockets is how many sockets a listener has on each address, so that as many
	// cores can receive and send: GOMAXPROCS, but at most 16. Only Linux has more than one.
	ListenSockets int
	// MaxConns bounds a listener's connections: 65,536.
	MaxConns int
	// MaxPending bounds a listener's connections that are in their handshake,
	// or wait for Accept: 4,096. Up to 1,024, it also bounds the TCP connections
	// that belong to none yet.
	MaxPending int
	// MaxMemory bounds the user data that a listener's connections hold: 1 GiB.
	MaxMemory int64

	// HandshakeTimeout bounds the handshakes, that of TLS included: 10 s.
	HandshakeTimeout time.Duration
	// DownTimeout is how long a connection waits with no working path, or with
	// paths that deliver none of its data, before it fails: 30 s.
	DownTimeout time.Duration
	// KeepAlive is the longest that an idle path goes without a heartbeat: 25 s.
	KeepAlive time.Duration
	// Linger is how long Close waits for the peer to have everything: 30 s. For the
	// Close of [Conn.Net], it is the longest time without progress.
	Linger time.Duration
}

// settings is a Config that has been checked, and has its defaults.
type settings struct {
	Config
	core *assoc.Config
}

func newSettings(cfg *Config) (*settings, error) {
	s := new(settings)
	if cfg != nil {
		s.Config = *cfg
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	s.SocketBuffer = cmp.Or(s.SocketBuffer, 8<<20)
	s.MaxConns, s.MaxPending, s.MaxMemory = cmp.Or(s.MaxConns, 1<<16), cmp.Or(s.MaxPending, 4096), cmp.Or(s.MaxMemory, 1<<30)
	s.ListenSockets = cmp.Or(s.ListenSockets, min(runtime.GOMAXPROCS(0), 16))
	s.Linger = cmp.Or(s.Linger, 30*time.Second)
	if s.TLS != nil {
		s.TLS = s.TLS.Clone()
		s.TLS.MinVersion, s.TLS.SessionTicketsDisabled = tls.VersionTLS13, true
	}
	s.core = assoc.Config{
		Congestion: s.Congestion, Scheduler: s.Scheduler, Retransmit: s.Retransmit, Random: systemRandom{},
		Standard: s.Standard || s.tooSmallForMultipath(), Protected: s.TLS != nil, Port: wire.Port(s.SCTPPort), ServerID: uint8(s.ServerID),
		SendBuffer: s.SendBuffer, ReceiveBuffer: s.ReceiveBuffer, MaxMessageSize: s.MaxMessageSize,
		MaxStreams: s.MaxStreams, MaxPaths: s.MaxPaths, MaxPacketSize: s.MaxPacketSize, NoOffload: s.NoOffload,
		HandshakeTimeout: s.HandshakeTimeout, DownTimeout: s.DownTimeout, KeepAlive: s.KeepAlive,
	}.WithDefaults()
	s.core.TCP = s.TCP && !s.core.Standard
	return s, nil
}

func (c *Config) check() error {
	const (
		leastBuffer, mostBuffer = 8 << 10, 512 << 20
		year                    = 365 * 24 * time.Hour
	)
	errs := []error{
		badField("RateCaps", checkEach(c.RateCaps, checkRateCap)),
		badField("Quotas", checkEach(c.Quotas, checkQuota)),
		within("SocketBuffer", c.SocketBuffer, leastBuffer, mostBuffer),
		within("MaxPacketSize", c.MaxPacketSize, assoc.SmallestPacketSize, assoc.LargestPacketSize),
		within("SendBuffer", c.SendBuffer, leastBuffer, mostBuffer),
		within("ReceiveBuffer", c.ReceiveBuffer, leastBuffer, mostBuffer),
		within("MaxMessageSize", c.MaxMessageSize, 1, mostBuffer),
		within("MaxStreams", c.MaxStreams, 1, math.MaxUint16),
		within("MaxPaths", c.MaxPaths, 1, assoc.PathLimit),
		within("ServerID", c.ServerID, 1, math.MaxUint8),
		within("ListenSockets", c.ListenSockets, 1, 256),
		within("MaxConns", c.MaxConns, 1, math.MaxInt32),
		within("MaxPending", c.MaxPending, 1, math.MaxInt32),
		within("MaxMemory", c.MaxMemory, 1<<20, 1<<50),
		within("HandshakeTimeout", c.HandshakeTimeout, time.Millisecond, year),
		within("DownTimeout", c.DownTimeout, time.Millisecond, year),
		within("KeepAlive", c.KeepAlive, 10*time.Millisecond, year),
		within("Linger", c.Linger, time.Millisecond, year),
	}
	if c.Congestion != nil {
		_, err := c.Congestion.New()
		errs = append(errs, badField("Congestion", err))
	}
	if c.Scheduler != nil {
		_, err := c.Scheduler.New()
		errs = append(errs, badField("Scheduler", err))
	}
	switch {
	case c.TLS == nil:
	case c.Standard:
		errs = append(errs, badField("TLS", errors.New("standard SCTP has no encryption; unset Config.Standard, or run over DTLS")))
	case c.tooSmallForMultipath():
		errs = append(errs, badField("MaxPacketSize", errors.New("with Config.TLS it must be at least 1200")))
	case c.TLS.MaxVersion != 0 && c.TLS.MaxVersion < tls.VersionTLS13:
		errs = append(errs, badField("TLS", errors.New("MaxVersion rules out TLS 1.3")))
	case seal.Available() != nil:
		errs = append(errs, badField("TLS", fmt.Errorf("packets cannot be encrypted: %w", seal.Available())))
	}
	return errors.Join(errs...)
}

func (c *Config) tooSmallForMultipath() bool {
	return c.MaxPacketSize != 0 && c.MaxPacketSize < assoc.BasePacketSize
}

func within[T ~int | ~int64](field string, value, least, most T) error {
	if value == 0 || value >= least && value <= most {
		return nil
	}
	return badField(field, fmt.Errorf("%v is not between %v and %v", value, least, most))
}

func badField(field string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("invalid Config.%s: %w", field, err)
}

type systemRandom struct{}

func (systemRandom) Uint64() uint64 {
	var b [8]byte
	rand.Read(b[:])
	return binary.NativeEndian.Uint64(b[:])
}
