package assoc_test

import (
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestAUsedSequenceNumberDoesNotFreezeTheCumulativeTSN(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	room := newMailroom(t, p.net, p.connect())
	p.say(p.data(1, 0))
	again := p.data(1, 0)
	again.Flags |= wire.Immediate
	require.Equal(t, again.TSN, p.sack(p.say(again)).Cumulative)
	p.say(p.data(1, 1))
	requireSequence(t, 2, room.box(1).numbers)
}

func TestASequenceNumberThatCanNeverBeReachedIsAViolation(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.connect()
	p.requireCause(wire.TypeAbort, wire.CauseProtocolViolation, p.say(p.data(1, 30_000)))
}

func TestNothingIsReadAfterTheEnd(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	p.only(wire.TypeShutdownAck, p.say(wire.Shutdown{Cumulative: p.peer.TSN - 1}))
	p.say(p.data(0, 0), p.data(1, 0))
	_, err := server.Streams().Zero().Read(make([]byte, 1))
	require.Equal(t, io.EOF, err)
	require.False(t, server.Streams().Acceptable())
}

func TestEachNewGapGetsThreeSacksThoughThePacketsComeTogether(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	for gap := range 2 {
		p.data(0, 6*gap) // lost
		for n := range 5 {
			server.Receive(p.net.Now(), assoc.Route{Local: p.to, Remote: p.from}, wire.NotECT, p.packet(p.data(0, 6*gap+1+n)))
		}
		server.Step()
		var received []int
		for _, c := range p.hear() {
			last := p.sack([]wire.Chunk{c}).Blocks[gap]
			received = append(received, int(last.End-last.Start)+1)
		}
		require.Equal(t, []int{1, 2, 3, 5}, received)
	}
}

func TestAChunkThatWasSentThreeTimesGivesNoRoundTrip(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	for range 3 {
		require.NoError(t, server.Streams().Zero().WriteMessage([]byte("a"), stream.Options{}))
		server.Step()
		var last wire.Data
		for range 3 {
			require.True(t, p.net.RunUntil(func() bool { return slices.Contains(typesOf(p.inbox), wire.TypeData) }, time.Minute))
			require.NoError(t, last.Parse(p.only(wire.TypeData, p.inbox)))
			p.inbox = nil
		}
		// It seems to come too soon for the last transmission.
		server.Receive(p.net.Now()-ms/2, assoc.Route{Local: p.to, Remote: p.from}, wire.NotECT, p.packet(&wire.Sack{Cumulative: last.TSN, Window: 1 << 20}))
		require.True(t, server.Delivered())
		require.Less(t, server.Paths()[0].RTT, 5*ms)
	}
}

func TestInterleavedFragmentsMayComeInAnyOrderOfTSNs(t *testing.T) {
	p := newPuppet(t, assoc.Config{Standard: true})
	server := p.connect()
	room := newMailroom(t, p.net, server)
	fragment := func(n int, fsn wire.FSN) *wire.Data {
		d := p.data(1, n)
		d.Type, d.FSN, d.Payload = wire.TypeIData, fsn, numbered(n, 12)[4*fsn:][:4]
		d.Flags = []wire.DataFlags{wire.Begin, 0, wire.End}[fsn]
		return d
	}
	for n, order := range [][]wire.FSN{{2, 1, 0}, {0, 2, 1}, {1, 0, 2}} {
		for _, fsn := range order {
			p.say(fragment(n, fsn))
		}
	}
	requireSequence(t, 3, room.box(1).numbers)

	p.say(fragment(3, 2))
	p.say(&wire.Forward{Interleaved: true, Cumulative: fragment(3, 0).TSN, Skips: []wire.Skip{{Stream: 1, Message: 3}}})
	p.say(fragment(3, 1))
	require.Zero(t, server.Memory(), "the fragments of an abandoned message")
}

// RFC 9260, 6.3.3, E3 and 6.10.
func TestRetransmissionsGoInTheOrderOfTheirTSNs(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	for range 6 {
		require.NoError(t, server.Streams().Zero().WriteMessage([]byte("a"), stream.Options{}))
	}
	server.Step()
	p.hear()
	// The first is then sent again, behind the last two.
	p.say(&wire.Sack{Cumulative: p.peer.TSN - 1, Window: 1 << 20, Blocks: []wire.Block{{Start: 2, End: 4}}})
	var longest []wire.TSN
	tapDown(p.net, func(packet *netsim.Packet) bool {
		var tsns []wire.TSN
		for _, c := range chunksOf(packet.Data) {
			if d := new(wire.Data); c.Type == wire.TypeData && d.Parse(c) == nil {
				tsns = append(tsns, d.TSN-p.peer.TSN)
			}
		}
		if len(tsns) > len(longest) {
			longest = tsns
		}
		return true
	})
	p.net.Run(2 * time.Second)
	require.Equal(t, []wire.TSN{0, 4, 5}, longest)
}

func TestAClosedWindowDoesNotOpenByASliver(t *testing.T) {
	cfg := plainSCTP
	cfg.ReceiveBuffer = 16 << 10
	p := newPuppet(t, cfg)
	server := p.connect()
	var d *wire.Data
	for n, rwnd := 0, uint32(1); rwnd > 0; n++ {
		d = p.data(0, n)
		d.Flags |= wire.Immediate
		rwnd = p.sack(p.say(d)).Window
	}
	var rwnd uint32
	for rwnd == 0 {
		_, err := server.Streams().Zero().Read(make([]byte, 8))
		require.NoError(t, err)
		rwnd = p.sack(p.say(d)).Window // a duplicate draws a SACK
	}
	require.GreaterOrEqual(t, rwnd, uint32(assoc.BasePacketSize))
}
