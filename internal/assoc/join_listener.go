package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// challengeSpacing keeps a flight from a new address from drawing a challenge for
// each of its packets.
const challengeSpacing = 20 * time.Millisecond

// joinListener is the joiner that obeys a dialer's JOINs, once a challenge has
// shown that the dialer receives at the address that they come from.
type joinListener struct {
	keys    joinKeys
	tokens  *tokenSigner
	paths   *pathTable
	outbox  *outbox
	control *control
	events  *eventLog

	challenged   Route
	challengedAt time.Duration
}

// A listener opens no paths, and is never challenged.
func (*joinListener) start(time.Duration)                  {}
func (*joinListener) onChallenge(*arrival, wire.Challenge) {}

func (l *joinListener) onJoin(in *arrival, j wire.Join) error {
	if j.Flags&wire.JoinAck != 0 || !l.keys.verify(j) {
		return errForged
	}
	p := l.paths.withID(j.Path)
	if int(j.Path) >= l.paths.limit || p != nil && j.Epoch <= p.join.epoch {
		return nil
	}
	ack := l.keys.sign(wire.Join{Flags: j.Flags | wire.JoinAck, Path: j.Path, Epoch: j.Epoch})
	if j.Flags&wire.JoinLeave != 0 {
		if p == nil { // its JOIN may yet arrive
			p = l.paths.place(in.now, j.Path, pairing{})
		}
		p.join.obey(j.Epoch)
		l.paths.setState(in.now, p, pathmgr.Closed, errRemoved)
		l.control.reply(in, ack)
		return nil
	}
	if p == nil || p != in.path {
		rtt, ok := l.tokens.verify(in.now, in.route, j.Token)
		if !ok {
			l.challenge(in)
			return nil
		}
		p = l.bind(in, j.Path, termsOf(j), rtt)
	}
	p.join.obey(j.Epoch)
	l.paths.setTerms(in.now, p, termsOf(j))
	l.outbox.send(p, ack)
	return nil
}

// bind ties a path id to the route of a validated JOIN.
func (l *joinListener) bind(in *arrival, id wire.PathID, terms Terms, rtt time.Duration) *path {
	if in.path != nil {
		l.paths.setState(in.now, in.path, pathmgr.Closed, errRouteTaken)
	}
	p := l.paths.withID(id)
	moved := p != nil && !p.closed()
	if moved && p.route.Local == in.route.Local && p.route.Remote.Addr() == in.route.Remote.Addr() {
		l.paths.move(in.now, p, in.route) // only the port or the transport has changed
	} else {
		p = l.paths.place(in.now, id, pairing{route: in.route, terms: terms})
		p.ledger.RTT.Guess(rtt)
	}
	l.paths.validate(in.now, p)
	if moved {
		p.acks.demand(in.now)
		l.events.record(in.now, PathRebound, p)
	}
	in.path = p
	return p
}

// onUnknownRoute challenges an ordinary packet from an unknown address, which is
// what a NAT that has moved a path looks like.
func (l *joinListener) onUnknownRoute(in *arrival) {
	if l.challenged != in.route || in.now-l.challengedAt >= challengeSpacing {
		l.challenged, l.challengedAt = in.route, in.now
		l.challenge(in)
	}
}

// challenge keeps no state. It is less than three times the smallest packet.
func (l *joinListener) challenge(in *arrival) {
	c := wire.Challenge{Token: l.tokens.issue(in.now, in.route)}
	l.outbox.post(controlPacket{route: in.route, numberSpace: in.numberSpace, chunks: c.Append(nil)})
}
