package assoc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func activeSince(now time.Duration) *liveness {
	l := newLiveness(now, 0)
	l.validate()
	l.confirm(now)
	l.enter(now, pathmgr.Active, nil)
	return &l
}

func idleUse(dialer bool) pathUse {
	return pathUse{
		keepAliveRules: keepAliveRules{dialer, 25 * time.Second, 30 * time.Second},
		srtt:           rigRTT, answerTime: 60 * ms, receivedAt: longAgo, busyAt: longAgo, leftOutAt: longAgo,
	}
}

func TestMissedHeartbeatsMakeAPathSuspectAndThenFailed(t *testing.T) {
	l := activeSince(0)
	var states []pathmgr.State
	for range missesToFail + 1 {
		now := l.due(idleUse(true))
		if state, reason := l.countMiss(); reason != nil {
			l.enter(now, state, reason)
		}
		l.onProbe(now)
		states = append(states, l.state)
	}
	const active, suspect, failed = pathmgr.Active, pathmgr.Suspect, pathmgr.Failed
	assert.Equal(t, []pathmgr.State{active, active, suspect, suspect, suspect, suspect, failed}, states)
	assert.True(t, l.silent() && l.doubtsReturn())
	assert.True(t, l.confirm(time.Minute), "one answer revives it")
}

func TestWhenAnActivePathNeedsAHeartbeat(t *testing.T) {
	const now = 100 * time.Second
	for name, c := range map[string]struct {
		dialer bool
		change func(*pathUse)
		want   time.Duration
	}{
		"an idle dialer":                 {true, func(*pathUse) {}, now + 25*time.Second},
		"a listener lets it speak first": {false, func(*pathUse) {}, now + 50*time.Second},
		"data has just stopped arriving": {true, func(u *pathUse) { u.receivedAt = now }, now + firstKeepAlive},
		"data is in flight":              {true, func(u *pathUse) { u.inFlight = true }, Never},
		"data has gone by other paths":   {false, func(u *pathUse) { u.leftOutAt = now + ms }, now + measureInterval},
	} {
		use := idleUse(c.dialer)
		c.change(&use)
		assert.Equal(t, c.want, activeSince(now).due(use), name)
	}
}

func TestAFailedPathIsProbedEagerlyOnlyWhileItIsWanted(t *testing.T) {
	l, use := activeSince(0), idleUse(false)
	l.enter(0, pathmgr.Failed, errSilent)
	l.onProbe(time.Second)
	assert.Equal(t, use.interval, l.probeWait(use), "idle")
	use.busyAt = time.Second
	assert.Equal(t, failedProbeWait, l.probeWait(use), "busy")
	use.busyAt = time.Minute
	l.onProbe(time.Minute)
	assert.Equal(t, use.interval, l.probeWait(use), "a listener, long after the failure")
}

func TestAnswersThatComeOnlyByOtherPathsStartADetour(t *testing.T) {
	l := activeSince(0)
	l.onAnswer(10*ms, true)
	l.onAnswer(10*ms, false)
	require.False(t, l.detour, "the second answer to the same heartbeat")
	l.onAnswer(20*ms, false)
	require.True(t, l.detour)
	l.onAnswer(30*ms, true)
	assert.False(t, l.detour)
}
