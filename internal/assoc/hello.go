package assoc

import (
	"cmp"
	"errors"
	"math"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// minRwnd is the least that an INIT or INIT ACK may advertise (RFC 9260, 3.3.2).
const minRwnd = 1500

// seed is the part of a hello that is drawn at random.
type seed struct {
	tag wire.Tag
	tsn wire.TSN
	key wire.KeyShare
}

func newSeed(cfg *Config) (s seed) {
	for s.tag == 0 {
		s.tag = wire.Tag(cfg.Random.Uint64())
	}
	s.tsn = cmp.Or(cfg.FirstTSN, wire.TSN(cfg.Random.Uint64()))
	cfg.fill(s.key[:])
	return s
}

// hello is what one side says of itself in an INIT or INIT ACK.
type hello struct {
	tag                   wire.Tag
	tsn                   wire.TSN
	rwnd                  uint32
	outStreams, inStreams uint16
	wire.Offer
}

func newHello(cfg *Config, s seed) hello {
	rwnd, streamWindow := stream.InitialWindows(cfg.ReceiveBuffer)
	h := hello{s.tag, s.tsn, uint32(rwnd), uint16(cfg.MaxStreams), uint16(cfg.MaxStreams), wire.Offer{Features: wire.AllFeatures &^ cfg.Withheld}}
	if cfg.Standard {
		return h
	}
	h.Multipath = &wire.Multipath{
		Version:        wire.Version,
		Flags:          wire.Echoes | wire.Signals | wire.CountsECN,
		MaxPaths:       uint8(cfg.MaxPaths),
		MaxMessageSize: uint32(cfg.MaxMessageSize),
		StreamWindow:   uint32(streamWindow),
		Key:            s.key,
	}
	if cfg.Protected {
		h.Multipath.Flags |= wire.Protected
	}
	return h
}

func dialerHello(cfg *Config) hello {
	h := newHello(cfg, newSeed(cfg))
	if h.Multipath != nil {
		h.Multipath.Flags |= wire.Dialing
	}
	if h.has(wire.Protected) {
		h.Multipath.Flags |= wire.TakesResets
	}
	return h
}

// listenerHello answers the hello in a cookie, which came with a header's ports.
func listenerHello(cfg *Config, c cookie, incoming wire.Header) hello {
	h, peer, on := newHello(cfg, c.seed), c.peer, c.route
	h.Features &= peer.Features
	h.outStreams = min(h.outStreams, peer.inStreams) // RFC 9260, 3.3.3
	if peer.Multipath == nil {
		h.Multipath = nil
	} else if h.Multipath != nil {
		h.Multipath.Path = peer.Multipath.Path
	}
	if cfg.ResetKey != nil && h.has(wire.Protected) && peer.has(wire.TakesResets) {
		incoming.Tag = h.tag
		token := cfg.ResetKey.token(incoming)
		h.Multipath.Flags |= wire.SendsResets
		h.Multipath.ResetDigest = digestOf(token[:])
	}
	for _, addr := range cfg.Announce[:min(len(cfg.Announce), wire.MaxAddresses)] {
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

func readHello(init wire.Init) (hello, wire.Extras) {
	offer, extras := wire.ParseOffer(init.Params)
	return hello{init.Tag, init.TSN, init.Window, init.OutStreams, init.InStreams, offer}, extras
}

func (h hello) init(ack bool) wire.Init {
	return wire.Init{Ack: ack, Tag: h.tag, Window: h.rwnd, OutStreams: h.outStreams, InStreams: h.inStreams, TSN: h.tsn, Params: h.Params()}
}

// on returns the hello as it is said on a path.
func (h hello) on(p *path) hello {
	if h.Multipath != nil {
		offer := *h.Multipath
		offer.Path, offer.Flags = p.id, offer.Flags&^wire.BackupPath
		if p.heldBack {
			offer.Flags |= wire.BackupPath
		}
		h.Multipath = &offer
	}
	return h
}

func (h hello) has(flag wire.MultipathFlags) bool {
	return h.Multipath != nil && h.Multipath.Flags&flag != 0
}

func (h hello) speaks(version uint8) bool {
	return h.Multipath != nil && h.Multipath.Version >= version
}

// firstTSN leaves room below, so that extending a number never underflows.
func (h hello) firstTSN() sack.TSN { return 1<<32 + sack.TSN(h.tsn) }

var (
	errOnlyHereProtected = errors.New("this side uses TLS, and the other does not")
	errOnlyPeerProtected = errors.New("the other side uses TLS, and this one does not")
)

// check returns the ABORT that a peer's hello deserves, if any, and the error that
// goes with it (RFC 9260, 3.3.2 and 5.1.2).
func (h hello) check(cfg *Config, extras wire.Extras) (wire.Report, error) {
	switch {
	case h.tag == 0 || h.outStreams == 0 || h.inStreams == 0 || h.rwnd < minRwnd:
		return wire.NewAbort(wire.CauseInvalidParameter, nil), ErrProtocol
	case extras.HostName:
		return wire.NewAbort(wire.CauseUnresolvableAddress, nil), ErrProtocol
	case cfg.Protected && !h.has(wire.Protected):
		return wire.NewAbort(wire.CauseProtection, []byte("required, and not offered")), errOnlyHereProtected
	case !cfg.Protected && h.has(wire.Protected):
		return wire.NewAbort(wire.CauseProtection, []byte("offered, and not configured here")), errOnlyPeerProtected
	}
	return wire.Report{}, nil
}

// clampSize makes a size from the wire safe to add to where int has 32 bits.
func clampSize(size uint32) int { return int(min(size, math.MaxInt32/2)) }
