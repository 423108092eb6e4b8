package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// maxChallenges is how many are answered at once, before an answer has to
	// wait. A NAT that maps each packet anew would start an endless exchange.
	maxChallenges = 4
	// timedJoins is how many of the last JOINs can give a round trip.
	timedJoins = 4
)

// joining is one path's progress through its INIT, its JOIN, or leaving.
type joining struct {
	resend retry
	// sentAt is when the last request went. Of INITs, only the first counts.
	sentAt time.Duration
	// begunAt is when the first of the unanswered tries went.
	begunAt time.Duration
	// epoch is that of the last JOIN sent or obeyed. Answers to epochs below since
	// are ignored.
	epoch, since wire.Epoch
	challenges   int
	// sameListener is set if the association that won the handshake has answered this
	// path's INIT too. token came with that.
	sameListener bool
	token        wire.Token
	// untold is set until the listener has answered a JOIN with the path's present terms:
	// one from epoch termsSince on.
	untold     bool
	termsSince wire.Epoch
	// joinedAt has the sending times of the last JOINs, by epoch.
	joinedAt [timedJoins]time.Duration
}

// successor returns the state for the next use of the path's id.
func (j *joining) successor() joining { return joining{epoch: j.epoch, since: j.epoch + 1} }

func (j *joining) startAt(at time.Duration) {
	j.stop()
	j.resend.set(at)
}

func (j *joining) stop()                        { j.resend = retry{} }
func (j *joining) due() time.Duration           { return j.resend.at() }
func (j *joining) rings(now time.Duration) bool { return j.resend.rings(now) }

func (j *joining) onInit(now time.Duration) {
	if j.resend.tries == 0 {
		j.sentAt, j.begunAt = now, now
	}
	j.resend.sent(now, firstInitWait, maxInitWait)
}

func (j *joining) onToken(now time.Duration, token wire.Token) {
	j.sameListener, j.token = true, token
	j.startAt(now)
}

// takeToken returns the one for the next JOIN, or zeros.
func (j *joining) takeToken() (token wire.Token) {
	token, j.token = j.token, wire.Token{}
	return token
}

func (j *joining) onCookieEcho(now time.Duration) { j.sentAt = now }

// onTry counts a JOIN that is not an answer to a CHALLENGE.
func (j *joining) onTry(now, longestWait time.Duration) {
	if j.resend.tries == 0 {
		j.begunAt = now
	}
	j.challenges = 0
	j.resend.sent(now, firstInitWait, longestWait)
}

// onMove takes the time of the probe that a new route has answered.
func (j *joining) onMove(probedAt time.Duration) { j.sentAt, j.challenges = probedAt, 0 }

func (j *joining) nextEpoch() wire.Epoch {
	j.epoch++
	return j.epoch
}

// nextJoin returns the epoch for a JOIN that goes now, on the path itself.
func (j *joining) nextJoin(now time.Duration) wire.Epoch {
	epoch := j.nextEpoch()
	j.sentAt, j.joinedAt[epoch%timedJoins] = now, now
	return epoch
}

func (j *joining) onNewTerms() { j.untold, j.termsSince = true, j.epoch+1 }

// leave makes the answers to all earlier JOINs void.
func (j *joining) leave() { j.since = j.epoch + 1 }

// request sends a JOIN by any path that works, and times its repeat.
func (j *joining) request(now time.Duration, via *control, join wire.Join) {
	via.request(now, &j.resend, join)
}

// onChallenge reports whether a CHALLENGE is to be answered.
func (j *joining) onChallenge(now time.Duration, validated bool) bool {
	j.challenges++
	if j.challenges > maxChallenges && now-j.sentAt < firstInitWait {
		return false
	}
	if !validated {
		j.resend.set(now + max(2*(now-j.sentAt), firstInitWait))
	}
	return true
}

// onAck takes the confirmation of an epoch, and reports whether it is news.
func (j *joining) onAck(epoch wire.Epoch) bool {
	if epoch < j.since {
		return false
	}
	j.since, j.challenges, j.untold = epoch+1, 0, j.untold && epoch < j.termsSince
	return true
}

// timeOf returns when the JOIN with an epoch went, if that is still known.
func (j *joining) timeOf(epoch wire.Epoch) (time.Duration, bool) {
	return j.joinedAt[epoch%timedJoins], j.epoch-epoch < timedJoins
}

// obey is for a listener, which acts on each epoch once and in order.
func (j *joining) obey(epoch wire.Epoch) { j.epoch = epoch }
