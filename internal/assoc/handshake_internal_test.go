package assoc

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// dialing is a handshake that has sent an INIT over each of two links.
func dialing(t *testing.T) (*rig, *handshake, []sentControl) {
	r := newRig(t, 0)
	r.framer.setPeerTag(0)
	h := &handshake{cfg: r.cfg, paths: &r.paths, framer: &r.framer, outbox: &r.outbox, local: dialerHello(r.cfg), dialer: true}
	for link := range 2 {
		p, err := h.open(r.now, pairing{route: routeOver(link)})
		require.NoError(t, err)
		require.True(t, p.join.rings(r.now))
		h.retry(r.now, p)
	}
	return r, h, r.takeControl()
}

// initAckTo returns a listener's answer to an INIT.
func initAckTo(r *rig, init sentControl, state []byte) wire.Chunk {
	peer, _ := readHello(decode[wire.Init](r.t, init.Chunk))
	ack := listenerHello(r.cfg, cookie{seed: seed{tag: 77}, peer: peer, route: init.route}, init.header).init(true)
	if state != nil {
		ack.AddCookie(state)
	}
	return encode(ack)
}

func TestHandshakeGoesOnWhereItIsAnsweredFirst(t *testing.T) {
	r, h, inits := dialing(t)
	require.Len(t, inits, 2)
	require.Nil(t, h.onCookieAck(r.now), "before any INIT ACK")

	r.now += 30 * ms
	require.NoError(t, failureOf(h.onInitAck(r.arrivalOver(0), initAckTo(r, inits[1], []byte("crossed")))))
	require.Empty(t, r.takeControl(), "an answer on the wrong path")
	require.NoError(t, failureOf(h.onInitAck(r.arrivalOver(1), initAckTo(r, inits[1], []byte("first")))))
	require.NoError(t, failureOf(h.onInitAck(r.arrivalOver(0), initAckTo(r, inits[0], []byte("second")))))
	echo := r.takeOnly(wire.TypeCookieEcho)
	assert.Equal(t, "first", string(echo.Value))
	assert.Equal(t, routeOver(1), echo.route)
	assert.Equal(t, wire.Tag(77), echo.header.Tag)

	winner := h.onCookieAck(r.now + 20*ms)
	require.Equal(t, routeOver(1), winner.route)
	assert.Equal(t, 20*ms, winner.ledger.RTT.Smoothed())
	assert.Equal(t, Never, h.due())
}

func TestRepeatedCookieEchoTriesOtherPaths(t *testing.T) {
	r, h, inits := dialing(t)
	require.NoError(t, failureOf(h.onInitAck(r.arrivalOver(0), initAckTo(r, inits[0], []byte("cookie")))))
	for range echoesOnOnePath {
		require.Equal(t, routeOver(0), r.takeOnly(wire.TypeCookieEcho).route)
		h.timeout(h.due())
	}
	sent := r.takeControl()
	require.Len(t, sent, 2)
	assert.Equal(t, routeOver(1), sent[1].route)
}

func TestStaleCookieStartsTheHandshakeOver(t *testing.T) {
	r, h, inits := dialing(t)
	require.NoError(t, failureOf(h.onInitAck(r.arrivalOver(0), initAckTo(r, inits[0], []byte("cookie")))))
	r.takeControl()
	h.startOver(r.now)
	assert.Equal(t, Never, h.due())
	p := r.paths.first()
	h.retry(p.join.due(), p)
	assert.Zero(t, r.takeOnly(wire.TypeInit).header.Tag)
}

func TestInitAckWithoutACookieIsFatal(t *testing.T) {
	r, h, inits := dialing(t)
	requireFatal(t, failureOf(h.onInitAck(r.arrivalOver(0), initAckTo(r, inits[0], nil))), wire.CauseMissingParameter)
}

func TestBackupJoinsTheRaceLate(t *testing.T) {
	r, h, _ := dialing(t)
	p, err := h.open(r.now, pairing{route: routeOver(2), terms: Terms{Role: pathmgr.Backup}})
	require.NoError(t, err)
	assert.Equal(t, r.now+backupDelay, p.join.due())
}

func TestHandshakeIsHopelessOnlyWhenEveryPathRefuses(t *testing.T) {
	r, h, _ := dialing(t)
	for _, p := range r.paths.all {
		require.False(t, h.hopeless())
		r.paths.setState(r.now, p, pathmgr.Failed, errors.ErrUnsupported)
	}
	assert.True(t, h.hopeless())
}

func failureOf(_ *path, err error) error { return err }
