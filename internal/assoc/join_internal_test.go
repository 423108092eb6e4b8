package assoc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// joinPair is the two sides of an association with one path.
type joinPair struct {
	*joinDialer
	listener     *joinListener
	client, host *rig
}

func newJoinPair(t *testing.T) *joinPair {
	c, h := newRig(t, 1), newRig(t, 1)
	keys := newJoinKeys(wire.KeyShare{1}, wire.KeyShare{2})
	return &joinPair{
		&joinDialer{keys: keys, paths: &c.paths, outbox: &c.outbox, control: &c.control, started: true},
		&joinListener{keys: keys, tokens: new(tokenSigner), paths: &h.paths, outbox: &h.outbox, control: &h.control, events: &h.events}, c, h,
	}
}

// deliverJoin returns the JOIN, which has reached the listener over a link.
func (j *joinPair) deliverJoin(link int) wire.Join {
	join := decode[wire.Join](j.client.t, j.client.takeOnly(wire.TypeJoin).Chunk)
	require.NoError(j.client.t, j.listener.onJoin(j.host.arrivalOver(link), join))
	return join
}

func (j *joinPair) deliverChallenge(link int) {
	j.onChallenge(j.client.arrivalOver(link), decode[wire.Challenge](j.host.t, j.host.takeOnly(wire.TypeChallenge).Chunk))
}

func (j *joinPair) deliverAck(link int) {
	require.NoError(j.host.t, j.onJoin(j.client.arrivalOver(link), decode[wire.Join](j.host.t, j.host.takeOnly(wire.TypeJoin).Chunk)))
}

func TestPathJoinsAfterAChallengeAndLeavesByAnother(t *testing.T) {
	j := newJoinPair(t)
	p := j.client.openPath(1)
	j.retry(j.client.now, p)
	j.deliverJoin(1)
	require.Nil(t, j.host.paths.withID(1), "no state before the challenge is met")
	j.deliverChallenge(1)
	proven := j.deliverJoin(1)
	j.deliverAck(1)
	require.True(t, p.active() && j.host.paths.withID(1).active())

	j.close(j.client.now, p, errRemoved)
	j.deliverJoin(0)
	j.deliverAck(0)
	assert.Equal(t, Never, p.join.due())
	require.NoError(t, j.listener.onJoin(j.host.arrivalOver(1), proven))
	assert.True(t, j.host.paths.withID(1).closed(), "after a replay of the old JOIN")
}

func TestTokenIsGoodForOneRouteAndAWhile(t *testing.T) {
	tokens := new(tokenSigner)
	token := tokens.issue(time.Second, routeOver(1))
	good := func(age time.Duration, link int) bool {
		_, ok := tokens.verify(time.Second+age, routeOver(link), token)
		return ok
	}
	assert.True(t, good(tokenLife, 1))
	assert.False(t, good(tokenLife+1, 1))
	assert.False(t, good(0, 2))
}

func TestJoinsThatAreAlteredOrReflectedAreForged(t *testing.T) {
	j := newJoinPair(t)
	join := j.keys.sign(wire.Join{Path: 1, Epoch: 1})
	require.ErrorIs(t, j.onJoin(j.client.arrivalOver(0), join), errForged)
	join.Path = 2
	require.ErrorIs(t, j.listener.onJoin(j.host.arrivalOver(0), join), errForged)
}

func TestUnansweredJoinsFailThePathAndGoOn(t *testing.T) {
	j := newJoinPair(t)
	p := j.client.openPath(1)
	now := j.client.now
	for range eagerJoins + 1 {
		require.Equal(t, pathmgr.Joining, p.live.state)
		j.retry(now, p)
		now = p.join.due()
	}
	assert.ErrorIs(t, p.live.reason, ErrNeverAnswered)
	assert.Equal(t, p.join.sentAt+maxJoinWait, now)
}
