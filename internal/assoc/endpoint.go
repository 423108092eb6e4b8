package assoc

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/seal"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// amplification is how many times the bytes received may go to an address that is
// not validated.
const amplification = 3

// Acceptor is what an Endpoint makes associations for. It wraps each in a T.
type Acceptor[T any] interface {
	// Room returns how many more associations would be taken from an address. So many of
	// those that it has adopted are unproven, and must not count.
	Room(from netip.Addr, unproven int) int
	// Adopt takes a new association. The Endpoint does not touch it again.
	Adopt(*Association) *T
	// Restarted asks for Association.Restarted to be called.
	Restarted(old *T, on Route)
}

// Endpoint is a listener's side of the handshake, and the table that finds the
// association for a packet. Under load it keeps no state before a valid cookie. It
// is not safe for concurrent use.
type Endpoint[T any] struct {
	cfg      *Config
	acceptor Acceptor[T]
	cookies  *cookieSigner

	byTag  map[wire.Tag]*entry[T]
	byPeer map[peerAddress]*entry[T]
	byDial map[dial]*entry[T]
	// outgoing counts the associations that send under each header.
	outgoing map[wire.Header]int

	lastTie tie
	// spent has the cookies of associations that have ended. A late copy of a COOKIE ECHO
	// would otherwise open one again, and late data would be delivered twice.
	spent expiringTags
	// admissions has the early ones that no cookie has followed, even if their association
	// has ended. Otherwise forged INITs could have a listener sign TLS handshakes without limit.
	admissions expiringTags
	// unproven counts the associations that wait for their cookie.
	unproven int
	draining bool
	strays   strayBudget
	dropped  Dropped
}

// peerAddress is what a peer that restarts has in common with its former self.
type peerAddress struct {
	addr                netip.AddrPort
	tcp                 bool
	source, destination wire.Port
}

func peerAt(on Route, header wire.Header) peerAddress {
	return peerAddress{on.Remote, on.TCP, header.Source, header.Destination}
}

// entry is an association as the Endpoint knows it.
type entry[T any] struct {
	owner *T
	seed  seed
	dial  dial
	// madeAt is later than any stateless cookie with its seed.
	madeAt time.Duration
	early  bool
	// These are zero until a cookie has proved the peer.
	peer peerAddress
	tie  tie
}

func (t *entry[T]) bind(at peerAddress, to tie) { t.peer, t.tie = at, to }
func (t *entry[T]) proven() bool                { return t.tie != 0 }

// NewEndpoint returns an endpoint with a fresh secret.
func NewEndpoint[T any](cfg *Config, acceptor Acceptor[T]) *Endpoint[T] {
	return &Endpoint[T]{
		cfg: cfg, acceptor: acceptor, cookies: newCookieSigner(cfg),
		byTag: map[wire.Tag]*entry[T]{}, byPeer: map[peerAddress]*entry[T]{}, byDial: map[dial]*entry[T]{},
		outgoing: map[wire.Header]int{},
	}
}

// Len returns the number of associations.
func (e *Endpoint[T]) Len() int { return len(e.byTag) }

// Unproven returns how many of them wait for their cookie.
func (e *Endpoint[T]) Unproven() int { return e.unproven }

// Drain turns away the dialers that have had no INIT ACK yet.
func (e *Endpoint[T]) Drain() { e.draining = true }

// Draining reports whether Drain has been called.
func (e *Endpoint[T]) Draining() bool { return e.draining }

func (e *Endpoint[T]) room(on Route) int { return e.acceptor.Room(on.Remote.Addr(), e.unproven) }

// Dropped counts the packets that reached no association.
func (e *Endpoint[T]) Dropped() Dropped { return e.dropped }

// Remove forgets the association with the given tag.
func (e *Endpoint[T]) Remove(tag wire.Tag) {
	if t := e.byTag[tag]; t != nil {
		e.spent.add(tag, staleAt(t.madeAt))
		delete(e.byTag, tag)
		if !t.proven() {
			e.unproven--
		}
		if e.byPeer[t.peer] == t {
			delete(e.byPeer, t.peer)
		}
		if e.byDial[t.dial] == t {
			delete(e.byDial, t.dial)
		}
		e.outgoing[t.dial.outgoing]--
		if e.outgoing[t.dial.outgoing] == 0 {
			delete(e.outgoing, t.dial.outgoing)
		}
	}
}

// Dispatch returns the owner of the association that must receive a packet, and a
// reply to send back. Either may be nil.
func (e *Endpoint[T]) Dispatch(now time.Duration, on Route, packet []byte) (owner *T, reply []byte) {
	header, err := wire.PeekHeader(packet)
	if t := e.byTag[header.Tag]; t != nil && err == nil {
		if !t.proven() {
			return e.checkProof(t, on, packet)
		}
		return t.owner, nil
	}
	header, chunks, err := wire.ParsePacket(packet)
	if err != nil {
		e.dropped.Malformed++
		return nil, nil
	}
	first, rest := chunks.Next()
	known := e.byPeer[peerAt(on, header)]
	switch {
	case header.Source == 0 || header.Destination == 0:
	case toMany(on.Local.Addr()) || toMany(on.Remote.Addr()): // RFC 9260, 8.4, rule 1
	case first.Type == wire.TypeInit && header.Tag == 0 && len(rest) == 0:
		return e.answerInit(now, on, header, first, len(packet), known)
	case first.Type == wire.TypeCookieEcho:
		return e.admit(now, on, header, first.Value, len(packet))
	case known != nil && first.Reflected() && header.Tag == known.dial.outgoing.Tag:
		return known.owner, nil
	case known == nil && header.Tag != 0 && !e.cfg.misrouted(on, header.Tag): // with an association, a wrong tag gets no answer (RFC 9260, 8.5)
		reply = e.answerStray(now, header, chunks)
	}
	e.dropped.Stray++
	return nil, reply
}

func (e *Endpoint[T]) answerInit(now time.Duration, on Route, header wire.Header, chunk wire.Chunk, size int, known *entry[T]) (owner *T, reply []byte) {
	var init wire.Init
	if init.Parse(chunk) != nil || init.Tag == 0 {
		e.dropped.Malformed++
		return nil, nil
	}
	peer, extras := readHello(init)
	if e.cfg.Standard {
		peer.Multipath = nil
	}
	t, room := e.byDial[dialOf(peer, header)], e.room(on)
	full := t == nil && (room <= 0 || e.draining)
	abort, err := peer.check(e.cfg, extras)
	switch {
	case err != nil:
	case e.cfg.Port != 0 && header.Destination != e.cfg.Port:
		abort = wire.NewAbort(wire.CauseUserAbort, []byte("nothing listens on this SCTP port"))
	case full && e.cfg.ServerID != 0:
		e.dropped.Refused++
		return nil, nil
	case full:
		abort = wire.NewAbort(wire.CauseOutOfResource, nil)
	case known != nil && known.dial.outgoing.Tag == peer.tag, t != nil && (!t.early || now-t.madeAt > tokenLife):
		return nil, nil // a late copy of the INIT that made it
	}
	if abort.Abort {
		return nil, e.refuse(header.Reply(peer.tag), abort)
	}
	if peer.Multipath != nil && int(peer.Multipath.Path) >= e.cfg.MaxPaths {
		return nil, nil
	}
	c := cookie{issued: now, peer: peer, route: on}
	if known != nil {
		c.tie = known.tie
	}
	if t == nil {
		var ofDial bool
		if c.seed, ofDial = e.seedFor(now, peer, header); ofDial {
			t = e.admitEarly(now, c, header, room)
		}
	}
	switch {
	case t == nil:
		return nil, e.cookies.initAck(listenerHello(e.cfg, c, header), c, extras.Unrecognized, header, min(amplification*size, e.cfg.basePacketSize()))
	case t.proven():
		return nil, e.answerEarly(t, c, header, size)
	}
	return t.owner, e.answerEarly(t, c, header, size)
}

// seedFor gives all the INITs of a dial that may be admitted early the same seed. Then a
// stateless answer to one and an admission at another lead to one association. A dial
// that has had its association gets a random seed.
func (e *Endpoint[T]) seedFor(now time.Duration, peer hello, header wire.Header) (s seed, ofDial bool) {
	if peer.speaks(wire.EarlyVersion) && !e.cfg.FourWay {
		s, ofDial = e.cookies.seedFor(dialOf(peer, header), e.cfg.FirstTSN), true
		s.tag = e.cfg.withServerID(s.tag)
	}
	for s.tag == 0 || e.byTag[s.tag] != nil || e.spent.has(now, s.tag) {
		s, ofDial = newSeed(e.cfg), false
		s.tag = e.cfg.withServerID(s.tag)
	}
	return s, ofDial
}

// admit makes an association from a cookie (RFC 9260, 5.1.5 and 5.2.4).
func (e *Endpoint[T]) admit(now time.Duration, on Route, header wire.Header, encoded []byte, size int) (owner *T, reply []byte) {
	c, ok := e.cookies.verify(encoded, header, on)
	if ok && c.early { // its association has ended, and the dialer may have missed the one ABORT
		return nil, e.refuse(header.Reply(c.peer.tag), wire.NewAbort(wire.CauseOutOfResource, nil))
	}
	if !ok || e.outdated(c, header) || e.spent.has(now, c.seed.tag) {
		e.dropped.Stray++
		return nil, nil
	}
	back := header.Reply(c.peer.tag)
	if late := now - c.issued - cookieLife; late > 0 {
		e.dropped.Stray++
		return nil, packetOf(back, wire.NewError(wire.CauseStaleCookie, be.AppendUint32(nil, uint32(min(late, time.Hour).Microseconds()))))
	}
	var a *Association
	if e.room(c.route) > 0 {
		a = accept(now, e.cfg, c, header, size)
	}
	if a == nil {
		return nil, e.refuse(back, wire.NewAbort(wire.CauseOutOfResource, nil))
	}
	t := e.adopt(now, a, c, header)
	e.register(t, c, header)
	return t.owner, nil
}

// outdated reports whether the peer has made another association since it got a cookie.
func (e *Endpoint[T]) outdated(c cookie, header wire.Header) bool {
	known := e.byPeer[peerAt(c.route, header)]
	return known != nil && known.tie != c.tie
}

func (e *Endpoint[T]) adopt(now time.Duration, a *Association, c cookie, header wire.Header) *entry[T] {
	t := &entry[T]{owner: e.acceptor.Adopt(a), seed: c.seed, dial: dialOf(c.peer, header), madeAt: now, early: c.early}
	e.byTag[c.seed.tag] = t
	e.outgoing[t.dial.outgoing]++
	e.unproven++
	if c.peer.speaks(wire.EarlyVersion) {
		e.byDial[t.dial] = t
	}
	return t
}

// register gives an association the address that its cookie has proved.
func (e *Endpoint[T]) register(t *entry[T], c cookie, header wire.Header) {
	at := peerAt(c.route, header)
	if known := e.byPeer[at]; known != nil {
		e.acceptor.Restarted(known.owner, c.route)
	}
	e.lastTie = max(e.lastTie+1, 1)
	t.bind(at, e.lastTie)
	e.unproven--
	e.byPeer[at] = t
}

// refuse returns the packet for an ABORT, unless that would end an association. A
// dialer's INIT may come late, or by a slower path (RFC 9260, 5.2.2).
func (e *Endpoint[T]) refuse(back wire.Header, abort wire.Report) []byte {
	if e.outgoing[back] > 0 {
		e.dropped.Stray++
		return nil
	}
	e.dropped.Refused++
	return packetOf(back, abort)
}

func (e *Endpoint[T]) answerStray(now time.Duration, header wire.Header, chunks wire.Chunks) []byte {
	if first, _ := chunks.Next(); first.Type == wire.TypeSealed && len(chunks) > seal.Overhead && e.cfg.ResetKey != nil && e.strays.spend(now) {
		// The tag may be in a cookie that is still on its way. Its token is now
		// public, so that cookie must open nothing.
		if !e.spent.has(now, header.Tag) {
			e.spent.add(header.Tag, staleAt(now))
		}
		return packetOf(header.Reply(header.Tag), e.cfg.ResetKey.reset(header))
	}
	answer, ok := strayAnswer(chunks)
	if !ok || !e.strays.spend(now) {
		return nil
	}
	return packetOf(header.Reply(header.Tag), answer)
}
