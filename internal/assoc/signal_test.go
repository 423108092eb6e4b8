package assoc_test

import (
	"io"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func requireCancelled(t *testing.T, err error, code wire.CancelCode, byPeer bool) {
	t.Helper()
	require.Equal(t, &stream.CancelError{Code: code, ByPeer: byPeer}, err)
}

func TestLossOnOneStreamDoesNotHoldUpAnothersEnd(t *testing.T) {
	for _, options := range []stream.Options{{}, {Unordered: true}} {
		net := twin(1)
		pair := open(t, net, assoc.Config{})
		room, victim := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		tapUp(net, losing(func(d wire.Data) bool { return d.Stream == victim.ID && d.Flags&wire.Signalling == 0 }))
		batch{count: 1, size: 100, closing: true}.post(t, pair.Client, victim)
		net.Run(ms)
		for range 3 {
			st := openStream(t, pair.Client)
			batch{count: 3, size: 100, options: options, closing: true}.post(t, pair.Client, st)
			net.Run(100 * ms)
			require.Equal(t, io.EOF, room.box(st.ID).end)
			require.Len(t, room.box(st.ID).numbers, 3)
		}
		require.NoError(t, room.box(victim.ID).end)
	}
}

// stalledWriter has a stream whose reader has stopped, and whose queue is full.
func stalledWriter(t *testing.T) (*netsim.Testbed, *netsim.Pair, *mailroom, *stream.Stream) {
	net := twin(1)
	pair := open(t, net, assoc.Config{MaxStreams: 3})
	room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	room.neglected[st.ID] = true
	require.NoError(t, st.WriteMessage(numbered(0, 4<<20), stream.Options{}))
	pair.Client.Step()
	net.Run(10 * time.Second)
	return net, pair, room, st
}

func TestACancelledWriteEndsInItsCodeAndFreesEverything(t *testing.T) {
	net, pair, room, st := stalledWriter(t)
	require.NoError(t, st.CancelWrite(7))
	requireCancelled(t, st.WriteMessage([]byte("x"), stream.Options{}), 7, false)
	shutDown(pair.Client) // which must not make the stream look complete
	net.Run(100 * ms)

	box := room.box(st.ID)
	box.collect(t, net.Now())
	requireCancelled(t, box.end, 7, true)
	require.Empty(t, box.numbers)
	require.Zero(t, pair.Client.Memory()+pair.Server.Memory())
}

func TestACancelledReadStopsTheWriterAndTheIDComesFree(t *testing.T) {
	net, pair, room, st := stalledWriter(t)
	reader := room.box(st.ID).Stream
	require.NoError(t, reader.CancelRead(math.MaxUint32))
	reader.CloseWrite()
	pair.Server.Step()
	net.Run(100 * ms)
	requireCancelled(t, st.WriteMessage([]byte("x"), stream.Options{}), math.MaxUint32, true)
	require.Zero(t, pair.Client.Memory()+pair.Server.Memory())

	again := openStream(t, pair.Client)
	require.Equal(t, st.ID, again.ID)
	room.neglected[st.ID] = false
	batch{count: 5, size: 100_000, closing: true}.post(t, pair.Client, again)
	net.Run(2 * time.Second)
	requireSequence(t, 5, room.awaitEOF(t, st.ID).numbers)
}

func TestAPeerWithoutSignalsGetsNone(t *testing.T) {
	p, server := multipathPuppet(t)
	st := openStream(t, server)
	require.ErrorIs(t, st.CancelWrite(1), stream.ErrCannotCancel)
	require.ErrorIs(t, st.CancelRead(1), stream.ErrCannotCancel)
	st.CloseWrite()
	server.Step()
	require.Equal(t, []wire.ChunkType{wire.TypeReconfig}, typesOf(p.hear()))
}

func TestASignalIsNotDataThatAClosedPeerDiscards(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{})
	pair.Client.Streams().Zero().CloseWrite()
	require.True(t, pair.Client.Delivered())
	closeConn(pair.Server)
	closeConn(pair.Client)
	requireCleanEnd(t, net, pair)
}

func TestASignalThatComesAfterTheShutdownDoesNotHoldUpTheEnd(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{})
	closeConn(pair.Client)
	require.NoError(t, pair.Client.Streams().Zero().CancelWrite(1))
	batch{count: 1, size: 100}.post(t, pair.Server, pair.Server.Streams().Zero())
	requireBothEnd(t, net, pair, time.Second)
}

func TestASignalPassesAClosedWindow(t *testing.T) {
	net, pair, room, st := stalledWriter(t)
	pair.Server.Streams().Squeeze(8 << 10)
	net.Run(5 * time.Second)
	require.Zero(t, pair.Client.Stats().PeerWindow)
	require.NoError(t, st.CancelWrite(7))
	pair.Client.Step()
	net.Run(100 * ms)
	box := room.box(st.ID)
	box.collect(t, net.Now())
	requireCancelled(t, box.end, 7, true)
}

func TestAShutdownWaitsForACancelThatIsQueuedBehindAReset(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{})
	room, first := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	tapDown(net, losingFirst(2, wire.TypeReconfig))
	first.CloseWrite()
	pair.Client.Step()
	net.Run(50 * ms)
	second, err := pair.Client.Streams().OpenID(first.ID)
	require.NoError(t, err)
	require.NoError(t, second.CancelWrite(7))
	shutDown(pair.Client)
	requireCleanEnd(t, net, pair)
	requireCancelled(t, room.box(first.ID).end, 7, true)
}
