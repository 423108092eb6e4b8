package assoc_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestAWindowUnder1500BytesIsRefused(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.hello.Window = 1499
	p.requireCause(wire.TypeAbort, wire.CauseInvalidParameter, p.say(p.hello))
	p.hello.Window = 1500
	p.connect()

	p, dialer := dialPuppet(t)
	p.hello.Window = 1499
	p.requireCause(wire.TypeAbort, wire.CauseInvalidParameter, p.say(p.initAck()))
	require.ErrorIs(t, dialer.Err(), assoc.ErrProtocol)
}

func TestTheSmallestCollidingInitIsAnswered(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		p := barePuppet(t)
		dialer, err := p.net.Sim.Dial(cfg, []assoc.Local{{Addr: p.to}}, p.from)
		require.NoError(t, err)
		p.only(wire.TypeInit, p.hear())
		p.header, p.hello.Params = p.heard.Reply(0), nil
		p.only(wire.TypeCookieAck, p.say(p.initiate()))
		require.True(t, dialer.Opened())
	})
}

func TestADialerIgnoresAnInitWithoutATag(t *testing.T) {
	p, _ := dialPuppet(t)
	p.header.Tag, p.hello.Tag = 0, 0
	require.Empty(t, p.say(p.hello))
}

func TestShutdownAckDuringTheHandshakeIsOutOfTheBlue(t *testing.T) {
	p, dialer := dialPuppet(t)
	for _, state := range []string{"COOKIE-WAIT", "COOKIE-ECHOED"} {
		complete := p.only(wire.TypeShutdownComplete, p.say(wire.Chunk{Type: wire.TypeShutdownAck}))
		require.True(t, complete.Reflected() && p.heard.Tag == p.header.Tag, state)
		p.say(p.initAck())
	}
	p.say(wire.Chunk{Type: wire.TypeCookieAck})
	require.True(t, dialer.Opened())
}

// RFC 9260, 3.3.3.
func TestAnInitAckAsksForNoMoreStreamsThanTheInitAllows(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.initiate()
	require.Equal(t, p.hello.InStreams, p.peer.OutStreams)
}

// RFC 9260, 3.3.3.
func TestAnInitAckWithoutATagGetsAReflectedAbort(t *testing.T) {
	p, dialer := dialPuppet(t)
	p.hello.Tag = 0
	require.True(t, p.only(wire.TypeAbort, p.say(p.initAck())).Reflected())
	require.Equal(t, p.peer.Tag, p.heard.Tag)
	require.ErrorIs(t, dialer.Err(), assoc.ErrProtocol)
}

// RFC 9260, 8.3.
func TestAHeartbeatIsAnsweredOnceTheCookieIsEchoed(t *testing.T) {
	p, dialer := dialPuppet(t)
	require.Empty(t, p.say(ping))
	p.say(p.initAck())
	p.only(wire.TypeHeartbeatAck, p.say(ping))
	require.Equal(t, p.hello.Tag, p.heard.Tag)
	require.False(t, dialer.Opened())
}
