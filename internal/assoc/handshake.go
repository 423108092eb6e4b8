package assoc

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// The first INIT is repeated sooner than RFC 9260 says. It is small, and
	// the answer to the first one still counts.
	firstInitWait = 250 * time.Millisecond
	maxInitWait   = time.Second
	// backupDelay is the head start that ordinary paths have over others. It covers two
	// lost INITs, a satellite, or the turn to TCP.
	backupDelay = time.Second
	// initSize leaves the listener room for its largest answer.
	initSize = 400
	// echoesOnOnePath is how many COOKIE ECHOs keep to the path that the INIT ACK
	// came on, before all other routes are tried too.
	echoesOnOnePath = 3
)

type handshakeState uint8

const (
	cookieWait handshakeState = iota
	cookieEchoed
	handshakeDone
)

// handshake is the four-way handshake (RFC 9260, 5.1). A dialer races it on all
// its paths. On a listener's side the Endpoint has done all but the last step.
type handshake struct {
	cfg    *Config
	paths  *pathTable
	framer *framer
	outbox *outbox

	state       handshakeState
	local, peer hello
	// dialer is the side that opens paths. If both dialled, only one stays so.
	dialer bool
	// received is the size of the packet that brought a listener its cookie.
	received int
	// deadline covers the TLS handshake too.
	deadline alarm
	// refused is the error of the first ABORT, which stands from graceOver on unless
	// an INIT has been answered.
	refused   error
	graceOver alarm

	// winner is the path whose INIT was answered first.
	winner *path
	// cookieEcho has any ERROR about the INIT ACK's parameters too.
	cookieEcho encodedChunks
	t1Cookie   retry
	// cookies is for a peer that dials at the same moment, or has been admitted early.
	cookies *cookieSigner

	// early is set if the listener has made its association at the INIT.
	early bool
	// clientHello is the TLS bytes in the first INITs. helloDropped is set if the winner
	// has had to send a bare one since.
	clientHello  []byte
	helloDropped bool
}

// refusal implements pathOpener.
func (*handshake) refusal() error { return nil }

// open implements pathOpener. A path that comes too late to race waits for its JOIN.
func (h *handshake) open(now time.Duration, on pairing) (*path, error) {
	p, isNew, err := h.paths.open(now, on)
	switch {
	case !isNew || h.state != cookieWait:
	case on.terms.Role != pathmgr.Ordinary:
		p.join.startAt(now + min(backupDelay, h.cfg.HandshakeTimeout/4))
	default:
		p.join.startAt(now)
	}
	return p, err
}

// close implements pathOpener.
func (h *handshake) close(now time.Duration, p *path, reason error) {
	h.paths.setState(now, p, pathmgr.Closed, reason)
}

// retry implements pathOpener, by sending the path's INIT. Repeats are small, in case
// large packets do not pass.
func (h *handshake) retry(now time.Duration, p *path) {
	switch {
	case h.state != cookieWait || h.awaitsHello():
		return
	case h.clientHello != nil && p.join.resend.tries == 0:
		h.sendHello(p)
	default:
		h.sendInit(p, p.route)
	}
	p.join.onInit(now)
}

func (h *handshake) sendInit(p *path, route Route) {
	h.postInit(p, route, h.local.on(p).init(false), initSize)
}

func (h *handshake) postInit(p *path, route Route, init wire.Init, size int) {
	ports := h.framer.header
	init.PadTo(size)
	ports.Tag = 0
	h.outbox.post(controlPacket{route: route, path: p, whole: packetOf(ports, init)})
}

// hurryBackups ends the head start, if no other path is left to use it.
func (h *handshake) hurryBackups(now time.Duration) {
	if h.state != cookieWait || h.paths.find(func(p *path) bool { return p.ordinary() && p.joining() }) != nil {
		return
	}
	for _, p := range h.paths.all {
		if p.joining() && p.join.resend.tries == 0 {
			p.join.startAt(now)
		}
	}
}

// onInitAck returns the path on which the handshake has just ended, or nil. It ends here
// if the listener has admitted the dialer.
func (h *handshake) onInitAck(in *arrival, c wire.Chunk) (ended *path, err error) {
	var init wire.Init
	if err := init.Parse(c); err != nil {
		return nil, err
	}
	peer, extras := readHello(init)
	if h.state != cookieWait { // RFC 9260, 5.2.3
		h.onLaterInitAck(in, peer, extras)
		return nil, nil
	}
	p := h.answeredPath(in, peer)
	if p == nil || h.awaitsHello() {
		return nil, nil
	}
	h.winner = p
	h.graceOver.stop()
	h.framer.setPeerTag(cmp.Or(peer.tag, h.local.tag))
	if err := h.checkInitAck(peer, extras); err != nil {
		return nil, err
	}
	h.state, h.local, h.peer, h.cookieEcho = cookieEchoed, h.local.on(p), peer, cookieEchoOf(extras, h.cfg.basePacketSize())
	// After a repeat this is too long, until a later answer corrects it.
	p.ledger.RTT.Guess(min(in.now-p.join.sentAt, maxInitWait))
	h.sendCookieEcho(in.now)
	if extras.Token == nil || !h.local.speaks(wire.EarlyVersion) || !peer.speaks(wire.EarlyVersion) {
		return nil, nil
	}
	h.state, h.early, h.helloDropped = handshakeDone, true, p.join.resend.tries > 1
	return p, nil
}

func (h *handshake) checkInitAck(peer hello, extras wire.Extras) error {
	abort, err := peer.check(h.cfg, extras)
	abort.Reflected = peer.tag == 0 // RFC 9260, 3.3.3
	if err == nil && (extras.Cookie == nil || len(extras.Cookie) > LargestPacketSize/2) {
		abort, err = wire.NewAbort(wire.CauseMissingParameter, []byte{0, 0, 0, 1, 0, 7}), ErrProtocol
	}
	switch {
	case err == nil:
		return nil
	case abort.Has(wire.CauseProtection):
		return &fatalError{abort, fmt.Errorf("%w: %w", ErrAuthentication, err)}
	}
	return &fatalError{abort, fmt.Errorf("%w: %v", err, abort)}
}

// answeredPath returns the path whose INIT an INIT ACK answers.
func (h *handshake) answeredPath(in *arrival, peer hello) *path {
	if h.local.Multipath != nil && peer.Multipath != nil {
		if in.path == nil || in.path.id != peer.Multipath.Path {
			return nil
		}
		return in.path
	}
	if in.path != nil {
		return in.path
	}
	// A multihomed peer may answer from another of its addresses.
	return h.paths.find(func(p *path) bool {
		return p.route.Local == in.route.Local && slices.Contains(peer.Addresses, p.route.Remote.Addr())
	})
}

// cookieEchoOf reports unknown parameters as far as the packet has room, since
// that ERROR may not travel alone yet (RFC 9260, 3.2.2).
func cookieEchoOf(extras wire.Extras, packetSize int) encodedChunks {
	echo := wire.Chunk{Type: wire.TypeCookieEcho, Value: extras.Cookie}.Append(nil)
	var report wire.Report
	for _, param := range extras.Unrecognized {
		causes := report.Causes.With(wire.CauseUnrecognizedParameters, param)
		if wire.HeaderSize+len(echo)+wire.ChunkHeaderSize+len(causes) <= packetSize {
			report.Causes = causes
		}
	}
	if report.Causes == nil {
		return echo
	}
	return report.Append(echo)
}

func (h *handshake) sendCookieEcho(now time.Duration) {
	h.outbox.sendClear(h.winner, h.winner.route, h.cookieEcho)
	h.winner.join.onCookieEcho(now)
	if h.t1Cookie.tries >= echoesOnOnePath && h.peer.Multipath != nil {
		for p, route := range h.paths.otherRoutes(h.winner.route) {
			h.outbox.sendClear(p, route, h.cookieEcho)
		}
	}
	h.t1Cookie.sent(now, min(h.winner.answerTime(), maxInitWait), maxInitWait)
}

// onCookieAck returns the path on which the handshake has just ended, or nil.
func (h *handshake) onCookieAck(now time.Duration) *path {
	if h.state != cookieEchoed {
		h.t1Cookie.stop()
		return nil
	}
	if h.t1Cookie.tries == 1 {
		h.winner.ledger.RTT.Guess(now - h.winner.join.sentAt)
	}
	h.complete()
	return h.winner
}

// onHeartbeat answers a standard peer whose COOKIE ACK is late or lost, and which
// would count the silence against the path (RFC 9260, 8.3).
func (h *handshake) onHeartbeat(in *arrival, c wire.Chunk) error {
	if h.state != cookieEchoed || h.peer.Multipath != nil {
		return errStop
	}
	var heartbeat wire.Heartbeat
	if err := heartbeat.Parse(c); err != nil {
		return err
	}
	echoHeartbeat(h.outbox, in, heartbeat)
	return nil
}

// accept ends a listener's handshake, and returns the path that the cookie names.
func (h *handshake) accept(now time.Duration, c cookie, received int) *path {
	var id wire.PathID
	if c.peer.Multipath != nil {
		id = c.peer.Multipath.Path
	}
	on := pairing{route: c.route}
	if c.peer.has(wire.BackupPath) {
		on.terms = Terms{Role: pathmgr.Backup}
	}
	p := h.paths.place(now, id, on)
	// The dialer may have had to repeat its COOKIE ECHO.
	p.ledger.RTT.Guess(min(now-c.issued, maxInitWait))
	h.peer, h.received = c.peer, received
	h.complete()
	return p
}

func (h *handshake) complete() {
	if h.local.has(wire.Dialing) && h.peer.has(wire.Dialing) {
		h.dialer = h.local.tag > h.peer.tag
	}
	h.state, h.t1Cookie = handshakeDone, retry{}
	h.graceOver.stop()
	h.framer.setPeerTag(h.peer.tag)
}

// release drops what a confirmed association no longer needs.
func (h *handshake) release() {
	h.deadline.stop()
	h.t1Cookie.stop()
	h.winner, h.cookieEcho, h.cookies, h.clientHello = nil, nil, nil, nil
}

// reflectedBy reports whether a packet with the T bit comes from the peer. An
// address that has not joined may belong to some other listener.
func (h *handshake) reflectedBy(in *arrival) bool {
	known := in.path != nil && (in.path.live.validated || in.path == h.winner)
	return known && h.state != cookieWait && in.header.Tag == h.peer.tag
}

// tagFits reports whether an ABORT's T bit agrees with its packet's tag
// (RFC 9260, 8.5.1, B).
func (h *handshake) tagFits(tag wire.Tag, reflected bool) bool {
	return reflected == (tag == h.peer.tag) || h.local.tag == h.peer.tag
}

// ordered returns the dialer's hello, and then the listener's.
func (h *handshake) ordered() (dialer, listener hello) {
	if h.dialer {
		return h.local, h.peer
	}
	return h.peer, h.local
}

func (h *handshake) due() time.Duration {
	return min(h.deadline.at(), h.graceOver.at(), h.t1Cookie.at())
}

func (h *handshake) deadlineRings(now time.Duration) bool {
	return h.deadline.rings(now) || h.graceOver.rings(now)
}

func (h *handshake) timeout(now time.Duration) {
	if h.t1Cookie.rings(now) {
		h.sendCookieEcho(now)
	}
}
