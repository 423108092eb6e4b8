package assoc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestPathThatFailsGivesBackItsData(t *testing.T) {
	r := newRig(t, 2)
	p := r.paths.first()
	tsn := r.send(p)
	r.send(r.paths.all[1])

	r.paths.setState(r.now, p, pathmgr.Suspect, errSilent)
	require.Empty(t, r.takeLost(), "a suspect path may yet deliver")
	r.paths.setState(r.now, p, pathmgr.Failed, errSilent)
	assert.Equal(t, []sack.TSN{tsn}, r.takeLost())
	assert.Equal(t, map[congestion.PathID]bool{1: true}, r.controller.up)
	assert.Empty(t, r.controller.losses, "a failure is not congestion")

	r.paths.confirm(r.now, p)
	assert.True(t, p.active() && r.controller.up[0])
}

func TestAnIDThatIsUsedAgainKeepsItsNumbers(t *testing.T) {
	r := newRig(t, 3)
	_, _, err := r.paths.open(r.now, pairing{route: routeOver(3)})
	require.ErrorIs(t, err, ErrTooManyPaths)

	old := r.paths.withID(1)
	r.send(old)
	epoch, psn := old.join.nextJoin(r.now), old.ledger.Next()
	r.paths.setState(r.now, old, pathmgr.Closed, errRemoved)
	require.Nil(t, r.paths.onRoute(routeOver(1)))

	p := r.openPath(3)
	assert.Equal(t, wire.PathID(1), p.id)
	assert.Equal(t, psn, p.ledger.Next())
	assert.False(t, p.live.validated || p.join.onAck(epoch))
}

func TestAnIDThatIsStillLeavingIsTakenLast(t *testing.T) {
	r := newRig(t, 2)
	leaving := r.paths.first()
	r.paths.setState(r.now, leaving, pathmgr.Closed, errRemoved)
	leaving.join.startAt(r.now)
	assert.Equal(t, wire.PathID(2), r.openPath(2).id)
	assert.Equal(t, wire.PathID(0), r.openPath(3).id)
}

func TestTableGivesUpAfterALongOutage(t *testing.T) {
	r := newRig(t, 2)
	r.paths.watch(r.now)
	for _, p := range r.paths.all {
		require.Equal(t, Never, r.paths.due())
		r.paths.setState(r.now, p, pathmgr.Suspect, errSilent)
	}
	r.paths.setState(r.now+time.Second, r.paths.first(), pathmgr.Failed, errSilent)
	require.Equal(t, r.now+r.cfg.DownTimeout, r.paths.due(), "from the start of the outage")
	r.paths.confirm(r.now, r.paths.first())
	assert.False(t, r.paths.giveUpRings(time.Hour))
}

func TestTheEndOfTheRaceClosesThePathsThatHaveNoPlace(t *testing.T) {
	reasons := func(limit int, fixed error) (all []error) {
		r := newRig(t, 3)
		r.paths.endRace(r.now, r.paths.withID(1), &negotiated{maxPaths: limit}, fixed)
		require.Equal(t, wire.PathID(1), r.paths.first().id)
		for _, p := range r.paths.all {
			all = append(all, p.live.reason)
		}
		return all
	}
	assert.Equal(t, []error{nil, nil, ErrTooManyPaths}, reasons(2, nil))
	assert.Equal(t, []error{nil, ErrNotMultipath, ErrNotMultipath}, reasons(3, ErrNotMultipath))
}
