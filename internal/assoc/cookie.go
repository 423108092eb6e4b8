package assoc

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// cookieLife is Valid.Cookie.Life (RFC 9260, 16).
const cookieLife = time.Minute

// staleAt returns the first moment at which a cookie is too old.
func staleAt(issued time.Duration) time.Duration { return issued + cookieLife + 1 }

var be = binary.BigEndian

// secret is a key for HMAC-SHA-256.
type secret [32]byte

func newSecret(cfg *Config) (s secret) {
	cfg.fill(s[:])
	return s
}

func (s *secret) sum(parts ...[]byte) []byte {
	h := hmac.New(sha256.New, s[:])
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// sign cuts the sum to the size of a MAC.
func (s *secret) sign(parts ...[]byte) wire.MAC { return wire.MAC(s.sum(parts...)) }

func (s *secret) verify(mac []byte, parts ...[]byte) bool {
	want := s.sign(parts...)
	return hmac.Equal(mac, want[:])
}

// tie names the association that a peer had when it was given a cookie, and so
// does the work of the tie-tags (RFC 9260, 5.2.2). Zero is none.
type tie uint32

// cookie is all that is needed to make an association (RFC 9260, 5.1.3). The
// one for a standard peer is small, because the INIT ACK may be only three
// times the size of the INIT.
type cookie struct {
	issued time.Duration
	tie    tie
	seed   seed
	peer   hello
	// route is the one that the cookie was sent on.
	route Route
	// early marks one for an association that exists already. It can make no other.
	early bool
}

const (
	macSize         = len(wire.MAC{})
	cookieFixedSize = 23
)

// cookieSigner issues cookies, and knows them again.
type cookieSigner struct{ key secret }

func newCookieSigner(cfg *Config) *cookieSigner { return &cookieSigner{newSecret(cfg)} }

// issue encodes a cookie. A standard one is good only from the address that it
// goes to. A multipath one carries that address, and may return on any route.
func (s *cookieSigner) issue(c cookie, ports wire.Header) []byte {
	b := be.AppendUint64(make([]byte, macSize, 256), uint64(c.issued))
	b = be.AppendUint32(b, uint32(c.tie))
	b = be.AppendUint32(b, uint32(c.seed.tag))
	b = be.AppendUint32(b, uint32(c.seed.tsn))
	multipath := c.peer.Multipath != nil
	b = append(b, byte(c.peer.Features), byteOf(c.early), byteOf(multipath))
	if multipath {
		b = appendRoute(append(b, c.seed.key[:]...), c.route)
	}
	c.peer.Features = 0
	b = c.peer.init(false).Append(b)
	mac := s.key.sign(cookieContext(ports, c.route, multipath), b[macSize:])
	copy(b, mac[:])
	return b
}

// verify decodes a cookie that came back on a route, if this signer issued it.
func (s *cookieSigner) verify(b []byte, header wire.Header, on Route) (c cookie, ok bool) {
	if len(b) < macSize+cookieFixedSize {
		return c, false
	}
	mac, b := b[:macSize], b[macSize:]
	multipath := b[cookieFixedSize-1] != 0
	if !s.key.verify(mac, cookieContext(header, on, multipath), b) {
		return c, false
	}
	c = cookie{issued: time.Duration(be.Uint64(b)), tie: tie(be.Uint32(b[8:])), route: on, early: b[21] != 0}
	c.seed.tag, c.seed.tsn = wire.Tag(be.Uint32(b[12:])), wire.TSN(be.Uint32(b[16:]))
	features, b := wire.Features(b[20]), b[cookieFixedSize:]
	if multipath {
		b = b[copy(c.seed.key[:], b):]
		// The encoding has no room for zones, which the route itself has.
		if string(b[:routeSize]) != string(appendRoute(nil, on)) {
			c.route = parseRoute(b)
		}
		b = b[routeSize:]
	}
	var init wire.Init
	chunk, _ := wire.Chunks(b).Next()
	err := init.Parse(chunk)
	c.peer, _ = readHello(init)
	c.peer.Features = features
	return c, err == nil && c.seed.tag == header.Tag
}

func byteOf(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// seedFor returns the listener's seed for a dial, with firstTSN unless that is zero.
func (s *cookieSigner) seedFor(d dial, firstTSN wire.TSN) seed {
	sum := s.key.sum([]byte("seed"), d.outgoing.Append(nil), d.key[:])
	return seed{wire.Tag(be.Uint32(sum)), cmp.Or(firstTSN, wire.TSN(be.Uint32(sum[4:]))), wire.KeyShare(sum[8:])}
}

// tokensFor returns the signer for the association with a listener's key share.
func (s *cookieSigner) tokensFor(share wire.KeyShare) *tokenSigner {
	return &tokenSigner{sha256.Sum256(slices.Concat(s.key[:], share[:]))}
}

func cookieContext(ports wire.Header, route Route, multipath bool) []byte {
	ports.Tag = 0
	if multipath {
		route = Route{}
	}
	return wire.AppendAddrPort(ports.Append(nil), route.Remote)
}

const routeSize = 2*wire.AddrPortSize + 8

func appendRoute(b []byte, r Route) []byte {
	b = be.AppendUint32(wire.AppendAddrPort(wire.AppendAddrPort(b, r.Local), r.Remote), r.Link)
	return be.AppendUint32(b, uint32(byteOf(r.TCP)))
}

func parseRoute(b []byte) Route {
	rest := b[2*wire.AddrPortSize:]
	return Route{wire.ParseAddrPort(b), wire.ParseAddrPort(b[wire.AddrPortSize:]), be.Uint32(rest), be.Uint32(rest[4:]) != 0}
}

// initAck returns the packet that answers an INIT, or nil if none fits in size bytes.
func (s *cookieSigner) initAck(local hello, c cookie, unrecognized [][]byte, request wire.Header, size int) []byte {
	limit := size - wire.HeaderSize
	encoded := s.issue(c, request)
	build := func() wire.Init {
		ack := local.init(true)
		ack.AddCookie(encoded)
		if c.early {
			ack.AddToken(s.tokensFor(c.seed.key).issue(c.issued, c.route))
		}
		return ack
	}
	ack := build()
	if ack.Size() > limit {
		local.Addresses = nil
		if ack = build(); ack.Size() > limit {
			return nil
		}
	}
	for _, param := range unrecognized {
		if ack.Size()+wire.ChunkHeaderSize+wire.Padded(len(param)) <= limit {
			ack.AddUnrecognized(param)
		}
	}
	return packetOf(request.Reply(c.peer.tag), ack)
}
