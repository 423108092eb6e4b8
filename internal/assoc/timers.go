package assoc

import (
	"fmt"
	"time"
)

// Deadline returns when Timeout must next be called, or Never.
func (a *Association) Deadline() time.Duration {
	if a.state == closed {
		return Never
	}
	next := min(a.connecting.deadline.at(), a.connecting.echo.at(), a.protection.resend.at(), a.paths.giveUp.at(),
		a.plan.paced.at(), a.out.persist.at(), a.forward.resend.at(), a.resets.resend.at(), a.farewell.at())
	for _, p := range a.paths.all {
		next = min(next, p.join.resend.at())
		if a.state.open() {
			next = min(next, when(p.sackTimer.Due()), a.recoveryTime(p), a.heartbeatTime(p), p.mtu.timer.at())
		}
	}
	return next
}

// Timeout does what is due. It may be called at any time.
func (a *Association) Timeout(now time.Duration) {
	switch {
	case a.state == closed:
		return
	case a.connecting.deadline.rings(now):
		a.abandonHandshake()
		return
	case a.paths.giveUp.rings(now):
		a.Abort(fmt.Errorf("%w: no path has worked for %v", ErrUnreachable, a.cfg.DownTimeout))
		return
	}
	for _, p := range a.paths.all {
		a.pathTimeout(now, p)
	}
	if a.connecting.echo.rings(now) {
		a.sendCookieEcho(now)
	}
	if a.protection.resend.rings(now) {
		a.resendHandshake(now)
	}
	if a.out.persist.rings(now) {
		a.probeWindow(now)
	}
	if a.forward.resend.rings(now) {
		a.sendForward(now)
	}
	if a.resets.resend.rings(now) {
		a.sendReset(now)
	}
	if a.farewell.rings(now) {
		a.repeatFarewell(now)
	}
}

func (a *Association) pathTimeout(now time.Duration, p *path) {
	if p.join.resend.rings(now) {
		a.knock(now, p)
	}
	if !a.state.open() {
		return
	}
	if a.recoveryTime(p) <= now {
		a.recover(now, p)
	}
	if a.heartbeatTime(p) <= now {
		a.checkPath(now, p)
	}
	if p.mtu.timer.rings(now) {
		a.probeMTU(now, p)
	}
}
