package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func (p *puppet) sack(chunks []wire.Chunk) (s wire.Sack) {
	p.t.Helper()
	require.NoError(p.t, s.Parse(p.only(wire.TypeSack, chunks)))
	return s
}

func TestImmediateBitIsAnsweredAtOnce(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.connect()
	for n := range 40 {
		p.net.Run(time.Second)
		p.hear()
		d := p.data(0, n)
		if n%2 == 0 {
			require.Empty(t, p.say(d), "a lone packet waits for a second")
			continue
		}
		d.Flags |= wire.Immediate
		require.Equal(t, d.TSN, p.sack(p.say(d)).Cumulative)
	}
}

func TestImmediateBitInMultipathMode(t *testing.T) {
	p, _ := multipathPuppet(t)
	for n, flags := range []wire.DataFlags{0, wire.Immediate} {
		d := p.data(0, n)
		d.Type, d.PSN, d.Flags = wire.TypePathData, wire.PSN(d.TSN), d.Flags|flags
		require.Len(t, p.say(d), n, "SACKs")
		p.net.Run(time.Second)
		p.hear()
	}
}

func TestLastChunkBeforeAShutdownAsksForASack(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		var flags []wire.DataFlags
		tapUp(net, losing(func(d wire.Data) bool { flags = append(flags, d.Flags&wire.Immediate); return false }))
		for _, last := range []bool{false, true} {
			_, err := pair.Client.Streams().Zero().Write([]byte("x"))
			require.NoError(t, err)
			if last {
				pair.Client.Shutdown()
			}
			pair.Client.Step()
			net.Run(time.Second)
		}
		require.Equal(t, []wire.DataFlags{0, wire.Immediate}, flags)
	})
}

// RFC 9260, 6.2 and 6.7.
func TestGapsAndDuplicatesAreReportedAtOnce(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.connect()
	first, second := p.data(0, 0), p.data(0, 1)
	require.Equal(t, []wire.Block{{Start: 2, End: 2}}, p.sack(p.say(second)).Blocks)
	require.Equal(t, second.TSN, p.sack(p.say(first)).Cumulative)
	require.Equal(t, []wire.TSN{first.TSN}, p.sack(p.say(first)).Duplicates)
}

func TestRenegedDataIsSentAgain(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	batch{count: 2, size: 1000}.post(t, server, server.Streams().Zero())
	p.hear()
	first, resent := p.peer.TSN, false
	p.say(&wire.Sack{Cumulative: first - 1, Window: 1 << 20, Blocks: []wire.Block{{Start: 2, End: 2}}})
	tapDown(p.net, losing(func(d wire.Data) bool { resent = resent || d.TSN == first+1; return false }))
	p.say(&wire.Sack{Cumulative: first, Window: 1 << 20})
	require.True(t, resent)
	p.say(&wire.Sack{Cumulative: first + 1, Window: 1 << 20})
	require.True(t, server.Delivered())
}

// Some peers drop a whole packet for holding a HEARTBEAT ACK.
func TestHeartbeatAckTravelsAlone(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.connect()
	tapDown(p.net, func(packet *netsim.Packet) bool {
		require.Len(t, chunksOf(packet.Data), 1)
		return true
	})
	p.data(0, 0)
	require.ElementsMatch(t, []wire.ChunkType{wire.TypeHeartbeatAck, wire.TypeSack}, typesOf(p.say(ping, p.data(0, 1))))
}
