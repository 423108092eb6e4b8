package assoc_test

import (
	"encoding/binary"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only ages what the pools hold
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestMillionInitsLeaveLittleStateAndLetAClientIn(t *testing.T) {
	skipIfShort(t)
	net := twin(1)
	net.Links[0].Up.Delay, net.Links[1].Up.Delay = 100*ms, 100*ms // so the flood comes first
	pair := dial(t, net, protectedSCTP)
	flow := pair.Upload(10_000)
	offer := wire.Offer{Multipath: &wire.Multipath{Version: wire.Version, Flags: wire.Protected, MaxPaths: 1}}
	hello := wire.Init{Window: 1500, OutStreams: 1, InStreams: 1, Params: offer.Params()}
	hello.PadTo(100)
	packet := framed(wire.Header{Source: 1, Destination: 1}, hello)
	before, answered, count := liveHeap(), 0, 1_000_000
	for i := range count {
		binary.BigEndian.PutUint32(packet[wire.HeaderSize+wire.ChunkHeaderSize:], uint32(i+1)) // the initiate tag
		wire.SetChecksum(packet)
		from := netip.AddrPortFrom(netip.AddrFrom4([4]byte{100, byte(i >> 16), byte(i >> 8), byte(i)}), 9899)
		admitted, reply := pair.Listener.Dispatch(net.Now(), assoc.Route{Local: pair.Remote, Remote: from}, packet)
		if admitted != nil {
			admitted.Step()
		}
		if len(reply) > 100 {
			answered++
		}
		if i%(count/1000) == 0 { // the flood lasts a second
			net.Run(ms)
		}
	}
	growth := liveHeap() - before
	t.Logf("%d INITs: the heap grew by %d bytes", count, growth)
	require.Less(t, growth, 5<<20)
	require.Equal(t, count, answered)
	require.Equal(t, flow.Size, flow.Received, "the client got through during the flood")
	net.Run(time.Minute)
	require.Equal(t, 1, pair.Listener.Len())
}

func TestInitAckIsAtMostThreeTimesItsInit(t *testing.T) {
	cfg := assoc.Config{Announce: slices.Repeat([]netip.AddrPort{netip.MustParseAddrPort("[2001:db8::2]:9899")}, wire.MaxAddresses)}
	endpoint := newAcceptor(cfg, 1)
	for _, offer := range []wire.Offer{{}, {Features: wire.AllFeatures}, {Multipath: &wire.Multipath{Version: wire.Version, MaxPaths: 1}}} {
		var reply []byte
		for hello := (wire.Init{Tag: 1, Window: 1500, OutStreams: 1, InStreams: 1, Params: offer.Params()}); hello.Size() < 500; hello.Params = hello.Params.With(0xC123, nil) {
			packet := framed(wire.Header{Source: 1, Destination: 1}, hello)
			_, reply = endpoint.Dispatch(0, assoc.Route{Local: endpointAddr, Remote: bystander}, packet)
			require.LessOrEqual(t, len(reply), 3*len(packet))
		}
		require.NotEmpty(t, reply)
	}
}

// A peer can put any source address on its packets.
func TestPeerCannotAimMoreThanThreeTimesAtABystander(t *testing.T) {
	for _, cfg := range []assoc.Config{{}, protectedSCTP, plainSCTP} {
		w := openWiretap(t, twin(1), cfg)
		w.down.cut = true // the real dialer would object to SACKs of the forged data
		w.Download(netsim.Endless)
		data := &wire.Data{Type: dataType(cfg), Flags: wire.Whole | wire.Immediate, TSN: w.up.firstTSN(), Payload: []byte{1}}
		for _, c := range []encodable{
			wire.Chunk{Type: wire.TypeCookieEcho}, wire.Chunk{Type: wire.TypePad}, wire.Chunk{Type: 0xFF}, data,
			wire.Heartbeat{Flags: wire.AnswerTwice | wire.AnswerWithSack}, w.sign(wire.Join{Path: 5, Epoch: 1}),
		} {
			for _, copies := range []int{1, 2, 100} {
				w.toBystander, w.fromBystander = 0, 0
				w.up.inject(bystander, w.up.asPeer(slices.Repeat([]encodable{c}, copies)...))
				w.net.Run(100 * ms)
				require.LessOrEqual(t, w.toBystander, 3*w.fromBystander, "%d of %+v", copies, c)
			}
		}
		require.False(t, w.Server.Closed())
	}
}

func TestAddressThatAStandardPeerListsGetsThreeTimesAtMost(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	sent, received := 0, 0
	p.net.Route(netsim.ServerIP, bystander.Addr(), netsim.Filter(func(packet *netsim.Packet) bool {
		sent += len(packet.Data)
		return false
	}))
	tapUp(p.net, func(packet *netsim.Packet) bool {
		received += len(packet.Data)
		return true
	})
	p.hello.Params = wire.Offer{Addresses: []netip.Addr{bystander.Addr()}}.Params()
	p.connect()
	for range 30 {
		pings := p.packet(slices.Repeat([]encodable{wire.Heartbeat{}}, 100)...)
		p.net.Inject(netip.AddrPortFrom(bystander.Addr(), p.from.Port()), p.to, pings)
		received += len(pings)
		p.net.Run(time.Second)
	}
	require.Positive(t, sent)
	require.Less(t, sent, received/2)
}

// The listener can sign an acknowledgement without having seen the JOIN.
func TestAnnouncedAddressGetsOnlyProbesAndFewOfThem(t *testing.T) {
	w := newWiretap(t, netsim.NewTestbed(1, link(10*mbit, 10*ms)), assoc.Config{})
	tapDown(w.net, alteringHellos(func(_ *wire.Init, o *wire.Offer) { o.Multipath.Addresses = []netip.AddrPort{bystander} }))
	require.NoError(t, w.Open())
	w.net.Tap(netsim.ClientIP(0), bystander.Addr(), netsim.Filter(func(p *netsim.Packet) bool {
		require.Subset(t, []wire.ChunkType{wire.TypeJoin, wire.TypeHeartbeat}, typesOf(chunksOf(p.Data)))
		return true
	}))
	w.down.say(w.sign(wire.Join{Flags: wire.JoinAck, Path: 1, Epoch: 1}))
	finish(t, w.net, w.Upload(1<<20), time.Minute)
	w.net.Run(time.Minute - w.net.Now())
	const joinPacket = 64
	require.Positive(t, w.toBystander)
	require.LessOrEqual(t, w.toBystander, 30*joinPacket)
}

func TestAnswersToStraysAreRateLimited(t *testing.T) {
	for _, side := range []string{"listener", "dialer"} {
		t.Run(side, func(t *testing.T) {
			w := openWiretap(t, twin(1), assoc.Config{})
			l, from := &w.up, netip.AddrPortFrom(netsim.ClientIP(0), 7)
			if side == "dialer" {
				l, from = &w.down, w.Remote
			}
			header, before := l.addressed(), len(l.reverse().captured)
			for range 10_000 {
				header.Tag++
				l.inject(from, framed(header, ping))
				w.net.Run(200 * time.Microsecond)
			}
			answers := slices.DeleteFunc(l.reverse().captured[before:], func(p netsim.Packet) bool { return !carries(&p, wire.TypeAbort) })
			require.InDelta(t, 20+2*100, len(answers), 2)
		})
	}
}

func TestListenerThatFillsUpDuringAHandshakeRefusesTheCookie(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.listener.Limit = 1
	late, header := p.initiate(), p.header
	p.header.Source++
	p.connect()
	p.header = header
	p.requireCause(wire.TypeAbort, wire.CauseOutOfResource, p.say(late))
	p.header.Tag = 0
	p.requireCause(wire.TypeAbort, wire.CauseOutOfResource, p.say(p.hello))
	require.EqualValues(t, 2, p.listener.Dropped().Refused)
}

// The ABORT that refuses an INIT has the tag that the dialer's association takes.
func TestLateInitDoesNotAbortTheAssociationThatFilledTheListener(t *testing.T) {
	t.Run("a copy", func(t *testing.T) {
		p := newPuppet(t, plainSCTP)
		p.listener.Limit = 1
		p.connect()
		p.header.Tag = 0
		require.Empty(t, p.say(p.hello))
	})
	t.Run("on a slower path", func(t *testing.T) {
		net := netsim.NewTestbed(1, link(10*mbit, 5*ms), link(10*mbit, 100*ms))
		pair := dial(t, net, assoc.Config{})
		pair.Listener.Limit = 1
		net.Run(time.Second)
		require.NoError(t, pair.Client.Err())
		require.Equal(t, 2, activePaths(pair.Client))
	})
}
