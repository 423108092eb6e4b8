package assoc_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestMessageIsSentNoMoreOftenThanItsLimit(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for limit := 1; limit <= 3; limit++ {
			net := twin(1)
			pair := open(t, net, cfg)
			room, st, sends := newMailroom(t, net, pair.Server), openStream(t, pair.Client), 0
			tapUp(net, losing(func(d wire.Data) bool {
				if d.Message == 1 {
					sends++
				}
				return d.Message == 1
			}))
			tapUp(net, losingFirst(2, wire.TypeForwardTSN))
			tapUp(net, losingFirst(2, wire.TypeIForwardTSN))
			batch{count: 4, size: 1000, options: stream.Options{MaxSends: limit}, closing: true}.post(t, pair.Client, st)
			require.Equal(t, []int{0, 2, 3}, room.awaitEOF(t, st.ID).numbers)
			require.True(t, net.RunUntil(pair.Client.Delivered, time.Second))
			require.Equal(t, limit, sends)
			require.EqualValues(t, 1, pair.Client.Stats().Abandoned)
		}
	})
}

func TestMessageIsNotSentAfterItsLifetime(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		expires, lastSent := net.Now()+100*ms, time.Duration(0)
		tapUp(net, losing(func(d wire.Data) bool {
			if d.PPID != 7 {
				lastSent = net.Now()
			}
			return false
		}))
		// The links need longer for the first, and so the second is never begun.
		for n := range 2 {
			batch{count: 1, size: 1 << 20 >> (10 * n), options: stream.Options{Expires: expires}}.post(t, pair.Client, st)
		}
		net.Run(time.Second)
		require.NoError(t, st.WriteMessage(numbered(5, 100), stream.Options{PPID: 7}))
		pair.Client.Step()
		require.Equal(t, []int{5}, room.await(t, st.ID, 1).numbers)
		require.Less(t, lastSent, expires)
		net.Run(time.Second)
		require.Zero(t, pair.Client.Memory()+pair.Server.Memory())
	})
}

func TestReliableMessagesSurviveAmongAbandonedOnes(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for seed := range seeds(60) {
			t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { mixReliabilities(t, cfg, seed) })
		}
	})
}

// mixReliabilities sends messages of every kind on a few streams, each of which
// is closed and has its id used again.
func mixReliabilities(t *testing.T, cfg assoc.Config, seed uint64) {
	const ids, uses, count = 3, 3, 15
	net := unruly(seed, 0.15)
	r := net.Rand
	cfg.ReceiveBuffer = pick(r, 0, 16<<10)
	pair := open(t, net, cfg)
	room, written := newMailroom(t, net, pair.Server), map[wire.StreamID][][]stream.Options{}
	for use := range ids * uses {
		st, err := pair.Client.Streams().OpenID(wire.StreamID(1 + use%ids))
		require.NoError(t, err)
		options := make([]stream.Options, count)
		for n := range options {
			options[n] = pick(r, stream.Options{}, stream.Options{MaxSends: 1 + r.IntN(2)}, stream.Options{Expires: net.Now() + upTo(r, time.Second)})
			options[n].Unordered = r.IntN(3) == 0
			require.NoError(t, st.WriteMessage(numbered(n, 4+r.IntN(pick(r, 100, 6000))), options[n]))
		}
		st.CloseWrite()
		written[st.ID] = append(written[st.ID], options)
	}
	pair.Client.Step()
	net.RunUntil(func() bool {
		return len(room.boxes) == ids*uses && !slices.ContainsFunc(room.boxes, func(m *mailbox) bool { return m.end == nil })
	}, 10*time.Minute)

	require.NoError(t, pair.Server.Err())
	require.Len(t, room.boxes, ids*uses)
	for _, box := range room.boxes {
		options := written[box.ID][0]
		written[box.ID] = written[box.ID][1:]
		require.IsIncreasing(t, slices.Sorted(slices.Values(box.numbers)), "duplicates")
		require.IsIncreasing(t, slices.DeleteFunc(slices.Clone(box.numbers), func(n int) bool { return options[n].Unordered }))
		for n, o := range options {
			if o.Expires == 0 && o.MaxSends == 0 {
				require.Contains(t, box.numbers, n)
			}
		}
	}
	require.True(t, net.RunUntil(pair.Client.Delivered, time.Minute))
	require.Zero(t, pair.Client.Memory()+pair.Server.Memory())
}

func TestMoreStreamsAbandonThanOneChunkCanName(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room := newMailroom(t, net, pair.Server)
		tapUp(net, losing(func(d wire.Data) bool { return d.Message == 0 }))
		var streams []*stream.Stream
		for range 400 {
			streams = append(streams, openStream(t, pair.Client))
		}
		for n, options := range []stream.Options{{MaxSends: 1}, {}} {
			for _, st := range streams {
				require.NoError(t, st.WriteMessage(numbered(n, 4), options))
			}
			pair.Client.Step()
			net.Run(20 * ms)
		}
		for _, st := range streams {
			require.Equal(t, []int{1}, room.await(t, st.ID, 1).numbers)
		}
	})
}

func TestPeerWithoutPartialReliabilityGetsEverything(t *testing.T) {
	for _, withheld := range []wire.Features{wire.AllFeatures, wire.PartialReliability, wire.InterleavedForward} {
		net := unruly(1, 0.2)
		pair, err := net.Dial(assoc.Config{}, assoc.Config{Standard: true, Withheld: withheld})
		require.NoError(t, err)
		require.NoError(t, pair.Open())
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		batch{count: 50, size: 1000, options: stream.Options{MaxSends: 1}}.post(t, pair.Client, st)
		requireSequence(t, 50, room.await(t, st.ID, 50).numbers)
	}
}

// The SACK that answers a FORWARD-TSN covers data that never arrived, which
// must not count as delivered (RFC 3758, 3.5, A2).
func TestAbandonedDataEarnsNoWindow(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cfg.Congestion = congestion.Reno{}
		net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
		pair := open(t, net, cfg)
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		tapUp(net, losing(func(d wire.Data) bool { return d.Message%5 == 4 }))
		batch{count: 500, size: 1000, options: stream.Options{MaxSends: 1}, closing: true}.post(t, pair.Client, st)
		require.Len(t, room.awaitEOF(t, st.ID).numbers, 400)
		path := pathOn(t, pair, 0)
		header := wire.DataHeaderSize(wire.TypePathData)
		require.LessOrEqual(t, path.BytesAcked, int64(400*(header+1000)+header+wire.SignalSize))
		require.Less(t, path.Window, 10*assoc.BasePacketSize)
		require.Zero(t, path.Timeouts)
	})
}
