package assoc

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// The sizes of a UDP payload.
const (
	// BasePacketSize is assumed to pass on any path (RFC 8899, 5.1.2).
	BasePacketSize = 1200
	// SmallestPacketSize is the least that a standard association can keep to, or one
	// without small parts. The largest SACK, or a part, just fits.
	SmallestPacketSize = 1120
	// TinyPacketSize is the least that any path is reduced to: what an MTU of 576
	// allows (RFC 791).
	TinyPacketSize = 576 - udpOverIPv4
	// LargestPacketSize is the most that a Config may ask for.
	LargestPacketSize = wire.MaxWholeSize
)

// PathLimit is the most paths that a Config may ask for.
const PathLimit = 64

// DefaultPort is the SCTP port where no other is known. WebRTC uses it too.
const DefaultPort wire.Port = 5000

// Config is what an association is made with. Associations share it, and do
// not change it. A zero field takes its default in WithDefaults.
type Config struct {
	Congestion congestion.Factory
	Scheduler  pathmgr.Factory
	Retransmit retransmit.Policy
	// Random is the source of tags and keys. It has no default.
	Random rand.Source

	// Standard leaves the multipath extension out of the offer.
	Standard bool
	// FourWay has a listener keep no state before a cookie, as it does under load.
	FourWay bool
	// Classic, unless nil, recovers from loss as the theses did.
	Classic *Classic
	// Withheld are the standard extensions that are not offered.
	Withheld wire.Features
	// Protected demands packet protection, under keys that last KeyLife bytes.
	Protected bool
	KeyLife   int64
	// ResetKey, unless nil, lets a protected listener send stateless resets.
	ResetKey *ResetKey
	// Port is the listener's SCTP port. A listener without one takes any.
	Port wire.Port
	// ServerID, unless zero, is the first byte of a listener's tags.
	ServerID uint8
	// Announce is the addresses that a listener tells its peers about.
	Announce []netip.AddrPort
	// TCP lets a dialer ask for routes over TCP.
	TCP bool
	// FirstTSN, unless zero, replaces the random one.
	FirstTSN wire.TSN

	SendBuffer, ReceiveBuffer int
	MaxMessageSize            int
	MaxStreams, MaxPaths      int
	// MaxPacketSize of zero stands for what an MTU of 1,500 bytes allows. One under
	// BasePacketSize needs Standard.
	MaxPacketSize int
	NoOffload     bool

	HandshakeTimeout time.Duration
	// DownTimeout is how long the association outlives its last working path.
	DownTimeout time.Duration
	KeepAlive   time.Duration
}

// WithDefaults returns a Config that is ready for use.
func (c Config) WithDefaults() *Config {
	if c.Congestion == nil {
		c.Congestion = congestion.BBR{}
	}
	if c.Scheduler == nil {
		c.Scheduler = pathmgr.MinMax{}
	}
	if c.Retransmit == nil {
		c.Retransmit = retransmit.Fastest{}
	}
	c.KeyLife = cmp.Or(c.KeyLife, seal.DefaultKeyLife)
	c.SendBuffer = cmp.Or(c.SendBuffer, 64<<20)
	c.ReceiveBuffer = cmp.Or(c.ReceiveBuffer, 64<<20)
	c.MaxMessageSize = cmp.Or(c.MaxMessageSize, 16<<20)
	c.MaxStreams = cmp.Or(c.MaxStreams, 16384)
	c.MaxPaths = cmp.Or(c.MaxPaths, 32)
	c.HandshakeTimeout = cmp.Or(c.HandshakeTimeout, 10*time.Second)
	c.DownTimeout = cmp.Or(c.DownTimeout, 30*time.Second)
	c.KeepAlive = cmp.Or(c.KeepAlive, 25*time.Second) // under the 30 s of the hastiest NATs
	return &c
}

// basePacketSize is the size that is sent without a probe.
func (c *Config) basePacketSize() int {
	return min(cmp.Or(c.MaxPacketSize&^3, BasePacketSize), BasePacketSize)
}

// fill fills b, whose length is a multiple of eight, with random bytes.
func (c *Config) fill(b []byte) {
	for ; len(b) > 0; b = b[8:] {
		binary.BigEndian.PutUint64(b, c.Random.Uint64())
	}
}
