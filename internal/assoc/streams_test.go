package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestBothSidesOpenStreamsAtOnce(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		atClient, atServer := newMailroom(t, net, pair.Client), newMailroom(t, net, pair.Server)
		up, down := openStream(t, pair.Client), openStream(t, pair.Server)
		batch{count: 3, size: 10}.post(t, pair.Client, up)
		batch{count: 5, size: 10}.post(t, pair.Server, down)
		requireSequence(t, 3, atServer.await(t, up.ID, 3).numbers)
		requireSequence(t, 5, atClient.await(t, down.ID, 5).numbers)
	})
}

func TestStreamThatBothSidesOpenByID(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		var boxes []*mailbox
		for _, e := range []*netsim.Endpoint{pair.Client, pair.Server} {
			st, err := e.Streams().OpenID(77)
			require.NoError(t, err)
			batch{count: 2, size: 10}.post(t, e, st)
			boxes = append(boxes, &mailbox{Stream: st})
			net.Run(time.Second)
		}
		for _, box := range boxes {
			box.collect(t, net.Now())
			requireSequence(t, 2, box.numbers)
		}
		require.False(t, pair.Server.Streams().Acceptable())
	})
}

func TestHigherPriorityGoesFirst(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, low, high := newMailroom(t, net, pair.Server), openStream(t, pair.Client), openStream(t, pair.Client)
		high.SetPriority(1)
		batch{count: 1000, size: 1000}.post(t, pair.Client, low)
		batch{count: 1000, size: 1000}.post(t, pair.Client, high)
		room.await(t, high.ID, 1000)
		require.Less(t, len(room.box(low.ID).numbers), 100)
		room.await(t, low.ID, 1000)
	})
}

// requirePrompt sends small messages beside other traffic, over links like
// twin's. Each may take the link's delay and a full queue, and a few packets'
// time for its turn.
func requirePrompt(t *testing.T, net *netsim.Testbed, pair *netsim.Pair, room *mailroom) {
	t.Helper()
	shape := net.Links[0].Up.Shape
	budget := shape.Delay + shape.Rate.Time(shape.Queue+5*1500)
	st := openStream(t, pair.Client)
	for n := range 20 {
		net.Run(37 * ms)
		start := net.Now()
		require.NoError(t, st.WriteMessage(numbered(n, 100), stream.Options{}))
		pair.Client.Step()
		require.LessOrEqual(t, room.await(t, st.ID, n+1).lastAt-start, budget, "message %d", n)
	}
}

// This needs interleaving, which plain DATA chunks lack.
func TestHugeMessageDoesNotHoldUpAnotherStream(t *testing.T) {
	for _, cfg := range []assoc.Config{{}, {Standard: true}} {
		net := twin(1)
		pair := open(t, net, cfg)
		room, bulk := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		batch{count: 1, size: 10 << 20}.post(t, pair.Client, bulk)
		net.Run(time.Second)
		requirePrompt(t, net, pair, room)
		require.Empty(t, room.box(bulk.ID).numbers)
		room.await(t, bulk.ID, 1)
	}
}

func TestLossDoesNotHoldUpAnotherStream(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, victim, healed := newMailroom(t, net, pair.Server), openStream(t, pair.Client), false
		tapUp(net, losing(func(d wire.Data) bool { return d.Stream == victim.ID && d.Message == 0 && !healed }))
		batch{count: 10, size: 1140}.post(t, pair.Client, victim)
		requirePrompt(t, net, pair, room)
		require.Empty(t, room.box(victim.ID).numbers)
		healed = true
		requireSequence(t, 10, room.await(t, victim.ID, 10).numbers)
	})
}

func TestUnreadStreamDoesNotStopTheOthers(t *testing.T) {
	for _, buffer := range []int{64 << 10, 1 << 20, 0} {
		net := twin(1)
		pair := open(t, net, assoc.Config{ReceiveBuffer: buffer, SendBuffer: buffer})
		room, unread, read := newMailroom(t, net, pair.Server), openStream(t, pair.Client), openStream(t, pair.Client)
		room.neglected[unread.ID] = true
		batch{count: 300, size: 10_000}.post(t, pair.Client, unread)
		net.Run(10 * time.Second)
		batch{count: 200, size: 10_000}.post(t, pair.Client, read)
		requireSequence(t, 200, room.await(t, read.ID, 200).numbers)

		clear(room.neglected)
		pair.Server.Step()
		requireSequence(t, 300, room.await(t, unread.ID, 300).numbers)
	}
}

func TestStreamClosedUnreadFreesItsShare(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cfg.ReceiveBuffer = 64 << 10
		net := twin(1)
		pair := open(t, net, cfg)
		room, unread, read := newMailroom(t, net, pair.Server), openStream(t, pair.Client), openStream(t, pair.Client)
		room.neglected[unread.ID] = true
		batch{count: 2, size: 100_000}.post(t, pair.Client, unread)
		net.Run(5 * time.Second)
		require.Greater(t, pair.Server.Memory(), cfg.ReceiveBuffer/3)

		room.box(unread.ID).CloseRead()
		require.Zero(t, pair.Server.Memory())
		batch{count: 50, size: 10_000}.post(t, pair.Client, read)
		room.await(t, read.ID, 50)
		require.True(t, net.RunUntil(pair.Client.Delivered, time.Minute))
		require.Zero(t, pair.Server.Memory())
	})
}

func TestBufferFullOfFragmentsDoesNotDeadlock(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cfg.ReceiveBuffer = 16 << 10
		for seed := range seeds(10) {
			net := unruly(seed, 0.05)
			pair := open(t, net, cfg)
			room := newMailroom(t, net, pair.Server)
			var ids []wire.StreamID
			for i := range 20 {
				st := openStream(t, pair.Client)
				batch{count: 2, size: 20_000, options: stream.Options{Unordered: i%2 == 0}}.post(t, pair.Client, st)
				ids = append(ids, st.ID)
			}
			for _, id := range ids {
				room.await(t, id, 2)
			}
		}
	})
}

func TestPeerThatSendsOnMoreStreamsThanItReceives(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.hello.OutStreams, p.hello.InStreams = 100, 2
	server := p.connect()
	room := newMailroom(t, p.net, server)
	for id := range wire.StreamID(99) {
		p.say(p.data(1+id, 0))
	}
	require.NoError(t, server.Err())
	require.Len(t, room.boxes, 99)
	require.ErrorIs(t, room.box(99).WriteMessage([]byte("x"), stream.Options{}), stream.ErrTooManyStreams)
}
