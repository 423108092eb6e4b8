package assoc

import (
	"crypto/sha256"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// eagerJoins is how many JOINs go unanswered before the path counts as
	// failed, and the waits grow long. Many address pairs never work.
	eagerJoins  = 6
	maxJoinWait = 8 * time.Second
	maxLeaves   = 6
	tokenLife   = 10 * time.Second
	// challengeSpacing keeps a flight from a new address from drawing a
	// challenge for each of its packets.
	challengeSpacing = 20 * time.Millisecond
	// maxChallenges is how many are answered at once, before an answer has to
	// wait. A NAT that maps each packet anew would start an endless exchange.
	maxChallenges = 4
)

type joinKeys struct {
	// shared authenticates JOIN chunks. private signs the listener's tokens.
	shared, private secret
	challenged      Route
	challengedAt    time.Duration
}

// joining is a path's progress through INIT, JOIN or leaving.
type joining struct {
	resend retry
	sentAt time.Duration
	// epoch is that of the last JOIN sent or obeyed. Confirmations count from
	// since on.
	epoch, since wire.Epoch
	challenges   int
	// joinedAt has the sending times of the last few JOINs, by epoch.
	joinedAt [4]time.Duration
}

func (a *Association) deriveJoinKeys() {
	first, second := a.local.Multipath.Key, a.peer.Multipath.Key
	if !a.dialer {
		first, second = second, first
	}
	a.joins.shared = sha256.Sum256(append(append([]byte("mpsctp join"), first[:]...), second[:]...))
	a.cfg.fill(a.joins.private[:])
}

// signed is the bytes that a JOIN's MAC covers: the chunk up to the MAC.
func signed(j wire.Join) []byte {
	b := j.Append(nil)
	return b[:len(b)-macSize]
}

func (a *Association) signJoin(j wire.Join) wire.Join {
	j.MAC = a.joins.shared.sign(signed(j))
	return j
}

// knock is the dialer's next try at whatever a path is waiting for.
func (a *Association) knock(now time.Duration, p *path) {
	switch j := &p.join; {
	case a.state == cookieWait:
		a.sendInit(now, p)
	case !a.state.open() || !a.multipath:
	case p.state == pathmgr.Closed:
		if j.resend.tries < maxLeaves {
			j.epoch++
			a.request(now, &j.resend, a.signJoin(wire.Join{Flags: wire.JoinLeave, Path: p.id, Epoch: j.epoch}))
		}
	default:
		limit := 2 * firstInitWait
		if j.resend.tries >= eagerJoins {
			if limit = maxJoinWait; p.state == pathmgr.Joining {
				a.setState(now, p, pathmgr.Failed, ErrNeverAnswered)
			}
		}
		if a.paths.giveUp.armed {
			limit = 2 * firstInitWait
		}
		j.challenges = 0
		a.sendJoin(now, p, wire.Token{})
		j.resend.sent(now, firstInitWait, limit)
	}
}

func (a *Association) sendJoin(now time.Duration, p *path, token wire.Token) {
	p.join.epoch++
	p.join.sentAt, *p.join.timeOf(p.join.epoch) = now, now
	j := wire.Join{Path: p.id, Epoch: p.join.epoch, Token: token}
	if p.backup {
		j.Flags = wire.JoinBackup
	}
	a.send(p, a.signJoin(j))
}

func (j *joining) timeOf(epoch wire.Epoch) *time.Duration {
	return &j.joinedAt[epoch%wire.Epoch(len(j.joinedAt))]
}

// leave closes a path, and tells the listener.
func (a *Association) leave(now time.Duration, p *path, reason error) {
	a.setState(now, p, pathmgr.Closed, reason)
	if p.join.since = p.join.epoch + 1; a.multipath && a.dialer {
		a.knock(now, p)
	}
}

func (a *Association) onChallenge(in *arrival, c wire.Chunk) error {
	var ch wire.Challenge
	p := in.path
	if err := ch.Parse(c); err != nil || !a.dialer || p == nil {
		return err
	}
	if p.join.challenges++; p.join.challenges > maxChallenges && in.now-p.join.sentAt < firstInitWait {
		return nil
	}
	if !p.validated {
		p.join.resend.set(in.now + max(2*(in.now-p.join.sentAt), firstInitWait))
	}
	a.sendJoin(in.now, p, ch.Token)
	return nil
}

func (a *Association) onJoin(in *arrival, c wire.Chunk) error {
	var j wire.Join
	if err := j.Parse(c); err != nil {
		return err
	}
	in.explained = true
	switch ack := j.Flags&wire.JoinAck != 0; {
	case ack != a.dialer || !a.joins.shared.verify(j.MAC[:], signed(j)):
		a.journal.Forged++
	case ack:
		a.onJoinAck(in, j)
	case int(j.Path) < a.maxPaths:
		a.onJoinRequest(in, j)
	}
	return nil
}

func (a *Association) onJoinAck(in *arrival, j wire.Join) {
	p := a.paths.withID(j.Path)
	// The listener can sign without having seen the JOIN, so only an answer on
	// the path itself says anything about the address.
	if p == nil || j.Epoch < p.join.since || p != in.path && !p.validated && p.state != pathmgr.Closed {
		return
	}
	p.join.since, p.join.challenges = j.Epoch+1, 0
	switch {
	case p.state == pathmgr.Closed:
		p.join.resend = retry{}
	case p.validated:
		a.confirm(in.now, p)
	default:
		if p.join.epoch-j.Epoch < wire.Epoch(len(p.join.joinedAt)) {
			p.ledger.RTT.Guess(in.now - *p.join.timeOf(j.Epoch))
		}
		a.validate(in.now, p)
	}
}

func (a *Association) onJoinRequest(in *arrival, j wire.Join) {
	p, backup := a.paths.withID(j.Path), j.Flags&wire.JoinBackup != 0
	if p != nil && j.Epoch <= p.join.epoch {
		return
	}
	ack := a.signJoin(wire.Join{Flags: j.Flags | wire.JoinAck, Path: j.Path, Epoch: j.Epoch})
	if j.Flags&wire.JoinLeave != 0 {
		if p == nil { // its JOIN may yet arrive
			p = a.placePath(in.now, j.Path, Route{}, false)
		}
		p.join.epoch = j.Epoch
		a.setState(in.now, p, pathmgr.Closed, errRemoved)
		a.reply(in, ack)
		return
	}
	if p == nil || p != in.path {
		issued, ok := a.checkToken(in, j.Token)
		if !ok {
			a.challenge(in)
			return
		}
		p = a.bind(in, j.Path, backup, in.now-issued)
	}
	p.join.epoch, p.backup = j.Epoch, backup
	a.send(p, ack)
}

// bind ties a path id to the route of a validated JOIN.
func (a *Association) bind(in *arrival, id wire.PathID, backup bool, rtt time.Duration) *path {
	if in.path != nil {
		a.setState(in.now, in.path, pathmgr.Closed, errRouteTaken)
	}
	p := a.paths.withID(id)
	moved := p != nil && p.state != pathmgr.Closed
	if moved && p.route.Local == in.route.Local && p.route.Remote.Addr() == in.route.Remote.Addr() {
		// Only a NAT's port has changed, so what is known of the path holds.
		p.route, p.recovery = in.route, recovery{}
		a.recall(p)
	} else {
		p = a.placePath(in.now, id, in.route, backup)
		p.ledger.RTT.Guess(rtt)
	}
	if a.validate(in.now, p); moved {
		p.sackTimer.Demand(in.now)
		a.record(in.now, PathRebound, p)
	}
	in.path = p
	return p
}

// challengeStranger answers an ordinary packet from an unknown address, which
// is what a NAT that has moved a path looks like.
func (a *Association) challengeStranger(in *arrival) {
	if k := &a.joins; k.challenged != in.route || in.now-k.challengedAt >= challengeSpacing {
		k.challenged, k.challengedAt = in.route, in.now
		a.challenge(in)
	}
}

// challenge keeps no state. It is less than three times the smallest packet.
func (a *Association) challenge(in *arrival) {
	var ch wire.Challenge
	stamp := be.AppendUint64(nil, uint64(in.now))
	mac := a.joins.private.sign(stamp, appendRoute(nil, in.route))
	copy(ch.Token[copy(ch.Token[:], stamp):], mac[:])
	a.post(letter{route: in.route, lane: in.lane, chunks: ch.Append(nil)})
}

func (a *Association) checkToken(in *arrival, token wire.Token) (issued time.Duration, ok bool) {
	stamp, mac := token[:8], token[8:]
	issued = time.Duration(be.Uint64(stamp))
	return issued, a.joins.private.verify(mac, stamp, appendRoute(nil, in.route)) && in.now-issued <= tokenLife
}
