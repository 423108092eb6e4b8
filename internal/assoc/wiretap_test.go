package assoc_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

var protectedSCTP = assoc.Config{Protected: true}

// bystander is an address that has no part in the association.
var bystander = netip.MustParseAddrPort("203.0.113.9:53")

// wiretap records a pair's packets, and writes others in either side's name.
// The simulator's keys follow from the hellos, so it can play an outsider, who
// sends in the clear, and also a peer that has the keys and misbehaves.
type wiretap struct {
	*netsim.Pair
	net       *netsim.Testbed
	protected bool
	up, down  direction
	hellos    map[wire.Tag]wire.Init
	// toBystander and fromBystander count the bytes of UDP payload.
	toBystander, fromBystander int
}

// direction is one direction of a wiretap.
type direction struct {
	tap      *wiretap
	from, to netip.AddrPort
	header   wire.Header
	captured []netsim.Packet
	// These are the last of their kinds that the real sender sent.
	data          wire.Data
	probe, cookie []byte
	challenge     wire.Challenge
	// cut drops what the real sender sends.
	cut            bool
	opener, sealer *seal.Session
}

func newWiretap(t testing.TB, net *netsim.Testbed, cfg assoc.Config) *wiretap {
	t.Helper()
	w := &wiretap{Pair: dial(t, net, cfg), net: net, protected: cfg.Protected, hellos: map[wire.Tag]wire.Init{}}
	w.up = direction{tap: w, from: w.Locals[0].Addr, to: w.Remote}
	w.down = direction{tap: w, from: w.Remote, to: w.Locals[0].Addr}
	tapUp(net, w.up.record)
	tapDown(net, w.down.record)
	count := netsim.Filter(func(p *netsim.Packet) bool {
		w.toBystander += len(p.Data)
		return true
	})
	net.Route(netsim.ServerIP, bystander.Addr(), count)
	net.Route(netsim.ClientIP(0), bystander.Addr(), count)
	return w
}

// openWiretap returns a wiretap on an association whose paths have joined.
func openWiretap(t testing.TB, net *netsim.Testbed, cfg assoc.Config) *wiretap {
	t.Helper()
	w := newWiretap(t, net, cfg)
	require.NoError(t, w.Open())
	net.Run(200 * ms)
	return w
}

// receiver is nil until the listener has made the association.
func (l *direction) receiver() *netsim.Endpoint {
	if l == &l.tap.up {
		return l.tap.Server
	}
	return l.tap.Client
}

func (l *direction) reverse() *direction {
	if l == &l.tap.up {
		return &l.tap.down
	}
	return &l.tap.up
}

func (l *direction) record(p *netsim.Packet) bool {
	if p.To != l.tap.Remote && p.From != l.tap.Remote {
		return true
	}
	l.captured = append(l.captured, netsim.Packet{From: p.From, To: p.To, Data: slices.Clone(p.Data)})
	for _, c := range l.read(slices.Clone(p.Data)) {
		var hello wire.Init
		var probe wire.Heartbeat
		switch c.Type {
		case wire.TypeInit, wire.TypeInitAck:
			if header, _ := wire.PeekHeader(p.Data); hello.Parse(c) == nil {
				l.tap.hellos[hello.Tag], l.reverse().header = hello, header.Reply(hello.Tag)
				_, extras := wire.ParseOffer(hello.Params)
				l.cookie = extras.Cookie
			}
		case wire.TypeChallenge:
			_ = l.challenge.Parse(c)
		case wire.TypeData, wire.TypeIData, wire.TypePathData:
			_ = l.data.Parse(c)
		case wire.TypeHeartbeat:
			if probe.Parse(c) == nil {
				l.probe = probe.Info
			}
		}
	}
	return !l.cut
}

// read returns a packet's chunks, decrypted if need be.
func (l *direction) read(packet []byte) []wire.Chunk {
	chunks := chunksOf(packet)
	var sealed wire.Sealed
	if len(chunks) == 0 || chunks[0].Type != wire.TypeSealed || sealed.Parse(chunks[0]) != nil || !l.keyed() {
		return chunks
	}
	plain, _ := l.opener.Open(packet, &sealed)
	return chunksOf(framed(wire.Header{}, rawChunks(plain)))
}

func (l *direction) keyed() bool {
	if l.opener == nil && l.tap.protected && l.tap.Server != nil {
		secret, up := sha512.Sum512(l.tap.Server.Binding()), l == &l.tap.up
		l.opener, l.sealer = seal.NewSession(secret, !up, seal.DefaultKeyLife), seal.NewSession(secret, up, seal.DefaultKeyLife)
	}
	return l.opener != nil
}

// rawChunks is chunks that are encoded already.
type rawChunks []byte

func (c rawChunks) Append(b []byte) []byte { return append(b, c...) }

func framed(header wire.Header, chunks ...encodable) []byte {
	packet := header.Append(nil)
	for _, c := range chunks {
		packet = c.Append(packet)
	}
	wire.SetChecksum(packet)
	return packet
}

// addressed returns the header that the receiver expects.
func (l *direction) addressed() wire.Header {
	if e := l.receiver(); e != nil {
		l.header.Tag = e.Tag()
	}
	return l.header
}

// asOutsider returns a packet in the clear.
func (l *direction) asOutsider(chunks ...encodable) []byte { return framed(l.addressed(), chunks...) }

// asPeer returns a packet that the receiver cannot tell from its peer's.
func (l *direction) asPeer(chunks ...encodable) []byte {
	if !l.keyed() {
		return l.asOutsider(chunks...)
	}
	const unusedNumberSpace = 200
	packet := l.asOutsider(append([]encodable{rawChunks(make([]byte, wire.SealedHeaderSize))}, chunks...)...)
	packet = l.sealer.Seal(packet, wire.HeaderSize, unusedNumberSpace)
	wire.SetChecksum(packet)
	return packet
}

// inject hands the receiver a packet at once.
func (l *direction) inject(from netip.AddrPort, packet []byte) {
	if from == bystander {
		l.tap.fromBystander += len(packet)
	}
	l.tap.net.Inject(from, l.to, packet)
}

// say is the peer's sending of a packet on the first link.
func (l *direction) say(chunks ...encodable) {
	l.inject(l.from, l.asPeer(chunks...))
	l.tap.net.Run(0)
}

// firstTSN returns that of the direction's sender.
func (l *direction) firstTSN() wire.TSN { return l.tap.hellos[l.reverse().addressed().Tag].TSN }

// sign gives a JOIN its MAC, which anyone who saw the hellos can do.
func (w *wiretap) sign(j wire.Join) wire.Join {
	material := []byte("mpsctp join")
	for _, l := range []*direction{&w.down, &w.up} {
		if offer, _ := wire.ParseOffer(w.hellos[l.addressed().Tag].Params); offer.Multipath != nil {
			material = append(material, offer.Multipath.Key[:]...)
		}
	}
	key, encoded := sha256.Sum256(material), j.Append(nil)
	mac := hmac.New(sha256.New, key[:])
	mac.Write(encoded[:len(encoded)-len(j.MAC)])
	j.MAC = wire.MAC(mac.Sum(nil))
	return j
}

// dataType returns the kind of data chunk that a Config leads to.
func dataType(cfg assoc.Config) wire.ChunkType {
	switch {
	case !cfg.Standard:
		return wire.TypePathData
	case cfg.Withheld&wire.Interleaving == 0:
		return wire.TypeIData
	}
	return wire.TypeData
}

func routesOf(ends ...*netsim.Endpoint) (routes []assoc.Route) {
	for _, e := range ends {
		for _, p := range e.Paths() {
			routes = append(routes, p.Route)
		}
	}
	return routes
}
