package assoc

import (
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// negotiated is what the two hellos settle. It never changes.
type negotiated struct {
	multipath bool
	ecn       bool
	// terms is set if a link's terms and a stream's preference can be told.
	terms    bool
	features wire.Features
	dataType wire.ChunkType
	sackType wire.ChunkType
	maxPaths int
	// leastPacketSize is what a path may be reduced to, and partFlags say how chunks
	// are cut to fit that.
	leastPacketSize int
	partFlags       wire.DataFlags
	streams         stream.Config
}

func negotiate(cfg *Config, local, peer hello, dialer bool) negotiated {
	n := negotiated{features: local.Features & peer.Features, dataType: wire.TypeData, sackType: wire.TypeSack, maxPaths: cfg.MaxPaths, leastPacketSize: cfg.basePacketSize()}
	maxSend := cfg.MaxMessageSize
	switch {
	case local.Multipath != nil && peer.Multipath != nil:
		n.multipath, n.dataType, n.sackType, n.features = true, wire.TypePathData, wire.TypePathSack, wire.AllFeatures
		n.maxPaths = min(n.maxPaths, int(peer.Multipath.MaxPaths))
		maxSend = min(maxSend, clampSize(peer.Multipath.MaxMessageSize))
		n.leastPacketSize = SmallestPacketSize
		if peer.speaks(wire.SmallPacketsVersion) {
			n.leastPacketSize, n.partFlags = TinyPacketSize, wire.SmallParts
		}
	case n.has(wire.Interleaving):
		n.dataType = wire.TypeIData
		if !n.has(wire.InterleavedForward) {
			n.features &^= wire.PartialReliability // RFC 8260, 2.3.1
		}
	}
	n.ecn = local.has(wire.CountsECN) && peer.has(wire.CountsECN)
	signals := n.multipath && local.has(wire.Signals) && peer.has(wire.Signals)
	n.terms = signals && local.speaks(wire.TermsVersion) && peer.speaks(wire.TermsVersion)
	n.streams = stream.Config{
		Interleaved: n.dataType != wire.TypeData,
		Windowed:    n.multipath,
		Signals:     signals,
		Grants:      signals,
		Marks:       n.terms, TellsPreferences: n.terms && dialer,
		Odd:      !dialer,
		Reliable: !n.has(wire.PartialReliability),
		// RFC 6525 lets a reset run ahead of its data, but some stacks cannot bear it.
		ResetWhenAcked: !n.multipath && n.has(wire.StreamReset),
		PeerCount:      int(min(local.inStreams, peer.outStreams)),
		Count:          int(min(local.outStreams, peer.inStreams)),
		SendBuffer:     cfg.SendBuffer,
		ReceiveBuffer:  cfg.ReceiveBuffer,
		MaxSend:        maxSend,
		MaxReceive:     cfg.MaxMessageSize,
	}
	return n
}

func (n *negotiated) has(feature wire.Features) bool { return n.features&feature != 0 }

// peerMaySendOn reports whether a stream id is within the negotiated number.
func (n *negotiated) peerMaySendOn(id wire.StreamID) bool { return int(id) < n.streams.PeerCount }
