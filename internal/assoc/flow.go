package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	firstPersistWait = 200 * time.Millisecond
	maxPersistWait   = 2 * time.Second
)

// flow is the sender's view of the peer's buffer (RFC 9260, 6.1 and 6.2.1).
type flow struct {
	peerWindow, peerStreamWindow int
	// unackedCost is the part of peerWindow that is spoken for.
	unackedCost int
	serial      wire.SackSerial
	sackAt      time.Duration

	persist retry
	// probeDue lets one chunk through a standard peer's closed window.
	probeDue bool
	// refusals counts the times in a row that it has had no room for that one.
	refusals int
}

// windowAdmits reports whether the peer has room for a new chunk of up to size
// bytes. Waiting for room for all of it avoids a dribble of small chunks.
func (a *Association) windowAdmits(size int) bool {
	s := &a.out
	if !a.multipath && s.chunks.Len() >= standardSpan {
		return false
	}
	room := s.peerWindow - s.unackedCost
	return room >= stream.Cost(size) || room > 0 && s.unackedCost == 0 && a.multipath || s.probeDue
}

// watchWindow runs the persist timer while data waits for a window, and nothing
// in flight will bring news of it.
func (a *Association) watchWindow(now time.Duration, blocked bool) {
	s := &a.out
	switch {
	case !blocked && !a.streams.Parked():
		s.persist = retry{}
	case s.unackedCost > 0:
		s.persist.stop()
	case !s.persist.armed:
		s.persist.sent(now, max(firstPersistWait, 2*a.longestRTT()), maxPersistWait)
	}
}

func (a *Association) probeWindow(now time.Duration) {
	if !a.multipath {
		a.out.probeDue = true
	} else if p := a.paths.forControl(a.out.persist.tries - 1); p != nil {
		a.sendHeartbeat(now, p, wire.AnswerWithSack)
	}
}

// refusedProbe reports whether what a path has in flight is unacknowledged
// because a standard peer, which does answer, has no room for it.
func (a *Association) refusedProbe(p *path) bool {
	return !a.multipath && a.out.peerWindow < a.out.unackedCost && a.out.sackAt >= p.ledger.QuietSince()
}

// refusedProbeWait is how long a probe that was refused again rests.
func (a *Association) refusedProbeWait() time.Duration {
	return backoff(max(firstPersistWait, 2*a.longestRTT()), a.out.refusals, maxPersistWait)
}
