package assoc_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// RFC 9260, 8.4.
func TestOutOfTheBluePackets(t *testing.T) {
	p := newPuppet(t, assoc.Config{})
	p.header.Tag = 0xB1E
	for _, tc := range []struct {
		say  []encodable
		want []wire.ChunkType
	}{
		{[]encodable{p.data(0, 0)}, []wire.ChunkType{wire.TypeAbort}},
		{[]encodable{ping}, []wire.ChunkType{wire.TypeAbort}},
		{[]encodable{wire.Shutdown{}}, []wire.ChunkType{wire.TypeAbort}},
		{[]encodable{wire.Chunk{Type: wire.TypeShutdownAck}}, []wire.ChunkType{wire.TypeShutdownComplete}},
		{[]encodable{ping, wire.NewAbort(wire.CauseUserAbort, nil)}, nil},
		{[]encodable{wire.Chunk{Type: wire.TypeShutdownComplete}}, nil},
		{[]encodable{wire.Chunk{Type: wire.TypeCookieAck}}, nil},
		{[]encodable{wire.NewError(wire.CauseStaleCookie, make([]byte, 4))}, nil},
		{[]encodable{p.hello}, nil}, // with a tag
	} {
		answer := p.say(tc.say...)
		require.Equal(t, tc.want, typesOf(answer), "%+v", tc.say)
		if tc.want != nil {
			require.True(t, answer[0].Reflected())
			require.Equal(t, p.header.Reply(p.header.Tag), p.heard)
		}
	}
	require.EqualValues(t, 9, p.listener.Dropped().Stray)
}

// RFC 9260, 8.4, rule 1.
func TestPacketsToOrFromManyGetNoAnswer(t *testing.T) {
	p := newPuppet(t, assoc.Config{})
	p.header.Tag = 0xB1E
	answered := func(local, remote netip.AddrPort) bool {
		_, reply := p.listener.Dispatch(p.net.Now(), assoc.Route{Local: local, Remote: remote}, p.packet(ping))
		return reply != nil
	}
	require.True(t, answered(p.to, p.from))
	for _, address := range []string{"224.0.0.1:9899", "[ff02::1]:9899", "255.255.255.255:9899"} {
		many := netip.MustParseAddrPort(address)
		require.False(t, answered(many, p.from), address)
		require.False(t, answered(p.to, many), address)
	}
}

// RFC 9260, 8.5 and 8.5.1.
func TestVerificationTags(t *testing.T) {
	plain, reflected := wire.Report{Abort: true}, wire.Report{Abort: true, Reflected: true}
	for _, useOwn := range []bool{false, true} {
		p := newPuppet(t, plainSCTP)
		server := p.connect()
		sayUnder := func(tag wire.Tag, c encodable) []wire.Chunk {
			p.header.Tag = tag
			return p.say(c)
		}
		require.Empty(t, sayUnder(p.peer.Tag+1, ping))
		require.Empty(t, sayUnder(p.hello.Tag, plain))
		require.Empty(t, sayUnder(p.peer.Tag, reflected))
		require.False(t, server.Closed())
		if useOwn {
			sayUnder(p.hello.Tag, reflected)
		} else {
			sayUnder(p.peer.Tag, plain)
		}
		require.ErrorIs(t, server.Err(), assoc.ErrReset)
	}
}

func TestMalformedPacketsAreDroppedAndCounted(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	good := p.packet(ping)
	altered := func(at int, value byte, checksum bool) []byte {
		b := slices.Clone(good)
		b[at] = value
		if checksum {
			wire.SetChecksum(b)
		}
		return b
	}
	const length = wire.HeaderSize + 3
	packets := [][]byte{nil, good[:5], good[:wire.HeaderSize], altered(len(good)-1, 0, false), altered(length, 200, true), altered(length, 0, true)}
	for _, kind := range []wire.ChunkType{wire.TypeData, wire.TypeSack, wire.TypeHeartbeat, wire.TypeShutdown, wire.TypeError, wire.TypeReconfig, wire.TypeForwardTSN} {
		packets = append(packets, p.packet(wire.Chunk{Type: kind, Value: []byte{1, 2, 3}}, ping))
	}
	for i, packet := range packets {
		p.net.Send(p.from, p.to, packet)
		require.Empty(t, p.hear(), "packet %d", i)
		require.EqualValues(t, i+1, p.listener.Dropped().Malformed+server.Stats().Malformed)
	}
	p.only(wire.TypeHeartbeatAck, p.say(ping))
}

func TestMalformedMultipathChunksAreDroppedAndCounted(t *testing.T) {
	p, server := multipathPuppet(t)
	for i, kind := range []wire.ChunkType{wire.TypePathData, wire.TypePathDataPart, wire.TypePathSack, wire.TypeJoin, wire.TypeChallenge, wire.TypeIForwardTSN} {
		require.Empty(t, p.say(wire.Chunk{Type: kind, Value: []byte{1, 2, 3}}, ping))
		require.EqualValues(t, i+1, server.Stats().Malformed)
	}
	p.only(wire.TypeHeartbeatAck, p.say(ping))
}

// RFC 9260, 8.5.1, B.
func TestAnAbortWithTheWrongTBitHasNoEffect(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	abort := wire.NewAbort(wire.CauseDiscarded, nil)
	abort.Reflected = true
	require.Empty(t, p.say(wire.Chunk{Type: wire.TypePad}, abort, ping))
	require.NoError(t, server.Streams().WriteErr())
}
