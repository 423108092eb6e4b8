package assoc_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

type encodable interface{ Append([]byte) []byte }

// puppet is a peer whose every packet a test writes itself.
type puppet struct {
	t        *testing.T
	net      *netsim.Testbed
	listener *netsim.Listener
	from, to netip.AddrPort
	// header is that of the next packet, and heard that of the last to arrive.
	header, heard wire.Header
	hello, peer   wire.Init
	sent          wire.TSN
	inbox         []wire.Chunk
	packets       int
}

func barePuppet(t *testing.T) *puppet {
	p := &puppet{
		t: t, net: netsim.NewTestbed(1, link(100*mbit, ms)),
		from: netip.AddrPortFrom(netsim.ClientIP(0), 9899), to: netip.AddrPortFrom(netsim.ServerIP, 9899),
		header: wire.Header{Source: 7, Destination: 8},
		hello:  wire.Init{Tag: 0xABCD, Window: 1 << 20, OutStreams: 10, InStreams: 10, TSN: 1000, Params: wire.Offer{Features: wire.AllFeatures}.Params()},
	}
	p.net.Bind(p.from, p.receive)
	return p
}

// newPuppet returns a puppet that faces a listener.
func newPuppet(t *testing.T, cfg assoc.Config) *puppet {
	p := barePuppet(t)
	p.listener = p.net.Listen(cfg, nil, p.to)
	return p
}

// dialPuppet returns a puppet that has heard the INIT of a dialer.
func dialPuppet(t *testing.T) (*puppet, *netsim.Endpoint) {
	p := barePuppet(t)
	dialer, err := p.net.Sim.Dial(plainSCTP, []assoc.Local{{Addr: p.to}}, p.from)
	require.NoError(t, err)
	require.NoError(t, p.peer.Parse(p.only(wire.TypeInit, p.hear())))
	p.header = p.heard.Reply(p.peer.Tag)
	return p, dialer
}

// multipathPuppet returns a puppet that has offered the extension, and the
// listener's end of its association.
func multipathPuppet(t *testing.T) (*puppet, *netsim.Endpoint) {
	p := newPuppet(t, assoc.Config{})
	offer := wire.Multipath{Version: wire.Version, MaxPaths: 1, MaxMessageSize: 1000, StreamWindow: 1 << 20}
	p.hello.Params = wire.Offer{Multipath: &offer}.Params()
	p.hello.PadTo(400)
	server := p.connect()
	require.True(t, server.Multipath())
	return p, server
}

func (p *puppet) receive(packet *netsim.Packet) {
	p.heard, _ = wire.PeekHeader(packet.Data)
	p.inbox = append(p.inbox, chunksOf(slices.Clone(packet.Data))...)
	p.packets++
}

// hear waits for a little over a round trip, and returns what has arrived.
func (p *puppet) hear() (chunks []wire.Chunk) {
	p.net.Run(3 * ms)
	chunks, p.inbox = p.inbox, nil
	return chunks
}

func (p *puppet) packet(chunks ...encodable) []byte {
	packet := p.header.Append(nil)
	for _, c := range chunks {
		packet = c.Append(packet)
	}
	wire.SetChecksum(packet)
	return packet
}

// say sends a packet, and returns the immediate answer.
func (p *puppet) say(chunks ...encodable) []wire.Chunk {
	p.net.Send(p.from, p.to, p.packet(chunks...))
	return p.hear()
}

// only returns the one chunk that has the type.
func (p *puppet) only(t wire.ChunkType, chunks []wire.Chunk) wire.Chunk {
	p.t.Helper()
	matches := slices.DeleteFunc(slices.Clone(chunks), func(c wire.Chunk) bool { return c.Type != t })
	require.Len(p.t, matches, 1, "chunks of type %d among %v", t, typesOf(chunks))
	return matches[0]
}

func typesOf(chunks []wire.Chunk) (types []wire.ChunkType) {
	for _, c := range chunks {
		types = append(types, c.Type)
	}
	return types
}

// cause returns the first cause of the one ABORT or ERROR among the chunks.
func (p *puppet) cause(t wire.ChunkType, chunks []wire.Chunk) (cause wire.Cause, detail []byte) {
	p.t.Helper()
	var report wire.Report
	require.NoError(p.t, report.Parse(p.only(t, chunks)))
	for cause, detail = range report.Causes.All() {
		break
	}
	return cause, detail
}

func (p *puppet) requireCause(t wire.ChunkType, want wire.Cause, chunks []wire.Chunk) {
	p.t.Helper()
	cause, _ := p.cause(t, chunks)
	require.Equal(p.t, want, cause)
}

// initiate sends the INIT, and returns the COOKIE ECHO to go on with.
func (p *puppet) initiate() wire.Chunk {
	p.t.Helper()
	p.header.Tag = 0
	require.NoError(p.t, p.peer.Parse(p.only(wire.TypeInitAck, p.say(p.hello))))
	p.header.Tag = p.peer.Tag
	_, extras := wire.ParseOffer(p.peer.Params)
	return wire.Chunk{Type: wire.TypeCookieEcho, Value: extras.Cookie}
}

// connect returns the listener's end of a new association.
func (p *puppet) connect() *netsim.Endpoint {
	p.t.Helper()
	p.only(wire.TypeCookieAck, p.say(p.initiate()))
	return p.listener.Accepted[len(p.listener.Accepted)-1]
}

// initAck returns the puppet's answer to a dialer.
func (p *puppet) initAck() wire.Init {
	ack := p.hello
	ack.Ack, ack.Params = true, slices.Clone(ack.Params)
	ack.AddCookie([]byte("crumbs"))
	return ack
}

// data returns a numbered message with the next TSN.
func (p *puppet) data(id wire.StreamID, n int) *wire.Data {
	p.sent++
	return &wire.Data{Flags: wire.Whole, TSN: p.hello.TSN + p.sent - 1, Stream: id, Message: wire.MessageID(n), Payload: numbered(n, 8)}
}

// ping is a chunk that is answered at once, if it is read.
var ping = wire.Heartbeat{Info: []byte("ping")}
