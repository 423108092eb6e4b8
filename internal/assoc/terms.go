package assoc

import (
	"cmp"
	"errors"
	"math"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// seed is the part of a hello that is drawn at random.
type seed struct {
	tag wire.Tag
	tsn wire.TSN
	key wire.KeyShare
}

func (c *Config) newSeed() (s seed) {
	for s.tag == 0 {
		s.tag = wire.Tag(c.Random.Uint64())
	}
	s.tsn = cmp.Or(c.FirstTSN, wire.TSN(c.Random.Uint64()))
	c.fill(s.key[:])
	return s
}

// hello is what one side says of itself in an INIT or INIT ACK.
type hello struct {
	tag                   wire.Tag
	tsn                   wire.TSN
	window                uint32
	outStreams, inStreams uint16
	wire.Offer
}

func (c *Config) hello(s seed) hello {
	window, streamWindow := stream.InitialWindows(c.ReceiveBuffer)
	h := hello{s.tag, s.tsn, uint32(window), uint16(c.MaxStreams), uint16(c.MaxStreams), wire.Offer{Features: wire.AllFeatures &^ c.Withheld}}
	if c.Standard {
		return h
	}
	h.Multipath = &wire.Multipath{
		Version:        wire.Version,
		Flags:          wire.Echoes,
		MaxPaths:       uint8(c.MaxPaths),
		MaxMessageSize: uint32(c.MaxMessageSize),
		StreamWindow:   uint32(streamWindow),
		Key:            s.key,
	}
	if c.Protected {
		h.Multipath.Flags |= wire.Protected
	}
	return h
}

// answer returns a listener's hello to one that arrived on a route.
func (c *Config) answer(s seed, peer hello, on Route) hello {
	h := c.hello(s)
	h.Features &= peer.Features
	if peer.Multipath == nil {
		h.Multipath = nil
	} else if h.Multipath != nil {
		h.Multipath.Path = peer.Multipath.Path
	}
	for _, addr := range c.Announce[:min(len(c.Announce), wire.MaxAddresses)] {
		switch {
		case !credible(addr, on.Remote.Addr()) && !credible(addr, on.Local.Addr()):
		case h.Multipath != nil:
			h.Multipath.Addresses = append(h.Multipath.Addresses, addr)
		case addr != on.Local && addr.Port() == on.Local.Port():
			h.Addresses = append(h.Addresses, addr.Addr())
		}
	}
	return h
}

func (h hello) init(ack bool) wire.Init {
	return wire.Init{Ack: ack, Tag: h.tag, Window: h.window, OutStreams: h.outStreams, InStreams: h.inStreams, TSN: h.tsn, Params: h.Params()}
}

func readHello(init wire.Init) (hello, wire.Extras) {
	offer, extras := wire.ParseOffer(init.Params)
	return hello{init.Tag, init.TSN, init.Window, init.OutStreams, init.InStreams, offer}, extras
}

func (h hello) has(flag wire.MultipathFlags) bool {
	return h.Multipath != nil && h.Multipath.Flags&flag != 0
}

// firstTSN leaves room below, so that extending a number never underflows.
func (h hello) firstTSN() sack.TSN { return 1<<32 + sack.TSN(h.tsn) }

var (
	errOnlyHereProtected = errors.New("this side uses TLS, and the other does not")
	errOnlyPeerProtected = errors.New("the other side uses TLS, and this one does not")
)

// objection returns the ABORT that a hello deserves, and the error that goes
// with it (RFC 9260, 3.3.2 and 5.1.2).
func (c *Config) objection(peer hello, extras wire.Extras) (wire.Report, error) {
	switch {
	case peer.tag == 0 || peer.outStreams == 0 || peer.inStreams == 0:
		return wire.NewAbort(wire.CauseInvalidParameter, nil), ErrProtocol
	case extras.HostName:
		return wire.NewAbort(wire.CauseUnresolvableAddress, nil), ErrProtocol
	case c.Protected && !peer.has(wire.Protected):
		return wire.NewAbort(wire.CauseProtection, []byte("required, and not offered")), errOnlyHereProtected
	case !c.Protected && peer.has(wire.Protected):
		return wire.NewAbort(wire.CauseProtection, []byte("offered, and not configured here")), errOnlyPeerProtected
	}
	return wire.Report{}, nil
}

// terms is what the two hellos settle.
type terms struct {
	local, peer hello
	multipath   bool
	features    wire.Features
	dataType    wire.ChunkType
	// inStreams is one more than the highest stream id that the peer may use.
	inStreams int
	maxPaths  int
}

func (t *terms) interleaved() bool { return t.dataType != wire.TypeData }

// settle derives the terms from the hellos, and makes what depends on them.
func (a *Association) settle() {
	a.multipath = a.local.Multipath != nil && a.peer.Multipath != nil
	a.features = a.local.Features & a.peer.Features
	a.inStreams = int(min(a.local.inStreams, a.peer.outStreams))
	a.maxPaths = a.cfg.MaxPaths
	maxSend := a.cfg.MaxMessageSize
	switch {
	case a.multipath:
		a.dataType, a.features = wire.TypePathData, wire.AllFeatures
		a.maxPaths = min(a.maxPaths, int(a.peer.Multipath.MaxPaths))
		maxSend = min(maxSend, clampSize(a.peer.Multipath.MaxMessageSize))
		a.deriveJoinKeys()
	case a.features&wire.Interleaving != 0:
		if a.dataType = wire.TypeIData; a.features&wire.InterleavedForward == 0 {
			a.features &^= wire.PartialReliability // RFC 8260, 2.3.1
		}
	default:
		a.dataType = wire.TypeData
	}
	a.streams = stream.NewSet(stream.Config{
		Interleaved:   a.interleaved(),
		Windowed:      a.multipath,
		Odd:           !a.dialer,
		Reliable:      a.features&wire.PartialReliability == 0,
		PeerCount:     a.inStreams,
		Count:         int(min(a.local.outStreams, a.peer.inStreams)),
		SendBuffer:    a.cfg.SendBuffer,
		ReceiveBuffer: a.cfg.ReceiveBuffer,
		MaxSend:       maxSend,
		MaxReceive:    a.cfg.MaxMessageSize,
	})
	a.startSender()
	a.startReceiver()
	a.startResets()
	a.startFeedback()
}

// clampSize makes a size from the wire safe to add to where int has 32 bits.
func clampSize(size uint32) int { return int(min(size, math.MaxInt32/2)) }
