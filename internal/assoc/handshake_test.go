package assoc_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestHandshakeSurvivesTheLossOfEachChunk(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		for _, lost := range []wire.ChunkType{wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck} {
			net := twin(1)
			tapUp(net, losingFirst(4, lost))
			tapDown(net, losingFirst(4, lost))
			pair := dial(t, net, cfg)
			finish(t, net, pair.Download(10_000), 5*time.Second)
			require.Len(t, pair.Listener.Accepted, 1)
		}
	})
}

func TestEitherSideAloneFallsBackToStandard(t *testing.T) {
	for _, cfgs := range [][2]assoc.Config{{{}, plainSCTP}, {plainSCTP, {}}} {
		net := twin(1)
		standardOnly := func(p *netsim.Packet) bool {
			for _, c := range chunksOf(p.Data) {
				require.LessOrEqual(t, c.Type, wire.TypeShutdownComplete)
			}
			return true
		}
		tapUp(net, standardOnly)
		tapDown(net, standardOnly)
		pair, err := net.Dial(cfgs[0], cfgs[1])
		require.NoError(t, err)
		finish(t, net, pair.Upload(100_000), time.Minute)
		require.False(t, pair.Client.Multipath() || pair.Server.Multipath())
	}
}

func TestSmallestInitIsAnswered(t *testing.T) {
	p := newPuppet(t, assoc.Config{})
	p.hello.Params = nil
	require.Zero(t, p.connect().Features())
}

func TestDataMayRideWithTheCookie(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.only(wire.TypeCookieAck, p.say(p.initiate(), p.data(1, 0)))
	newMailroom(t, p.net, p.listener.Accepted[0]).await(t, 1, 1)
}

func TestDuplicateHandshakeChunksMakeOneAssociation(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	spareEcho, spareTag := p.initiate(), p.header.Tag
	echo := p.initiate()
	require.Empty(t, p.listener.Accepted, "state before a cookie")
	p.only(wire.TypeCookieAck, p.say(echo))
	p.only(wire.TypeCookieAck, p.say(echo))

	p.header.Tag = spareTag
	require.Empty(t, p.say(spareEcho), "RFC 9260, 5.2.4, case C")
	p.header.Tag = 0
	require.Empty(t, p.say(p.hello))
	require.Len(t, p.listener.Accepted, 1)
	require.False(t, p.listener.Accepted[0].Closed())
}

func TestAlteredCookieIsIgnored(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	echo := p.initiate()
	for i := range echo.Value {
		altered := slices.Clone(echo.Value)
		altered[i] ^= 1
		require.Empty(t, p.say(wire.Chunk{Type: wire.TypeCookieEcho, Value: altered}), "byte %d", i)
	}
	p.header.Source++
	require.Empty(t, p.say(echo), "from another port")
	require.Empty(t, p.listener.Accepted)
}

func TestStaleCookieIsReported(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	echo := p.initiate()
	p.net.Run(time.Minute + time.Second)
	cause, detail := p.cause(wire.TypeError, p.say(echo))
	require.Equal(t, wire.CauseStaleCookie, cause)
	require.InDelta(t, 1e6, binary.BigEndian.Uint32(detail), 1e4, "microseconds")
	require.Equal(t, p.hello.Tag, p.heard.Tag)
	require.Empty(t, p.listener.Accepted)
}

func TestDialerStartsOverAfterAStaleCookie(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cfg.HandshakeTimeout = 2 * time.Minute
		net := twin(1)
		tapUp(net, func(p *netsim.Packet) bool { return net.Now() > 65*time.Second || !carries(p, wire.TypeCookieEcho) })
		pair := dial(t, net, cfg)
		underLoad(pair.Listener)
		finish(t, net, pair.Upload(10_000), 70*time.Second)
	})
}

func TestBadHelloIsAborted(t *testing.T) {
	for name, tc := range map[string]struct {
		spoil func(*wire.Init)
		want  wire.Cause
	}{
		"no outbound streams": {func(i *wire.Init) { i.OutStreams = 0 }, wire.CauseInvalidParameter},
		"no inbound streams":  {func(i *wire.Init) { i.InStreams = 0 }, wire.CauseInvalidParameter},
		"host name":           {func(i *wire.Init) { i.Params = i.Params.With(11, []byte("host\x00")) }, wire.CauseUnresolvableAddress},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPuppet(t, plainSCTP)
			tc.spoil(&p.hello)
			p.requireCause(wire.TypeAbort, tc.want, p.say(p.hello))

			p, dialer := dialPuppet(t)
			tc.spoil(&p.hello)
			p.requireCause(wire.TypeAbort, tc.want, p.say(p.initAck()))
			require.ErrorIs(t, dialer.Err(), assoc.ErrProtocol)
		})
	}
}

func TestInitAckWithoutACookieIsAborted(t *testing.T) {
	p, dialer := dialPuppet(t)
	p.hello.Ack = true
	p.requireCause(wire.TypeAbort, wire.CauseMissingParameter, p.say(p.hello))
	require.ErrorIs(t, dialer.Err(), assoc.ErrProtocol)
}

func TestWrongSCTPPortIsRefused(t *testing.T) {
	pair, err := twin(1).Dial(assoc.Config{Port: 7}, assoc.Config{Port: 9})
	require.NoError(t, err)
	require.ErrorIs(t, pair.Open(), assoc.ErrRefused)
}
