package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// redial replaces the client with one on the same ports, as a crash would.
func redial(t *testing.T, net *netsim.Testbed, pair *netsim.Pair, cfg assoc.Config) {
	t.Helper()
	pair.Client.SendError = func(assoc.Route) error { return assoc.ErrNoRoute }
	var err error
	pair.Client, err = net.Sim.Dial(cfg, pair.Locals, pair.Remote)
	require.NoError(t, err)
	pair.Server = nil
}

func requireReset(t *testing.T, e *netsim.Endpoint) {
	t.Helper()
	_, err := e.Streams().Zero().Read(make([]byte, 1))
	require.ErrorIs(t, err, assoc.ErrReset)
}

func TestRestartedDialerReplacesItsAssociation(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		old, start := pair.Server, net.Now()
		redial(t, net, pair, cfg)
		require.NoError(t, pair.Open())
		require.Less(t, net.Now()-start, 45*ms, "two round trips")
		requireReset(t, old)
		finish(t, net, pair.Upload(100_000), time.Minute)
		require.Equal(t, 1, pair.Listener.Len())
	})
}

// The listener cannot tell that this is a restart, until it speaks.
func TestRestartWhoseHandshakeTakesAnotherPath(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{})
	old := pair.Server
	net.Links[0].Change(func(s *netsim.Shape) { s.Delay *= 2 })
	redial(t, net, pair, assoc.Config{})
	require.NoError(t, pair.Open())
	require.True(t, net.RunUntil(old.Closed, time.Minute))
	requireReset(t, old)
	finish(t, net, pair.Upload(100_000), time.Minute)
}

func TestRestartedListenerResetsItsPeers(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		net.Listen(cfg, nil, pair.Remote)
		batch{count: 1, size: 10}.post(t, pair.Client, pair.Client.Streams().Zero())
		net.Run(25 * ms)
		requireReset(t, pair.Client)
	})
}

func TestProtectedAssociationOutlivesARestart(t *testing.T) {
	cfg := assoc.Config{Protected: true}
	net := twin(1)
	pair := open(t, net, cfg)
	old := pair.Server
	redial(t, net, pair, cfg)
	finish(t, net, pair.Upload(10_000), time.Second)
	require.False(t, old.Closed())
	net.RunUntil(old.Closed, 5*time.Minute)
	require.ErrorIs(t, old.Err(), assoc.ErrUnreachable)
}

func TestInitAloneRestartsNothing(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server, header := p.connect(), p.header
	p.hello.Tag++
	p.initiate()
	p.header = header
	p.only(wire.TypeHeartbeatAck, p.say(ping))
	require.False(t, server.Closed())
}

func TestRestartAfterAllWasDeliveredIsACleanEnd(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	old := p.connect()
	p.only(wire.TypeShutdownAck, p.say(wire.Shutdown{Cumulative: p.peer.TSN - 1}))
	p.hello.Tag++
	p.connect()
	require.True(t, old.Closed())
	require.NoError(t, old.Err())
}

// RFC 9260, 8.5.1, E: the peer still waits for the end of the last association.
func TestDialerCompletesItsFormerSelfsShutdown(t *testing.T) {
	p, dialer := dialPuppet(t)
	p.header.Tag = 0x01D
	require.True(t, p.only(wire.TypeShutdownComplete, p.say(wire.Chunk{Type: wire.TypeShutdownAck})).Reflected())
	require.Equal(t, p.header.Tag, p.heard.Tag)
	require.False(t, dialer.Closed())
}
