package assoc_test

import (
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestMessagesKeepTheirBoundariesAndLabels(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := unruly(1, 0.05)
		pair := open(t, net, cfg)
		room := newMailroom(t, net, pair.Server)
		batches := map[wire.StreamID]batch{}
		for i, size := range []int{4, 100, 1168, 1173, 5000, 70_000} {
			for _, unordered := range []bool{false, true} {
				st := openStream(t, pair.Client)
				batches[st.ID] = batch{count: 20, size: size, options: stream.Options{PPID: wire.PPID(50 + i), Unordered: unordered}, closing: true}
				batches[st.ID].post(t, pair.Client, st)
			}
		}
		for id, b := range batches {
			box := room.awaitEOF(t, id)
			require.Equal(t, stream.Info{PPID: b.options.PPID, Unordered: b.options.Unordered, Size: b.size}, box.last)
			if b.options.Unordered {
				slices.Sort(box.numbers)
			}
			requireSequence(t, b.count, box.numbers)
		}
	})
}

func TestOnlyUnorderedMessagesPassALostOne(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for unordered, want := range map[bool][]int{false: {0, 1, 2}, true: {1, 2, 0}} {
			net := twin(1)
			pair := open(t, net, cfg, 0)
			room, st, sent := newMailroom(t, net, pair.Server), openStream(t, pair.Client), 0
			tapUp(net, losing(func(wire.Data) bool { sent++; return sent == 1 }))
			batch{count: 3, size: 1000, options: stream.Options{Unordered: unordered}}.post(t, pair.Client, st)
			require.Equal(t, want, room.await(t, st.ID, 3).numbers)
		}
	})
}

// DATA chunks number messages in 16 bits, which wrap three times here.
func TestManyOrderedMessagesOnOneStream(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		count := int(seeds(200_000))
		net := unruly(2, 0.01)
		pair := open(t, net, cfg)
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		batch{count: count, size: 8, closing: true}.post(t, pair.Client, st)
		requireSequence(t, count, room.awaitEOF(t, st.ID).numbers)
	})
}

func TestMessageNumbersDoNotWrapPastALostMessage(t *testing.T) {
	const count = 70_000
	net := twin(1)
	pair := open(t, net, plainSCTP)
	room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	tapUp(net, losing(func(d wire.Data) bool { return d.Message == 100 && net.Now() < 10*time.Second }))
	batch{count: count, size: 4, closing: true}.post(t, pair.Client, st)
	requireSequence(t, count, room.awaitEOF(t, st.ID).numbers)
}

func TestMessageOverTheLimitIsRefusedAtTheSender(t *testing.T) {
	const limit = 50_000
	modes(t, func(t *testing.T, cfg assoc.Config) {
		client, server := cfg, cfg
		server.MaxMessageSize = limit
		if cfg.Standard { // which has no way to tell the peer
			client.MaxMessageSize = limit
		}
		net := twin(1)
		pair, err := net.Dial(client, server)
		require.NoError(t, err)
		require.NoError(t, pair.Open())
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		require.ErrorIs(t, st.WriteMessage(numbered(9, limit+1), stream.Options{}), stream.ErrMessageTooLarge)
		batch{count: 1, size: limit}.post(t, pair.Client, st)
		require.Equal(t, []int{0}, room.await(t, st.ID, 1).numbers)
	})
}

func TestShortBufferLosesNothing(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		batch{count: 2, size: 5000}.post(t, pair.Client, pair.Client.Streams().Zero())
		net.Run(time.Second)

		st, buf := pair.Server.Streams().Zero(), make([]byte, 10_000)
		info, err := st.ReadMessage(buf[:4999])
		require.Equal(t, io.ErrShortBuffer, err)
		require.Equal(t, 5000, info.Size)
		_, err = st.ReadMessage(buf[:5000])
		require.NoError(t, err)
		_, err = st.Read(buf[5000:5010])
		require.NoError(t, err)
		_, err = st.ReadMessage(buf[5010:])
		require.NoError(t, err)
		require.Equal(t, append(numbered(0, 5000), numbered(1, 5000)...), buf)
	})
}

func TestBytesAreCutWithinTheMessageLimit(t *testing.T) {
	net := twin(1)
	pair, err := net.Dial(assoc.Config{}, assoc.Config{MaxMessageSize: 100})
	require.NoError(t, err)
	finish(t, net, pair.Upload(100_000), time.Minute)
}

// The reader takes unordered messages at once, so nothing that the receiver holds shows
// how far the sender's window must reach.
func TestUnorderedMessagesGoOnPastOneThatIsLostAgainAndAgain(t *testing.T) {
	const count = 3000 // 3 MB, where the window starts at 256 KiB
	net := twin(1)
	pair := open(t, net, assoc.Config{FirstTSN: 1})
	room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	tapUp(net, losing(func(d wire.Data) bool { return d.TSN == 10 }))
	batch{count: count, size: 1000, options: stream.Options{Unordered: true}}.post(t, pair.Client, st)
	require.Less(t, len(room.await(t, st.ID, count-1).numbers), count)
}
