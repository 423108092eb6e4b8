package assoc_test

import (
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func shutDown(ends ...*netsim.Endpoint) {
	for _, e := range ends {
		e.Shutdown()
		e.Step()
	}
}

func requireCleanEnd(t *testing.T, net *netsim.Testbed, pair *netsim.Pair) {
	t.Helper()
	require.True(t, net.RunUntil(func() bool { return pair.Client.Closed() && pair.Server.Closed() }, time.Minute))
	require.NoError(t, pair.Client.Err())
	require.NoError(t, pair.Server.Err())
}

func TestShutdownSurvivesTheLossOfEachChunk(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for _, lost := range []wire.ChunkType{wire.TypeShutdown, wire.TypeShutdownAck, wire.TypeShutdownComplete} {
			for _, count := range []int{1, 4, 10} {
				for closer := range 2 {
					net := twin(1)
					pair := open(t, net, cfg)
					tapUp(net, losingFirst(count, lost))
					tapDown(net, losingFirst(count, lost))
					shutDown([]*netsim.Endpoint{pair.Client, pair.Server}[closer])
					requireCleanEnd(t, net, pair)
				}
			}
		}
	})
}

func TestShutdownDeliversWhatBothSidesHaveWritten(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for seed := range seeds(40) {
			t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
				net := unruly(seed, 0.2)
				pair := open(t, net, cfg)
				ends := []*netsim.Endpoint{pair.Client, pair.Server}
				for _, e := range ends {
					batch{count: 10, size: 3000}.post(t, e, e.Streams().Zero())
				}
				net.Run(0)
				shutDown(pick(net.Rand, ends, ends[:1], ends[1:])...)
				requireCleanEnd(t, net, pair)
				for _, e := range ends {
					box := mailbox{Stream: e.Streams().Zero()}
					box.collect(t, net.Now())
					requireSequence(t, 10, box.numbers)
					require.Equal(t, io.EOF, box.end)
					_, err := box.Write([]byte("late"))
					require.ErrorIs(t, err, assoc.ErrShutdown)
				}
			})
		}
	})
}

func TestShutdownGivesUpOnASilentPeer(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		tapDown(net, func(*netsim.Packet) bool { return false })
		shutDown(pair.Client)
		net.RunUntil(pair.Client.Closed, 35*time.Second)
		require.ErrorIs(t, pair.Client.Err(), assoc.ErrUnreachable)
	})
}

func TestAbortIsNotAnEOF(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
		batch{count: 1, size: 1 << 20}.post(t, pair.Client, st)
		net.Run(50 * ms)
		pair.Client.Abort(errors.New("enough"))
		pair.Client.Step()
		net.Run(time.Second)
		require.Empty(t, room.box(st.ID).numbers)
		require.ErrorIs(t, room.box(st.ID).end, assoc.ErrReset)
	})
}

func TestALostAbortIsRepeated(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
		pair := open(t, net, cfg)
		tapUp(net, losingFirst(2, wire.TypeAbort))
		pair.Client.Abort(errors.New("enough"))
		pair.Client.Step()
		net.Run(6 * 20 * ms)
		require.ErrorIs(t, pair.Server.Err(), assoc.ErrReset)
		require.Equal(t, assoc.Never, pair.Client.Deadline())
	})
}
