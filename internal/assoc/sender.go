package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// sender decides what kind of data goes next, asks the pathChooser where, and has
// the burstWriter build it.
type sender struct {
	paths    *pathTable
	queue    *sendQueue
	streams  *stream.Set
	window   peerWindow
	shutdown *shutdown
	chooser  pathChooser
	writer   burstWriter

	// The sources are kept here so that a burst allocates nothing.
	fresh      newData
	lost       lostData
	probe      tailProbe
	reinjected reinjectedData

	// served is the preference whose streams had the last burst of new data.
	served wire.Preference

	// wake is when there may be more to send, without any news from the peer.
	wake    alarm
	persist retry
}

// poll sends one burst. What the receiver is waiting for goes first.
func (s *sender) poll(now time.Duration, buf []byte) (Burst, bool) {
	s.wake.stop()
	sendable := s.streams.Sendable()
	if !s.shutdown.allowsData() || sendable == 0 && s.queue.chunks.Len() == 0 && s.queue.withdrawn.empty() && !s.streams.Parked() {
		s.rest(now)
		return Burst{}, false
	}
	if burst, ok := s.pollTailProbes(now, buf); ok {
		return burst, true
	}
	anyReady := s.chooser.survey(now, sendable-s.streams.Confined())
	s.streams.SetPipeSize(s.chooser.lookAhead(), s.chooser.gate.standing)
	sendable -= s.tendConfined()
	if burst, ok := s.pollLost(now, buf, anyReady); ok {
		return burst, true
	}
	blocked := sendable > 0 && !s.streams.Signalling() && !s.window.admits(min(sendable, s.largestPayload()))
	if blocked {
		sendable = 0
	}
	if anyReady {
		if burst, ok := s.pollReadyPaths(now, buf, sendable); ok {
			return burst, true
		}
	}
	s.watchWindow(now, blocked)
	s.wait(now, sendable > 0 || s.queue.lost.Len() > 0)
	if at := s.chooser.nextOverdue(sendable == 0); now < at && at < s.wake.at() {
		s.wake.set(at)
	}
	return Burst{}, false
}

// tendConfined follows a survey, and returns the sendable bytes that have no path.
func (s *sender) tendConfined() (stranded int) {
	if s.streams.Confined() == 0 && s.queue.withdrawn.empty() {
		s.streams.SetStranded(false)
		return 0
	}
	hasOrdinary := s.chooser.hasOrdinary()
	s.streams.SetStranded(!hasOrdinary)
	s.queue.restore(hasOrdinary)
	return s.streams.Stranded()
}

func (s *sender) pollTailProbes(now time.Duration, buf []byte) (Burst, bool) {
	for _, p := range s.paths.all {
		if !p.lossTimer.takeProbe() {
			continue
		}
		if burst, ok := s.writer.write(now, p, buf, 1, &s.probe); ok {
			return burst, true
		}
	}
	return Burst{}, false
}

// pollLost does not let the losses that wait for one path hold up those for another.
// New data would pass them all.
func (s *sender) pollLost(now time.Duration, buf []byte, anyReady bool) (Burst, bool) {
	if len(s.chooser.usable) == 0 {
		return Burst{}, false
	}
	for blocked := pathSet(0); ; blocked = blocked.with(s.lost.from) {
		next, ok := s.nextLost(now, blocked)
		if !ok {
			return Burst{}, false
		}
		s.lost = lostData{s.queue, next.from, blocked}
		preference := wire.NoPreference
		if s.queue.at(next.tsn).Confined() {
			preference = wire.OrdinaryOnly
		}
		p, ready := s.chooser.forRetransmission(preference, next.from, s.queue.lost.Len())
		switch fast := s.queue.takeFastRetransmit(); {
		case ready:
			return s.writer.write(now, p, buf, p.allowance(), &s.lost)
		case fast:
			return s.writer.write(now, p, buf, 1, &s.lost)
		case !anyReady:
			return Burst{}, false
		}
	}
}

// nextLost withdraws the chunks that have no path, on its way to one that has.
func (s *sender) nextLost(now time.Duration, blocked pathSet) (lostChunk, bool) {
	for {
		next, ok := s.queue.nextLost(now, blocked)
		if !ok || !s.queue.at(next.tsn).Confined() || s.chooser.hasOrdinary() {
			return next, ok
		}
		s.queue.withdraw(next)
	}
}

// pollReadyPaths sends urgent reinjections, then new data if the peer has room for
// some, and otherwise spare reinjections.
func (s *sender) pollReadyPaths(now time.Duration, buf []byte, sendable int) (burst Burst, sent bool) {
	reinject := func(plan retransmit.Reinjection) bool {
		burst, sent = s.reinject(now, buf, plan)
		return sent
	}
	if s.queue.lastEverywhere <= s.queue.cumulative || !s.chooser.offerRequested(reinject) {
		s.chooser.offerUrgent(now, reinject)
	}
	switch {
	case sent:
	case sendable == 0:
		s.chooser.offerSpare(now, reinject)
	default:
		return s.pollNewData(now, buf)
	}
	return burst, sent
}

// pollNewData does not let the streams that wait for one path hold up those for another.
func (s *sender) pollNewData(now time.Duration, buf []byte) (Burst, bool) {
	for waiting := stream.PreferenceSet(0); ; {
		preference, ok := s.streams.Focus(s.served, waiting)
		if !ok {
			return Burst{}, false
		}
		if p := s.chooser.forNewData(now, preference, s.streams.InFocus(), s.limit()); p != nil {
			if burst, ok := s.writer.write(now, p, buf, p.allowance(), &s.fresh); ok {
				s.served = preference
				if preference == wire.LeastDelay {
					p.shortQueue.want(now)
				}
				return burst, true
			}
		}
		waiting = waiting.With(preference)
	}
}

// limit is the window that the scheduler is told of. It would hold a signal back
// for one that is closed.
func (s *sender) limit() int {
	limit := min(s.window.rwnd(), s.streams.LoneWindow())
	if s.streams.Signalling() {
		return max(limit, wire.SignalSize)
	}
	return limit
}

func (s *sender) reinject(now time.Duration, buf []byte, plan retransmit.Reinjection) (Burst, bool) {
	s.reinjected = reinjectedData{queue: s.queue, plan: plan}
	p := s.paths.withID(wire.PathID(plan.To()))
	burst, ok := s.writer.write(now, p, buf, p.allowance(), &s.reinjected)
	if s.reinjected.requeued {
		s.wake.set(now)
	}
	return burst, ok
}

func (s *sender) largestPayload() (size int) {
	for _, p := range s.chooser.usable {
		size = max(size, s.writer.maxPayload(p))
	}
	return size
}

// rest is the end of poll when nothing is left to deliver.
func (s *sender) rest(now time.Duration) {
	s.watchWindow(now, false)
	for _, p := range s.paths.all {
		p.lossTimer.cancelProbe()
		p.ledger.MarkAppLimited()
	}
}

// wait is the end of poll when nothing can be sent now. With several paths it
// wakes for the pacer even if no data is waiting, since a path may then reinject.
func (s *sender) wait(now time.Duration, dataWaits bool) {
	for i, p := range s.chooser.usable {
		if !p.cwndOpen() || dataWaits && s.chooser.yields(now, i) {
			continue
		}
		paced := !s.chooser.views[i].Ready
		// What a cap holds back says no more of the link than what was never written.
		held := dataWaits && paced && p.pacer.paidAt >= p.cap.readyAt()
		if !held {
			p.ledger.MarkAppLimited()
		}
		p.pacer.hold(held)
		if paced && (dataWaits || len(s.paths.all) > 1) {
			s.wake.set(min(s.wake.at(), p.readyAt()))
		}
	}
}

// watchWindow runs the persist timer while data waits for a window, and nothing
// in flight will bring news of it.
func (s *sender) watchWindow(now time.Duration, blocked bool) {
	switch {
	case !blocked && !s.streams.Parked():
		s.persist = retry{}
	case s.queue.unackedCost > 0:
		s.persist.stop()
	case !s.persist.armed:
		s.persist.sent(now, persistWait(s.paths), maxPersistWait)
	}
}

func (s *sender) due() time.Duration {
	return min(s.wake.at(), s.persist.at(), when(s.streams.NextExpiry()))
}

func (s *sender) timeout(now time.Duration) {
	s.streams.Expire(now)
	if s.persist.rings(now) {
		s.window.probe(now, s.persist.tries-1)
	}
}
