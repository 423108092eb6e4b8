package wire

import (
	"net/netip"
	"slices"
)

// Features is a set of standard extensions.
type Features uint8

// The standard extensions that are negotiated.
const (
	PartialReliability Features = 1 << iota // RFC 3758
	StreamReset                             // RFC 6525
	Interleaving                            // RFC 8260
	InterleavedForward                      // I-FORWARD-TSN, RFC 8260

	AllFeatures = PartialReliability | StreamReset | Interleaving | InterleavedForward
)

var featureChunks = [...]struct {
	feature Features
	chunk   ChunkType
}{
	{PartialReliability, TypeForwardTSN},
	{StreamReset, TypeReconfig},
	{Interleaving, TypeIData},
	{InterleavedForward, TypeIForwardTSN},
}

// MaxAddresses is the most addresses that are read from an offer.
const MaxAddresses = 8

// Offer is what the parameters of an INIT or INIT ACK say about its sender.
type Offer struct {
	Features  Features
	Addresses []netip.Addr
	// Multipath is nil for a peer without the extension.
	Multipath *Multipath
}

// Params encodes the offer. Equal offers give equal bytes.
func (o Offer) Params() Params {
	var params Params
	for _, addr := range o.Addresses {
		t := paramIPv6
		if addr.Is4() {
			t = paramIPv4
		}
		params = params.With(t, addr.AsSlice())
	}
	if o.Features&PartialReliability != 0 {
		params = params.With(paramForwardTSN, nil)
	}
	var chunks []byte
	for _, fc := range featureChunks {
		if o.Features&fc.feature != 0 {
			chunks = append(chunks, byte(fc.chunk))
		}
	}
	if chunks != nil {
		params = params.With(paramExtensions, chunks)
	}
	if o.Multipath != nil {
		params = params.With(paramMultipath, o.Multipath.append(nil))
	}
	return params
}

// Extras are the parameters that serve the handshake and outlive it in no way.
type Extras struct {
	Cookie []byte
	// EarlyHello is a piece of a dialer's first TLS flight.
	EarlyHello Handshake
	// Token, unless nil, says that a listener has admitted the dialer.
	Token *Token
	// HostName is set if the peer used that deprecated parameter.
	HostName bool
	// Unrecognized holds the whole parameters that asked to be reported.
	Unrecognized [][]byte
}

// ParseOffer reads parameters, treating unknown ones as their top two bits
// ask (RFC 9260, 3.2.1).
func ParseOffer(params Params) (o Offer, x Extras) {
	stopped := false
	for t, value := range params.All() {
		switch {
		case t == paramCookie: // needed even after a stop, since the INIT ACK is still answered
			x.Cookie = value
		case stopped:
		case t == paramHostName:
			x.HostName = true
		case t == paramEarlyHello && len(value) > 4:
			x.EarlyHello = Handshake{Offset: be.Uint32(value), Data: value[4:]}
		case t == paramToken && len(value) == len(Token{}):
			x.Token = (*Token)(value)
		case !o.read(t, value):
			if t.reportable() {
				x.Unrecognized = append(x.Unrecognized, Params(nil).With(t, value))
			}
			stopped = !t.skippable()
		}
	}
	return o, x
}

// read reports whether it knows the parameter.
func (o *Offer) read(t ParamType, value []byte) bool {
	switch t {
	case paramIPv4, paramIPv6:
		if addr, ok := netip.AddrFromSlice(value); ok && len(o.Addresses) < MaxAddresses {
			o.Addresses = append(o.Addresses, addr.Unmap())
		}
	case paramForwardTSN:
		o.Features |= PartialReliability
	case paramExtensions:
		for _, fc := range featureChunks {
			if slices.Contains(value, byte(fc.chunk)) {
				o.Features |= fc.feature
			}
		}
	case paramMultipath:
		o.Multipath = parseMultipath(value)
	case paramUnrecognized, paramCookiePreservative, paramAddressTypes, paramPad:
	default:
		return false
	}
	return true
}
