package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestPausedReaderResumesThoughWindowUpdatesAreLost(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		flow := pair.Upload(2 << 20)
		flow.Paused = true
		net.Run(2 * time.Minute)
		require.Less(t, flow.Sent, flow.Size)
		require.Zero(t, total(pair.Client, func(p assoc.PathInfo) int64 { return p.Timeouts }), "a closed window is no failure")

		tapDown(net, losingFirst(3, wire.TypeSack))
		tapDown(net, losingFirst(3, wire.TypePathSack))
		flow.Paused = false
		pair.Server.Step()
		finish(t, net, flow, 15*time.Second)
	})
}

func TestLargeWritePassesThroughASmallBuffer(t *testing.T) {
	skipIfShort(t)
	modes(t, func(t *testing.T, cfg assoc.Config) {
		const size = 8 << 20
		cfg.ReceiveBuffer = 64 << 10
		net := twin(1)
		pair := open(t, net, cfg)
		// Half a buffer in each round trip, which a full queue doubles.
		budget := time.Duration(size/(cfg.ReceiveBuffer/2)) * 40 * ms
		finish(t, net, pair.Upload(size), budget)

		room, st, start := newMailroom(t, net, pair.Server), openStream(t, pair.Client), net.Now()
		batch{count: 1, size: size}.post(t, pair.Client, st)
		require.Less(t, room.await(t, st.ID, 1).lastAt-start, budget, "as one message")
	})
}

func TestWritingToAPeerThatNeverReadsBlocks(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cfg.SendBuffer, cfg.ReceiveBuffer = 128<<10, 128<<10
		for _, size := range []int{4, 10_000} {
			net := twin(1)
			pair := open(t, net, cfg)
			batch{count: 1 << 30, size: size}.post(t, pair.Client, pair.Client.Streams().Zero())
			net.Run(10 * time.Minute)
			require.False(t, pair.Client.Closed() || pair.Server.Closed())
			require.Less(t, pair.Client.Memory(), cfg.SendBuffer+size)
			require.Less(t, pair.Server.Memory(), cfg.ReceiveBuffer*4/3)
			require.Greater(t, pair.Server.Memory(), cfg.ReceiveBuffer/3)

			before := total(pair.Client, func(p assoc.PathInfo) int64 { return p.PacketsSent })
			net.Run(time.Minute)
			require.Less(t, total(pair.Client, func(p assoc.PathInfo) int64 { return p.PacketsSent })-before, int64(100), "probes in a minute")
		}
	})
}

func TestPeerThatDiesBehindAClosedWindowIsNoticed(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		pair.Upload(netsim.Endless).Paused = true
		net.Run(5 * time.Minute)
		tapDown(net, func(*netsim.Packet) bool { return false })
		net.RunUntil(pair.Client.Closed, 2*time.Minute)
		require.ErrorIs(t, pair.Client.Err(), assoc.ErrUnreachable)
	})
}

// The SACK for a full window leaves before the reader runs, as on real sockets.
func TestASqueezedBufferStillSendsWindowUpdates(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		const size, buffer, readInterval = 300_000, 8 << 10, 20 * ms
		net := netsim.NewTestbed(1, link(1000*mbit, ms/10))
		pair := open(t, net, cfg)
		pair.Server.Streams().Squeeze(buffer)
		flow := pair.Upload(size)
		flow.Paused = true
		net.Every(readInterval, func() {
			flow.Paused = false
			pair.Server.Step()
			flow.Paused = true
		})
		finish(t, net, flow, 3*readInterval*size/buffer)
	})
}
