package assoc

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// eagerJoins is how many JOINs go unanswered before the path counts as
	// failed, and the waits grow long. Many address pairs never work.
	eagerJoins    = 6
	eagerJoinWait = 2 * firstInitWait
	maxJoinWait   = 8 * time.Second
	maxLeaves     = 6
)

// joinDialer opens and closes the paths of a multipath association. It is a
// joiner and a pathOpener.
type joinDialer struct {
	keys      joinKeys
	paths     *pathTable
	addresses *addressBook
	outbox    *outbox
	control   *control
	announced []netip.AddrPort
	// started is set once JOINs can be sent, which is after any TLS handshake.
	started bool
	// tellsTerms is set if the listener understands all of them.
	tellsTerms bool
}

func (*joinDialer) refusal() error { return nil }

func (d *joinDialer) start(now time.Duration) {
	d.started = true
	d.addresses.learn(d.announced, d.paths.first().route.Remote.Addr())
	d.addresses.openAll(now, d)
	if first := d.paths.first(); d.tellsTerms && first.terms != first.terms.ofInit() {
		first.join.onNewTerms()
	}
	for _, p := range d.paths.all {
		if (!p.live.validated || p.join.untold) && !p.closed() {
			d.retry(now, p)
		}
	}
}

func (d *joinDialer) open(now time.Duration, on pairing) (*path, error) {
	p, isNew, err := d.paths.open(now, on)
	if isNew {
		p.join.startAt(now)
	}
	return p, err
}

func (d *joinDialer) close(now time.Duration, p *path, reason error) {
	d.paths.setState(now, p, pathmgr.Closed, reason)
	p.join.leave()
	d.retry(now, p)
}

func (d *joinDialer) retry(now time.Duration, p *path) {
	switch {
	case !d.started:
	case p.closed():
		d.sendLeave(now, p)
	default:
		d.tryJoin(now, p)
	}
}

func (d *joinDialer) tryJoin(now time.Duration, p *path) {
	eager := p.join.resend.tries < eagerJoins
	if !eager && p.joining() {
		d.paths.setState(now, p, pathmgr.Failed, ErrNeverAnswered)
	}
	d.sendJoin(now, p, p.join.takeToken())
	if eager || p.live.validated || d.paths.outage() {
		p.join.onTry(now, eagerJoinWait)
	} else {
		p.join.onTry(now, maxJoinWait)
	}
}

func (d *joinDialer) sendJoin(now time.Duration, p *path, token wire.Token) {
	j := wire.Join{Path: p.id, Epoch: p.join.nextJoin(now), Token: token}
	p.terms.stamp(&j, d.tellsTerms)
	d.outbox.send(p, d.keys.sign(j))
}

func (d *joinDialer) sendLeave(now time.Duration, p *path) {
	if p.join.resend.tries < maxLeaves {
		p.join.request(now, d.control, d.keys.sign(wire.Join{Flags: wire.JoinLeave, Path: p.id, Epoch: p.join.nextEpoch()}))
	}
}

func (d *joinDialer) onChallenge(in *arrival, c wire.Challenge) {
	if p := in.path; p != nil && p.join.onChallenge(in.now, p.live.validated) {
		d.sendJoin(in.now, p, c.Token)
	}
}

func (d *joinDialer) onJoin(in *arrival, j wire.Join) error {
	if j.Flags&wire.JoinAck == 0 || !d.keys.verify(j) {
		return errForged
	}
	p := d.paths.withID(j.Path)
	// The listener can sign without having seen the JOIN, so only an answer on
	// the path itself says anything about the address.
	if p == nil || p != in.path && !p.live.validated && !p.closed() || !p.join.onAck(j.Epoch) {
		return nil
	}
	switch {
	case p.closed():
		p.join.stop()
	case p.live.validated:
		p.join.stop()
		d.paths.confirm(in.now, p)
	default:
		if sentAt, ok := p.join.timeOf(j.Epoch); ok {
			p.ledger.RTT.Guess(in.now - sentAt)
		}
		d.paths.validate(in.now, p)
	}
	if p.join.untold && !p.closed() {
		d.tryJoin(in.now, p)
	}
	return nil
}

// onUnknownRoute does nothing: a dialer has only the routes that it chose.
func (*joinDialer) onUnknownRoute(*arrival) {}
