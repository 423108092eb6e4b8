package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// plan is the working state of the decision what to send next, and where.
type plan struct {
	copies   pathmgr.Copies
	observer pathmgr.AckObserver

	// usable is the paths that may carry data now, and view describes them.
	usable     []*path
	view       []pathmgr.Path
	candidates []retransmit.Candidate
	// paced is when the pacer next lets a path send.
	paced alarm

	packet packet
}

// pollData sends one burst. What the receiver is waiting for goes first.
func (a *Association) pollData(now time.Duration, buf []byte) (Burst, bool) {
	a.plan.paced.stop()
	backlog, streamRoom := a.streams.Sendable()
	if !a.state.sendsData() || backlog == 0 && a.out.chunks.Len() == 0 && !a.streams.Parked() {
		a.rest(now)
		return Burst{}, false
	}
	if burst, ok := a.pollTailProbe(now, buf); ok {
		return burst, true
	}
	anyReady := a.survey(now)
	if burst, ok := a.pollResend(now, buf); ok {
		return burst, true
	}
	blocked := backlog > 0 && !a.windowAdmits(min(backlog, a.largestPayload()))
	if anyReady {
		if burst, ok := a.pollUrgentCopies(now, buf); ok {
			return burst, true
		}
		if backlog > 0 && !blocked {
			if burst, ok := a.pollFresh(now, buf, backlog, streamRoom); ok {
				return burst, true
			}
		}
		if burst, ok := a.pollSpareCopies(now, buf, blocked || backlog == 0); ok {
			return burst, true
		}
	}
	a.watchWindow(now, blocked)
	a.wait(backlog > 0 && !blocked || a.out.resends.Len() > 0)
	return Burst{}, false
}

// rest is the end of pollData when nothing is left to deliver.
func (a *Association) rest(now time.Duration) {
	a.watchWindow(now, false)
	for _, p := range a.paths.all {
		p.recovery.probeDue = false
		p.ledger.MarkAppLimited()
	}
}

// wait is the end of pollData when nothing can be sent now.
func (a *Association) wait(wanting bool) {
	pl := &a.plan
	for i, p := range pl.usable {
		if !p.windowOpen() {
			continue
		}
		if !wanting || pl.view[i].Ready {
			p.ledger.MarkAppLimited()
		}
		if p.pacer.held = wanting && !pl.view[i].Ready; !pl.view[i].Ready && (wanting || len(a.paths.all) > 1) {
			pl.paced.set(min(pl.paced.at(), p.pacer.paidAt))
		}
	}
}

// rank sorts paths into classes. Only the best class that has a path is used.
func (p *path) rank() (rank int) {
	if p.backup {
		rank += 2
	}
	if p.recovery.stalled {
		rank++
	}
	return rank
}

// survey finds the usable paths, and reports whether any is ready.
func (a *Association) survey(now time.Duration) (anyReady bool) {
	pl := &a.plan
	pl.usable, pl.view = pl.usable[:0], pl.view[:0]
	for _, p := range a.paths.all {
		switch {
		case !p.active():
		case len(pl.usable) == 0 || a.multipath && p.rank() == pl.usable[0].rank():
			pl.usable = append(pl.usable, p)
		case a.multipath && p.rank() < pl.usable[0].rank():
			pl.usable = append(pl.usable[:0], p)
		}
	}
	if len(pl.usable) == 0 {
		if p := a.lastResort(); p != nil {
			a.bringUp(now, p)
			pl.usable = append(pl.usable, p)
		}
	}
	for _, p := range pl.usable {
		a.decayIfIdle(now, p)
		v := a.describe(now, p)
		pl.view, anyReady = append(pl.view, v), anyReady || v.Ready
	}
	a.streams.SetPipeSize(pl.lookAhead())
	return anyReady
}

// lookAhead is how much should wait to be sent: what the paths carry in two round
// trips. Queueing that they all have is left out, so that what waits for a busy
// peer nearby is still in the processor's cache when it goes.
func (pl *plan) lookAhead() int {
	var rate, delivered float64
	longest, shortest, farthest := time.Duration(0), Never, time.Duration(0)
	for i := range pl.view {
		v := &pl.view[i]
		// A rate from before the round trip grew would ask for far too much.
		rate += min(float64(v.Rate), float64(v.Window)/v.RTT.Seconds())
		delivered += float64(pl.usable[i].BytesAcked)
		longest, shortest, farthest = max(longest, v.RTT), min(shortest, v.RTT), max(farthest, v.MinRTT)
	}
	return int(min(2*rate*max(farthest, longest-shortest).Seconds(), 2*delivered, math.MaxInt32))
}

// lastResort returns the path with the fewest errors (RFC 7829, 3.2), or nil.
func (a *Association) lastResort() (best *path) {
	for _, p := range a.paths.all {
		// A path that the system refuses to send on is left to its heartbeats.
		if p.validated && p.reason == errSilent && (best == nil || p.recovery.timeouts < best.recovery.timeouts) { //nolint:errorlint // set here, never wrapped
			best = p
		}
	}
	return best
}

// decayIfIdle halves the window for each timeout's length that a path has gone
// unused (RFC 9260, 7.2.1).
func (a *Association) decayIfIdle(now time.Duration, p *path) {
	if p.ledger.InFlight() > 0 {
		return
	}
	if periods := (now - p.sentAt) / max(2*p.ledger.RTT.Bound(), time.Second); periods > 0 {
		p.sentAt = now
		a.resize(now, p, math.Exp2(-float64(periods)), true)
	}
}

func (a *Association) resize(now time.Duration, p *path, scale float64, idle bool) {
	a.controller.OnResize(congestion.Resize{Now: now, Path: p.key(), Scale: scale, Idle: idle})
	p.limits = a.controller.Limits(p.key())
}

func (p *path) windowOpen() bool { return p.ledger.InFlight() < max(p.limits.Window, 1) }

func (a *Association) describe(now time.Duration, p *path) pathmgr.Path {
	rate, rtt, inFlight := p.rate(), &p.ledger.RTT, p.ledger.InFlight()
	// The round trip shows everyone's queue, late. The data in flight shows this
	// sender's, at once.
	queue := max(min(rtt.Smoothed(), p.lastRTT), timeFor(inFlight, rate), rtt.Min()) - rtt.Min()
	if inFlight > 0 { // and so does an answer that is overdue
		queue = max(queue, now-p.ledger.QuietSince()-rtt.Min())
	}
	wait := max(p.pacer.paidAt-now, 0)
	if !p.windowOpen() {
		wait = max(wait, timeFor(inFlight-p.limits.Window+1, rate))
	}
	return pathmgr.Path{
		ID:      p.key(),
		Ready:   p.windowOpen() && p.pacer.paidAt <= now,
		Arrival: wait + queue + timeFor(a.chunkRoom(p), rate) + rtt.Min()/2,
		RTT:     rtt.Smoothed(), MinRTT: rtt.Min(), Rate: rate,
		Window: p.limits.Window, InFlight: inFlight, Loss: p.loss,
	}
}

func (a *Association) largestPayload() (size int) {
	for _, p := range a.plan.usable {
		size = max(size, a.payloadRoom(a.chunkRoom(p)))
	}
	return size
}

func (a *Association) pollFresh(now time.Duration, buf []byte, backlog, streamRoom int) (Burst, bool) {
	pl := &a.plan
	var choice pathmgr.Choice
	if a.multipath {
		window := a.out.peerWindow
		if streamRoom != math.MaxInt { // one stream has it all to itself
			window = min(window, a.out.peerStreamWindow)
		}
		var ok bool
		choice, ok = a.scheduler.Pick(pathmgr.Round{Now: now, Paths: pl.view, Backlog: backlog, Window: window})
		if !ok || choice.Index < 0 || choice.Index >= len(pl.usable) {
			return Burst{}, false
		}
	}
	p := pl.usable[choice.Index]
	if choice.Resize > 0 && choice.Resize < 1 {
		a.resize(now, p, choice.Resize, false)
		pl.view[choice.Index] = a.describe(now, p)
	}
	if !pl.view[choice.Index].Ready {
		return Burst{}, false
	}
	return a.burst(now, p, buf, p.allowance(), fresh)
}

// allowance is the bytes for a ready path's next burst.
func (p *path) allowance() int {
	room := p.limits.Window - p.ledger.InFlight()
	if p.limits.Pacing > 0 {
		room = min(room, max(int(min(float64(p.limits.Pacing)*burstTime.Seconds(), MaxBurstSize)), p.limits.Burst))
	}
	return room
}

func (a *Association) pollResend(now time.Duration, buf []byte) (Burst, bool) {
	pl := &a.plan
	if len(pl.usable) == 0 || a.nextResend(now) == nil {
		return Burst{}, false
	}
	from := a.out.resends.Front().from
	pl.candidates = pl.candidates[:0]
	for i, p := range pl.usable {
		v := &pl.view[i]
		pl.candidates = append(pl.candidates, retransmit.Candidate{
			Original: p == from, Ready: v.Ready, Window: v.Window, Threshold: p.limits.Threshold, Loss: v.Loss,
			// After many losses, a thin path that is near would take too long.
			Arrival: v.Arrival + timeFor((a.out.resends.Len()-1)*a.chunkRoom(p), v.Rate),
		})
	}
	i := min(max(a.cfg.Retransmit.Choose(retransmit.Request{Candidates: pl.candidates}), 0), len(pl.usable)-1)
	p := pl.usable[i]
	if !pl.view[i].Ready && !a.out.fastResend {
		return Burst{}, false
	}
	a.out.fastResend, pl.packet.from = false, from
	if !pl.view[i].Ready {
		return a.burst(now, p, buf, 1, lost)
	}
	return a.burst(now, p, buf, p.allowance(), lost)
}

func (a *Association) pollTailProbe(now time.Duration, buf []byte) (Burst, bool) {
	for _, p := range a.paths.all {
		if p.recovery.probeDue {
			p.recovery.probeDue = false
			if burst, ok := a.burst(now, p, buf, 1, tailProbe); ok {
				return burst, true
			}
		}
	}
	return Burst{}, false
}
