package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// The heartbeats in a row that an idle path may miss (RFC 7829, 3.2).
	missesToSuspect = 2
	missesToFail    = 6
	// maxProbeWait bounds the time that a path which has returned lies unused. A failed
	// one is probed more often, since further misses no longer count against it.
	maxProbeWait    = 500 * time.Millisecond
	failedProbeWait = 250 * time.Millisecond
	firstRestTime   = 10 * time.Millisecond
	// firstKeepAlive is how soon a dialer speaks when data stops arriving. If
	// its NAT has moved, nothing can reach it until it does.
	firstKeepAlive = 200 * time.Millisecond
	// measureInterval is how often a sender measures a path that it leaves out.
	measureInterval = 500 * time.Millisecond
	// keepAliveGrid makes many idle associations wake together.
	keepAliveGrid = time.Second
)

// liveness is whether one path works, and when a heartbeat must check that
// (RFC 9260, 8.3; RFC 7829). While data is in flight, the lossTimer checks instead.
type liveness struct {
	state  pathmgr.State
	reason error
	// validated is set once the peer has proved that the route leads to it.
	validated bool
	changedAt time.Duration
	// heardAt is when any packet last came, and confirmedAt when the peer last
	// showed that the path reaches it.
	heardAt, confirmedAt time.Duration

	// nonce is in every heartbeat, so that answers cannot be forged blindly.
	nonce    uint64
	probedAt time.Duration
	pending  bool
	misses   int

	// refusals counts the system's refusals to send since data last arrived. The
	// path stays down until restUntil, since a firewall may pass only heartbeats.
	refusals  int
	restUntil time.Duration

	// detour is set while answers come only by other paths. directFor is the
	// sending time of the last heartbeat that was answered on the path itself.
	detour    bool
	directFor time.Duration
}

// keepAliveRules are the association's settings for heartbeats.
type keepAliveRules struct {
	dialer                bool
	interval, downTimeout time.Duration
}

// pathUse is what goes on around a path, as far as heartbeats depend on it.
type pathUse struct {
	keepAliveRules
	srtt, answerTime time.Duration
	inFlight         bool
	// outage is set while no path is active.
	outage bool
	// receivedAt is when data last came on this path, and busyAt when any came or
	// went on any. leftOutAt is when data last went that this path might have taken.
	receivedAt, busyAt, leftOutAt time.Duration
}

func newLiveness(now time.Duration, nonce uint64) liveness {
	return liveness{changedAt: now, heardAt: now, nonce: nonce, probedAt: longAgo}
}

// enter reports whether the state is a new one. Only the pathTable calls it,
// since it sees to what follows.
func (l *liveness) enter(now time.Duration, state pathmgr.State, reason error) (changed bool) {
	changed = l.state != state
	l.state, l.reason = state, reason
	if changed {
		l.changedAt = now
	}
	return changed
}

// silent reports whether the path is out of use only because answers stopped.
func (l *liveness) silent() bool {
	return l.validated && l.reason == errSilent //nolint:errorlint // never wrapped
}

// refused reports whether it is because the system, or the peer, will not have it.
func (l *liveness) refused() bool {
	return l.state == pathmgr.Failed && l.reason != errSilent && l.reason != ErrNeverAnswered //nolint:errorlint // never wrapped
}

func (l *liveness) validate()                  { l.validated = true }
func (l *liveness) onPacket(now time.Duration) { l.heardAt = now }
func (l *liveness) onProbe(now time.Duration)  { l.pending, l.probedAt = true, now }

// onRefusal lets a path return at once the first time, and then ever later.
func (l *liveness) onRefusal(now time.Duration) {
	if l.state != pathmgr.Active {
		return
	}
	if l.refusals > 0 {
		l.restUntil = now + backoff(firstRestTime, l.refusals-1, maxProbeWait)
	}
	l.refusals++
}

func (l *liveness) onDelivery() { l.refusals = 0 }

// confirm notes that something sent on the path has reached the peer. It reports
// whether the path should become active.
func (l *liveness) confirm(now time.Duration) (revived bool) {
	l.pending, l.misses, l.confirmedAt = false, 0, now
	return l.validated && l.state != pathmgr.Active && l.state != pathmgr.Closed && now >= l.restUntil
}

// onAnswer notes by which way the answer to a heartbeat came.
func (l *liveness) onAnswer(sentAt time.Duration, direct bool) {
	if direct {
		l.detour, l.directFor = false, sentAt
	} else if l.directFor < sentAt {
		l.detour = true
	}
}

// countMiss is called when the next heartbeat is due. If the last went
// unanswered, and that was one too many, it returns the state to enter and why.
func (l *liveness) countMiss() (next pathmgr.State, reason error) {
	if !l.pending {
		return l.state, nil
	}
	l.misses++
	switch {
	case l.misses >= missesToFail && !l.validated:
		return pathmgr.Failed, ErrNeverAnswered
	case l.misses >= missesToFail && l.state != pathmgr.Failed:
		return pathmgr.Failed, errSilent
	case l.misses >= missesToSuspect && l.state == pathmgr.Active:
		return pathmgr.Suspect, errSilent
	}
	return l.state, nil
}

// doubtsReturn reports whether it may be the way back that is broken.
func (l *liveness) doubtsReturn() bool {
	return l.detour || l.misses > 0 && l.state != pathmgr.Active
}

// due returns when the next heartbeat must go.
func (l *liveness) due(use pathUse) time.Duration {
	switch {
	case l.state == pathmgr.Closed:
		return Never
	case l.pending:
		return l.probedAt + l.probeWait(use)
	case l.state != pathmgr.Active:
		return max(l.changedAt, l.restUntil)
	case l.detour:
		return l.probedAt + maxProbeWait
	case use.inFlight:
		return Never
	}
	if measuredAt := max(l.confirmedAt, l.probedAt); use.leftOutAt > measuredAt {
		return measuredAt + max(measureInterval, 4*use.srtt)
	}
	return l.keepAliveTime(use)
}

// keepAliveTime lets the dialer speak first, since NATs are on its side. Its
// waits start short when data stops, and double.
func (l *liveness) keepAliveTime(use pathUse) time.Duration {
	since, wait := max(l.heardAt, l.probedAt), 2*use.interval
	if use.dialer {
		wait = min(max(since-use.receivedAt, firstKeepAlive), use.interval)
	}
	if wait < 4*keepAliveGrid {
		return since + wait
	}
	return (since + wait).Truncate(keepAliveGrid)
}

// probeWait is how long a heartbeat is waited for.
func (l *liveness) probeWait(use pathUse) time.Duration {
	switch {
	case !l.validated:
		return backoff(time.Second, l.misses, use.interval)
	case l.state == pathmgr.Active:
		return backoff(max(use.answerTime, firstKeepAlive/2), l.misses, Never)
	case l.state == pathmgr.Suspect || use.outage:
		return min(backoff(use.answerTime, l.misses, Never), maxProbeWait)
	}
	// A failed path is probed eagerly while there is use for it. A listener
	// stops sooner: the address may have passed to someone else.
	busy := l.probedAt-use.busyAt < use.interval
	if busy && (use.dialer || l.probedAt-l.changedAt < use.downTimeout) {
		return failedProbeWait
	}
	return use.interval
}
