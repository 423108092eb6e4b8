package assoc

import (
	"fmt"
	"time"
)

// Poll writes the next datagrams to buf, which has room for MaxBurstSize bytes.
// It returns false when there is nothing to send until something happens.
func (a *Association) Poll(now time.Duration, buf []byte) (Burst, bool) {
	if burst, ok := a.pollControl(now, buf); ok || a.state != open {
		return burst, ok
	}
	if burst, ok := a.acknowledger.poll(now, buf); ok {
		return burst, true
	}
	if burst, ok := a.sender.poll(now, buf); ok {
		return burst, true
	}
	// Looking for data may have abandoned the last of it.
	return a.pollControl(now, buf)
}

func (a *Association) pollControl(now time.Duration, buf []byte) (Burst, bool) {
	if a.state == open {
		a.resetsOut.advance(now)
		a.forward.advance(now)
		if end := a.shutdown.advance(now); end != nil {
			a.acknowledger.flush(now)
			a.abort(end)
		}
	}
	if a.state == closed && a.opened { // a peer in the handshake repeats its own packets
		a.aborter.onPoll(now)
	}
	return a.outbox.poll(buf)
}

// Deadline returns when Timeout must next be called, or Never.
func (a *Association) Deadline() time.Duration {
	if a.state == closed {
		return a.aborter.due()
	}
	next := min(a.handshake.due(), a.crypto.due(), a.paths.due())
	if a.state == open {
		next = min(next, a.sender.due(), a.forward.due(), a.resetsOut.due(), a.shutdown.due())
	}
	for _, p := range a.paths.all {
		next = min(next, p.join.due(), a.migrator.due(p))
		if a.state == open {
			next = min(next, p.acks.due(), a.detector.due(p), a.heartbeatTime(p), p.mtu.due())
		}
	}
	return next
}

// Timeout does what is due. It may be called at any time.
func (a *Association) Timeout(now time.Duration) {
	switch {
	case a.state == closed:
		a.aborter.timeout(now)
		return
	case a.handshake.deadlineRings(now):
		a.abandonHandshake()
		return
	case a.paths.giveUpRings(now):
		a.Abort(timeoutError{a.paths.explainOutage(fmt.Errorf("no path has worked for %v", a.cfg.DownTimeout))})
		return
	}
	for _, p := range a.paths.all {
		a.pathTimeout(now, p)
	}
	if a.recovery.stuckFor() >= a.cfg.DownTimeout {
		a.abortStuck(errOnlySmallPackets)
		return
	}
	a.handshake.timeout(now)
	a.crypto.timeout(now)
	if a.state != open {
		return
	}
	a.sender.timeout(now)
	a.forward.timeout(now)
	a.resetsOut.timeout(now)
	if over, err := a.shutdown.timeout(now); err != nil {
		a.Abort(err)
	} else if over {
		a.finish(nil)
	}
}

func (a *Association) pathTimeout(now time.Duration, p *path) {
	if p.join.rings(now) && !a.addresses.displace(now, p, a.opener) {
		a.opener.retry(now, p)
		a.probeCandidates(now, p)
	}
	a.migrator.timeout(now, p)
	if a.state != open {
		return
	}
	if a.detector.due(p) <= now {
		a.detector.onTimeout(now, p)
	}
	if a.heartbeatTime(p) <= now {
		a.prober.checkPath(now, p)
		a.probeCandidates(now, p)
		a.trim(now)
	}
	a.prober.probeMTU(now, p)
}

func (a *Association) heartbeatTime(p *path) time.Duration {
	if a.shutdown.nearlyComplete() { // the peer may be gone, and rightly so
		return Never
	}
	return a.prober.heartbeatTime(p)
}

// trim gives up the memory that an association at rest has no use for. Heartbeats
// are its occasion, since they are all that such an association does.
func (a *Association) trim(now time.Duration) {
	const rest = time.Second
	if now-a.activity.dataAt >= rest {
		a.streams.Trim()
		a.queue.trim()
		a.recovery.trim()
		a.sacks.trim()
	}
}
