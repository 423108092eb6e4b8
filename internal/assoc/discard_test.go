package assoc_test

import (
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// closeConn does what the driver's Close does.
func closeConn(e *netsim.Endpoint) {
	e.Streams().CloseReads()
	shutDown(e)
}

func requireBothEnd(t *testing.T, net *netsim.Testbed, pair *netsim.Pair, within time.Duration) {
	t.Helper()
	require.True(t, net.RunUntil(func() bool { return pair.Client.Closed() && pair.Server.Closed() }, within))
}

func TestDataThatIsThrownAwayIsNotDelivered(t *testing.T) {
	for name, before := range map[string]time.Duration{"it comes after the close": 0, "it is half there": 100 * ms, "it lies unread": 2 * time.Second} {
		t.Run(name, func(t *testing.T) {
			modes(t, func(t *testing.T, cfg assoc.Config) {
				net := twin(1)
				pair := open(t, net, cfg)
				client, server := pair.Client, pair.Server
				batch{count: 1, size: 200_000}.post(t, client, client.Streams().Zero())
				net.Run(before)
				batch{count: 10, size: 10_000}.post(t, server, server.Streams().Zero())
				net.Run(0)
				closeConn(server)
				requireBothEnd(t, net, pair, time.Second)

				assert.False(t, client.Delivered())
				assert.ErrorIs(t, client.Err(), assoc.ErrReset)
				assert.True(t, server.Delivered())
				assert.NoError(t, server.Err())
				answer := mailbox{Stream: client.Streams().Zero()}
				answer.collect(t, net.Now())
				requireSequence(t, 10, answer.numbers)
				assert.Equal(t, io.EOF, answer.end)
			})
		})
	}
}

func TestAWriterIsStoppedWhileTheCloserStillDelivers(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		cfg.ReceiveBuffer = 16 << 10
		pair := open(t, net, cfg)
		_, err := pair.Server.Streams().Zero().Write(make([]byte, 100_000)) // which the client does not read
		require.NoError(t, err)
		closeConn(pair.Server)
		upload := &netsim.Flow{Size: netsim.Endless}
		upload.From(pair.Client)
		net.Run(100 * ms)
		require.ErrorIs(t, upload.Err, assoc.ErrReset)

		sent := total(pair.Client, func(p assoc.PathInfo) int64 { return p.BytesSent })
		net.Run(5 * time.Second)
		assert.Less(t, total(pair.Client, func(p assoc.PathInfo) int64 { return p.BytesSent })-sent, int64(5000))
		assert.False(t, pair.Server.Closed())
	})
}

func TestTwoClosersWithDataDoNotWaitForEachOther(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for seed := range seeds(30) {
			net := unruly(seed, 0.05)
			pair := open(t, net, cfg)
			for _, e := range []*netsim.Endpoint{pair.Client, pair.Server} {
				_, err := e.Streams().Zero().Write(make([]byte, 50_000))
				require.NoError(t, err)
				closeConn(e)
			}
			requireBothEnd(t, net, pair, 3*time.Second)
			require.False(t, pair.Client.Delivered() || pair.Server.Delivered(), "seed %d", seed)
		}
	})
}

func TestACloseAfterReadingEverythingIsClean(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := unruly(1, 0.05)
		pair := open(t, net, cfg)
		finish(t, net, pair.Upload(100_000), time.Minute)
		closeConn(pair.Server)
		closeConn(pair.Client)
		requireCleanEnd(t, net, pair)
		require.True(t, pair.Client.Delivered())
	})
}

func TestAWriterHearsOfUnreadDataBeforeTheCloserHasDeliveredItsOwn(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		batch{count: 1, size: 100}.post(t, pair.Client, pair.Client.Streams().Zero())
		net.Run(time.Second)
		require.True(t, pair.Client.Delivered())
		batch{count: 1, size: 1 << 20}.post(t, pair.Server, pair.Server.Streams().Zero())
		net.Run(0)
		closeConn(pair.Server)
		net.Run(100 * ms)
		require.False(t, pair.Client.Delivered() || pair.Server.Closed())
	})
}

func TestAReplyThatWasReadIsDeliveredThoughItsRequestWasNot(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
		pair := open(t, net, cfg)
		batch{count: 1, size: 100}.post(t, pair.Client, pair.Client.Streams().Zero())
		net.Run(time.Second)
		reply := pair.Download(100)
		net.Run(0)
		closeConn(pair.Server)
		net.Run(11 * ms) // the SACK for the reply is still held back
		require.True(t, reply.Done())
		closeConn(pair.Client)
		requireBothEnd(t, net, pair, time.Second)
		require.True(t, pair.Server.Delivered())
	})
}

func TestAPeerThatIgnoresTheErrorCanFinishWritingAndThenRead(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{Standard: true, ReceiveBuffer: 16 << 10})
	tapDown(net, func(p *netsim.Packet) bool { return !carries(p, wire.TypeError) })
	reply := pair.Download(100_000)
	reply.Paused = true
	net.Run(0)
	closeConn(pair.Server)
	request := &netsim.Flow{Size: 1 << 20}
	request.From(pair.Client)
	require.True(t, net.RunUntil(func() bool { return request.Sent == request.Size }, 5*time.Second))
	reply.Paused = false
	pair.Client.Step()
	finish(t, net, reply, time.Second)
	requireBothEnd(t, net, pair, time.Second)
	require.False(t, pair.Client.Delivered())
}
