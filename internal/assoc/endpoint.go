package assoc

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	// amplification is how many times the bytes received may go to an address
	// that is not validated.
	amplification = 3
	// Replies to stray packets are limited to a rate, after a first few.
	strayInterval = 10 * time.Millisecond
	strayBurst    = 20
)

// Acceptor is what a Endpoint makes associations for. It wraps each in a T.
type Acceptor[T any] interface {
	// Full reports whether a new association from an address must be refused.
	Full(from netip.Addr) bool
	// Adopt takes a new association. The Endpoint does not touch it again.
	Adopt(*Association) *T
	// Restarted asks for Association.Restarted to be called.
	Restarted(old *T, on Route)
}

// Endpoint is a listener's side of the handshake, which keeps no state before a
// valid cookie, and the table that finds the association for a packet. It is
// not safe for concurrent use.
type Endpoint[T any] struct {
	cfg      *Config
	acceptor Acceptor[T]
	jar      secret

	byTag      map[wire.Tag]*tenant[T]
	byEndpoint map[endpoint]*tenant[T]
	lastTie    tie
	spent      spentCookies
	strays     strayBudget
	dropped    Dropped
}

// strayBudget limits the rate of the answers to out-of-the-blue packets.
type strayBudget struct{ paidAt time.Duration }

// spend reports whether one more answer may be sent.
func (b *strayBudget) spend(now time.Duration) bool {
	if b.paidAt >= now+strayBurst*strayInterval {
		return false
	}
	b.paidAt = max(b.paidAt, now) + strayInterval
	return true
}

// endpoint is what a peer that restarts has in common with its former self.
type endpoint struct {
	addr                netip.AddrPort
	source, destination wire.Port
}

type tenant[T any] struct {
	owner    *T
	peerTag  wire.Tag
	endpoint endpoint
	tie      tie
	// issued is when its cookie was.
	issued time.Duration
}

// NewEndpoint returns a gate with a fresh secret.
func NewEndpoint[T any](cfg *Config, acceptor Acceptor[T]) *Endpoint[T] {
	g := &Endpoint[T]{cfg: cfg, acceptor: acceptor, byTag: map[wire.Tag]*tenant[T]{}, byEndpoint: map[endpoint]*tenant[T]{}}
	cfg.fill(g.jar[:])
	return g
}

// Len returns the number of associations.
func (g *Endpoint[T]) Len() int { return len(g.byTag) }

// Dropped counts the packets that reached no association.
func (g *Endpoint[T]) Dropped() Dropped { return g.dropped }

// Remove forgets the association with the given tag.
func (g *Endpoint[T]) Remove(tag wire.Tag) {
	if t := g.byTag[tag]; t != nil {
		g.spent.add(spentCookie{tag, t.issued})
		if delete(g.byTag, tag); g.byEndpoint[t.endpoint] == t {
			delete(g.byEndpoint, t.endpoint)
		}
	}
}

// Dispatch returns the owner of the association that must receive a packet, or a
// reply to send back, or neither.
func (g *Endpoint[T]) Dispatch(now time.Duration, on Route, packet []byte) (owner *T, reply []byte) {
	header, err := wire.PeekHeader(packet)
	if t := g.byTag[header.Tag]; t != nil && err == nil {
		return t.owner, nil
	}
	header, chunks, err := wire.ParsePacket(packet)
	if err != nil {
		g.dropped.Malformed++
		return nil, nil
	}
	first, rest := chunks.Next()
	known := g.byEndpoint[endpoint{on.Remote, header.Source, header.Destination}]
	switch {
	case header.Source == 0 || header.Destination == 0:
	case first.Type == wire.TypeInit && header.Tag == 0 && len(rest) == 0:
		return nil, g.answerInit(now, on, header, first, len(packet), known)
	case first.Type == wire.TypeCookieEcho:
		return g.admit(now, on, header, first.Value, len(packet))
	case known != nil && first.Reflected() && header.Tag == known.peerTag:
		return known.owner, nil
	case known == nil && header.Tag != 0: // with an association, a wrong tag gets no answer (RFC 9260, 8.5)
		reply = g.answerStray(now, header, chunks)
	}
	g.dropped.Stray++
	return nil, reply
}

func (g *Endpoint[T]) answerInit(now time.Duration, on Route, header wire.Header, chunk wire.Chunk, size int, known *tenant[T]) []byte {
	var init wire.Init
	if init.Parse(chunk) != nil || init.Tag == 0 {
		g.dropped.Malformed++
		return nil
	}
	peer, extras := readHello(init)
	abort, err := g.cfg.objection(peer, extras)
	switch {
	case err != nil:
	case g.cfg.Port != 0 && header.Destination != g.cfg.Port:
		abort = wire.NewAbort(wire.CauseUserAbort, []byte("nothing listens on this SCTP port"))
	case g.acceptor.Full(on.Remote.Addr()):
		abort = wire.NewAbort(wire.CauseOutOfResource, nil)
	case known != nil && known.peerTag == peer.tag:
		return nil // a late copy of the INIT that made it
	}
	if abort.Abort {
		g.dropped.Refused++
		return packetOf(header.Reply(peer.tag), abort)
	}
	if g.cfg.Standard {
		peer.Multipath = nil
	} else if peer.Multipath != nil && int(peer.Multipath.Path) >= g.cfg.MaxPaths {
		return nil
	}
	c := cookie{issued: now, seed: g.cfg.newSeed(), peer: peer, route: on}
	for g.byTag[c.seed.tag] != nil || g.spent.has(now, c.seed.tag) {
		c.seed = g.cfg.newSeed()
	}
	if known != nil {
		c.tie = known.tie
	}
	return g.jar.initAck(g.cfg.answer(c.seed, peer, on), c, extras, header, size)
}

// admit makes an association from a cookie (RFC 9260, 5.1.5 and 5.2.4).
func (g *Endpoint[T]) admit(now time.Duration, on Route, header wire.Header, baked []byte, size int) (owner *T, reply []byte) {
	c, ok := g.jar.taste(baked, header, on)
	at := endpoint{c.route.Remote, header.Source, header.Destination}
	known := g.byEndpoint[at]
	if !ok || known != nil && known.tie != c.tie || g.spent.has(now, c.seed.tag) {
		g.dropped.Stray++
		return nil, nil
	}
	back := header.Reply(c.peer.tag)
	if late := now - c.issued - cookieLife; late > 0 {
		g.dropped.Stray++
		return nil, packetOf(back, wire.NewError(wire.CauseStaleCookie, be.AppendUint32(nil, uint32(min(late, time.Hour).Microseconds()))))
	}
	var a *Association
	if !g.acceptor.Full(c.route.Remote.Addr()) {
		a = accept(now, g.cfg, c, back, size)
	}
	if a == nil {
		g.dropped.Refused++
		return nil, packetOf(back, wire.NewAbort(wire.CauseOutOfResource, nil))
	}
	if known != nil {
		g.acceptor.Restarted(known.owner, c.route)
	}
	g.lastTie = max(g.lastTie+1, 1)
	t := &tenant[T]{g.acceptor.Adopt(a), c.peer.tag, at, g.lastTie, c.issued}
	g.byTag[c.seed.tag], g.byEndpoint[at] = t, t
	return t.owner, nil
}

// accept returns nil if the Config's algorithms cannot be made.
func accept(now time.Duration, cfg *Config, c cookie, header wire.Header, received int) *Association {
	a, err := newAssociation(now, cfg, cfg.answer(c.seed, c.peer, c.route))
	if err != nil {
		return nil
	}
	a.peer, a.header = c.peer, header
	a.paths.credit = amplification * received
	var id wire.PathID
	if c.peer.Multipath != nil {
		id = c.peer.Multipath.Path
	}
	p := a.placePath(now, id, c.route, c.peer.has(wire.BackupPath))
	// The dialer may have had to repeat its COOKIE ECHO.
	p.ledger.RTT.Guess(min(now-c.issued, maxInitWait))
	a.establish(now, p)
	return a
}

func (g *Endpoint[T]) answerStray(now time.Duration, header wire.Header, chunks wire.Chunks) []byte {
	answer, ok := strayAnswer(chunks)
	if !ok || !g.strays.spend(now) {
		return nil
	}
	return packetOf(header.Reply(header.Tag), answer)
}
