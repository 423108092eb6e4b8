package netsim

import (
	"crypto/sha512"
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
)

// firstFreePort begins the dynamic ports (RFC 6335, 6).
const firstFreePort = 0xC000

// Endpoint is an association on the simulated network. It does for the core
// what package mpsctp does on real sockets.
type Endpoint struct {
	*assoc.Association
	// Events holds all that has happened to the paths.
	Events []assoc.Event
	// SendError, if set, can refuse a send as a system would.
	SendError func(assoc.Route) error
	// AwaitsVerdict keeps a protected dialer from opening before its listener has, as
	// one does that was asked for a certificate.
	AwaitsVerdict bool

	sim               *Sim
	apps              []func()
	wakeAt            time.Duration
	onProven, onClose func()
	keying            keying
	// busy defers a Step that is asked for from within one.
	busy, again bool
}

func (s *Sim) newEndpoint(a *assoc.Association) *Endpoint {
	return &Endpoint{Association: a, sim: s, wakeAt: assoc.Never}
}

func (s *Sim) complete(cfg assoc.Config) *assoc.Config {
	cfg.Random = s.Rand
	return cfg.WithDefaults()
}

// Dial starts an association. It binds the local addresses.
func (s *Sim) Dial(cfg assoc.Config, locals []assoc.Local, remotes ...netip.AddrPort) (*Endpoint, error) {
	a, err := assoc.Dial(s.now, s.complete(cfg), locals, remotes)
	if err != nil {
		return nil, err
	}
	e := s.newEndpoint(a)
	for _, local := range locals {
		e.Bind(local.Addr)
	}
	s.At(s.now, e.Step)
	return e, nil
}

// Bind gives a dialer a socket.
func (e *Endpoint) Bind(addr netip.AddrPort) { e.sim.Bind(addr, e.receive) }

// Run adds an application. Once the association has opened, it is called after
// every packet and timeout, and should read and write all that it can.
func (e *Endpoint) Run(app func()) {
	e.apps = append(e.apps, app)
	e.sim.At(e.sim.now, e.Step)
}

func (e *Endpoint) receive(p *Packet) {
	e.Receive(e.sim.now, p.route(), p.ECN, p.Data)
	e.Step()
}

// Step runs the applications, sends what can be sent, and sets the timer. It
// must follow any call on the association from outside an application.
func (e *Endpoint) Step() {
	e.again = true
	if e.busy {
		return
	}
	e.busy = true
	for e.again {
		e.again = false
		if e.onProven != nil && e.Proven() {
			e.onProven()
			e.onProven = nil
		}
		e.exchangeKeys()
		e.runApps()
		e.offerRoutes()
		e.flush()
	}
	e.busy = false
	for event, ok := e.NextEvent(); ok; event, ok = e.NextEvent() {
		e.Events = append(e.Events, event)
	}
	if e.Closed() && e.onClose != nil {
		e.onClose()
		e.onClose = nil
	}
	if at := e.Deadline(); at < e.wakeAt {
		e.wakeAt = at
		e.sim.At(at, func() { e.wake(at) })
	}
}

func (e *Endpoint) wake(at time.Duration) {
	if at == e.wakeAt { // otherwise an earlier timer has replaced this one
		e.wakeAt = assoc.Never
		e.Timeout(e.sim.now)
		e.Step()
	}
}

func (e *Endpoint) runApps() {
	if !e.Opened() {
		return
	}
	e.Streams().Notify()
	for _, app := range e.apps {
		app()
	}
}

// offerRoutes binds a new port for each request.
func (e *Endpoint) offerRoutes() {
	for _, request := range e.RouteRequests() {
		route := request.Origin
		e.sim.lastPort++
		route.Local, route.TCP = netip.AddrPortFrom(route.Local.Addr(), firstFreePort|e.sim.lastPort), request.TCP
		e.Bind(route.Local)
		e.OfferRoute(e.sim.now, request.Origin, route)
	}
}

func (e *Endpoint) flush() {
	s := e.sim
	if s.buf == nil {
		s.buf = make([]byte, assoc.MaxBurstSize)
	}
	for b, ok := e.Poll(s.now, s.buf); ok; b, ok = e.Poll(s.now, s.buf) {
		if e.SendError != nil {
			if err := e.SendError(b.Route); err != nil {
				e.SendFailed(s.now, b.Route, err)
				continue
			}
		}
		for rest := s.buf[:b.Len]; len(rest) > 0; rest = rest[min(len(rest), b.SegmentSize):] {
			p := s.newPacket(b.Route.Local, b.Route.Remote, rest[:min(len(rest), b.SegmentSize)])
			p.ECN, p.Offloaded, p.TCP = b.ECN, b.Offload && b.Len > b.SegmentSize, b.Route.TCP
			s.launch(p)
		}
		if b.Route.TCP {
			e.awaitDrain(b.Route)
		}
	}
}

// awaitDrain stands in for an ideal TCP, which keeps the route's first link just busy.
func (e *Endpoint) awaitDrain(route assoc.Route) {
	at := e.sim.now
	for _, stage := range e.sim.routes[hostPair{route.Local.Addr(), route.Remote.Addr()}] {
		if link, ok := stage.(*Link); ok {
			at = link.busyUntil
			break
		}
	}
	e.sim.At(at, func() {
		e.Drained(route)
		e.Step()
	})
}

// keying stands in for crypto/tls, which cannot run without goroutines. It
// sends flights of the same number and about the same size, and derives the
// secret from the association's binding alone.
type keying struct {
	client            bool
	flights, received int
}

func (e *Endpoint) exchangeKeys() {
	const flightSize = 1500
	if !e.Securing() {
		return
	}
	k := &e.keying
	if k.client != e.Dialer() {
		*k = keying{client: e.Dialer()}
	}
	var flight [flightSize]byte
	for n, err := e.ReadHandshake(flight[:]); err == nil; n, err = e.ReadHandshake(flight[:]) {
		k.received += n
	}
	due := k.received / flightSize
	if e.Dialer() {
		due++
	}
	if k.flights == due {
		return
	}
	k.flights = due
	if e.Dialer() || due == 1 {
		_ = e.WriteHandshake(e.sim.now, flight[:])
	}
	if due == 2 && e.Proven() {
		e.SetKeys(e.sim.now, sha512.Sum512(e.Binding()))
		if !e.AwaitsVerdict {
			e.OpenEarly(e.sim.now)
		}
	}
}
