package assoc

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// The first INIT is repeated sooner than RFC 9260 says. It is small, and
	// the answer to the first one still counts.
	firstInitWait = 250 * time.Millisecond
	maxInitWait   = time.Second
	// backupDelay is the head start that other paths have over backups.
	backupDelay = 300 * time.Millisecond
	// initSize leaves the listener room for its largest answer.
	initSize = 400
	// loyalEchoes is how many COOKIE ECHOs keep to the path that the INIT ACK
	// came on, before other paths take turns.
	loyalEchoes = 3
)

// connecting is the state of the four-way handshake (RFC 9260, 5.1).
type connecting struct {
	deadline alarm
	// first is the path whose INIT was answered first.
	first *path
	// cookie is the COOKIE ECHO, and any ERROR about the INIT ACK's parameters.
	cookie bundle
	echo   retry
	// jar signs the cookies for a peer that dials at the same moment.
	jar *secret
}

// Dial starts an association, racing a handshake on every pair of addresses.
func Dial(now time.Duration, cfg *Config, locals []Local, remotes []netip.AddrPort) (*Association, error) {
	a, err := newAssociation(now, cfg, cfg.hello(cfg.newSeed()))
	if err != nil {
		return nil, err
	}
	if a.local.Multipath != nil {
		a.local.Multipath.Flags |= wire.Dialing
	}
	a.dialer, a.maxPaths = true, cfg.MaxPaths
	a.paths.locals, a.paths.remotes = slices.Clone(locals), slices.Clone(remotes)
	if a.pair(now, locals, remotes); len(a.paths.all) == 0 {
		return nil, ErrNoRoute
	}
	// A process that restarts on the same UDP port is then the same endpoint.
	source := wire.Port(a.paths.all[0].route.Local.Port())
	a.header = wire.Header{Source: cmp.Or(source, DefaultPort), Destination: cmp.Or(cfg.Port, DefaultPort)}
	a.Timeout(now)
	return a, nil
}

// helloOn returns the local hello as it is said on a path.
func (a *Association) helloOn(p *path) hello {
	h := a.local
	if h.Multipath != nil {
		offer := *h.Multipath
		if offer.Path, offer.Flags = p.id, offer.Flags&^wire.BackupPath; p.backup {
			offer.Flags |= wire.BackupPath
		}
		h.Multipath = &offer
	}
	return h
}

func (a *Association) sendInit(now time.Duration, p *path) {
	init := a.helloOn(p).init(false)
	init.PadTo(initSize)
	a.post(letter{route: p.route, path: p, packet: packetOf(wire.Header{Source: a.header.Source, Destination: a.header.Destination}, init)})
	if p.join.resend.tries == 0 {
		p.join.sentAt = now
	}
	p.join.resend.sent(now, firstInitWait, maxInitWait)
}

func (a *Association) onInitAck(in *arrival, c wire.Chunk) error {
	var init wire.Init
	if err := init.Parse(c); err != nil || a.state != cookieWait {
		return err // RFC 9260, 5.2.3
	}
	peer, extras := readHello(init)
	p := a.answeredPath(in, peer)
	if p == nil {
		return nil
	}
	abort, err := a.cfg.objection(peer, extras)
	if err == nil && (extras.Cookie == nil || len(extras.Cookie) > LargestPacketSize/2) {
		abort, err = wire.NewAbort(wire.CauseMissingParameter, []byte{0, 0, 0, 1, 0, 7}), ErrProtocol
	}
	if a.header.Tag = peer.tag; err != nil {
		a.send(p, abort)
		a.finish(handshakeError(abort, err))
		return nil
	}
	a.local, a.peer, a.state = a.helloOn(p), peer, cookieEchoed
	a.connecting.first, a.connecting.cookie = p, cookieEcho(extras)
	// After a repeat this is too long, until the COOKIE ACK corrects it.
	p.ledger.RTT.Guess(min(in.now-p.join.sentAt, maxInitWait))
	a.sendCookieEcho(in.now)
	return nil
}

// bundle is chunks that are already encoded.
type bundle []byte

func (c bundle) Append(b []byte) []byte { return append(b, c...) }

// cookieEcho reports unknown parameters as far as the packet has room, since
// that ERROR may not travel alone yet (RFC 9260, 3.2.2).
func cookieEcho(extras wire.Extras) bundle {
	echo := wire.Chunk{Type: wire.TypeCookieEcho, Value: extras.Cookie}.Append(nil)
	var report wire.Report
	for _, param := range extras.Unrecognized {
		causes := report.Causes.With(wire.CauseUnrecognizedParameters, param)
		if wire.HeaderSize+len(echo)+wire.ChunkHeaderSize+len(causes) <= BasePacketSize {
			report.Causes = causes
		}
	}
	if report.Causes == nil {
		return echo
	}
	return report.Append(echo)
}

func handshakeError(abort wire.Report, err error) error {
	if abort.Has(wire.CauseProtection) {
		return fmt.Errorf("%w: %w", ErrAuthentication, err)
	}
	return fmt.Errorf("%w: %v", err, abort)
}

// answeredPath returns the path whose INIT an INIT ACK answers.
func (a *Association) answeredPath(in *arrival, peer hello) *path {
	if a.local.Multipath != nil && peer.Multipath != nil {
		if in.path == nil || in.path.id != peer.Multipath.Path {
			return nil
		}
		return in.path
	}
	if in.path != nil {
		return in.path
	}
	// A multihomed peer may answer from another of its addresses.
	return a.paths.find(func(p *path) bool {
		return p.route.Local == in.route.Local && slices.Contains(peer.Addresses, p.route.Remote.Addr())
	})
}

func (a *Association) sendCookieEcho(now time.Duration) {
	c := &a.connecting
	a.send(c.first, c.cookie)
	if c.first.join.sentAt = now; c.echo.tries >= loyalEchoes && a.peer.Multipath != nil {
		if p := a.paths.all[c.echo.tries%len(a.paths.all)]; p != c.first && p.state != pathmgr.Closed {
			a.send(p, c.cookie)
		}
	}
	c.echo.sent(now, min(a.answerTime(c.first), maxInitWait), maxInitWait)
}

func (a *Association) onCookieAck(in *arrival) {
	if a.state != cookieEchoed {
		return
	}
	p := a.connecting.first
	if a.connecting.echo.tries == 1 {
		p.ledger.RTT.Guess(in.now - p.join.sentAt)
	}
	a.establish(in.now, p)
}

// onStaleCookie starts over (RFC 9260, 5.2.6).
func (a *Association) onStaleCookie(now time.Duration) {
	a.state, a.header.Tag, a.connecting.echo = cookieWait, 0, retry{}
	for _, p := range a.paths.all {
		if p.state != pathmgr.Closed {
			p.join.resend = retry{alarm: alarm{now + firstInitWait, true}}
		}
	}
}

// establish ends the four-way handshake, which has validated the first path.
func (a *Association) establish(now time.Duration, first *path) {
	if a.peer.has(wire.Dialing) && a.multipathOffered() && a.dialer {
		a.dialer = a.local.tag > a.peer.tag
	}
	a.header.Tag, a.connecting.echo = a.peer.tag, retry{}
	a.settle()
	a.keepPaths(now, first)
	a.validate(now, first)
	if a.state = securing; !a.cfg.Protected {
		a.open(now)
	}
}

func (a *Association) multipathOffered() bool {
	return a.local.Multipath != nil && a.peer.Multipath != nil
}

// abandonHandshake says how far the handshake had come when its time ran out.
func (a *Association) abandonHandshake() {
	if a.state == securing {
		a.abandonSecuring()
		return
	}
	var tried []string
	for _, remote := range a.paths.remotes {
		tried = append(tried, remote.String())
	}
	a.finish(fmt.Errorf("%w: no answer from %s within %v; nothing is listening there, or UDP is blocked",
		ErrUnreachable, strings.Join(tried, " or "), a.cfg.HandshakeTimeout))
}
