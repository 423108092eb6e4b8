package netsim

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Packet is a UDP datagram on its way.
type Packet struct {
	From, To netip.AddrPort
	Data     []byte
	SentAt   time.Duration
	ECN      wire.ECN
	// Offloaded marks a packet that its sender passed on as part of a batch.
	Offloaded bool
	// TCP marks one of a path over TCP. That is only a label: nothing repairs its loss.
	TCP bool

	sim   *Sim
	ahead []Stage
}

// Stage is a step of a route: a link, a NAT, a router. Carry owns the packet
// until it calls Forward, ForwardAt or Drop, now or later.
type Stage interface{ Carry(*Packet) }

// Filter is a Stage that passes the packets for which it returns true. It may
// look at them, or change them.
type Filter func(*Packet) bool

// Carry implements Stage.
func (f Filter) Carry(p *Packet) {
	if f(p) {
		p.Forward()
	} else {
		p.Drop()
	}
}

type hostPair struct{ from, to netip.Addr }

// Route sets the way from one address to another. Routes that have a Link in
// common share it. A packet without a route is dropped.
func (s *Sim) Route(from, to netip.Addr, stages ...Stage) {
	s.routes[hostPair{from, to}] = append([]Stage{}, stages...)
}

// Tap puts a stage at the start of a route.
func (s *Sim) Tap(from, to netip.Addr, stage Stage) {
	s.Route(from, to, append([]Stage{stage}, s.routes[hostPair{from, to}]...)...)
}

// Bind has receive called for the packets that reach an address, which are its
// to use during the call. A nil receive unbinds.
func (s *Sim) Bind(addr netip.AddrPort, receive func(*Packet)) { s.sockets[addr] = receive }

// Send sends a copy of data.
func (s *Sim) Send(from, to netip.AddrPort, data []byte) { s.launch(s.newPacket(from, to, data)) }

// Inject delivers a copy of data at once, as if it had come from an address.
func (s *Sim) Inject(from, to netip.AddrPort, data []byte) {
	s.newPacket(from, to, data).ForwardAt(s.now)
}

func (s *Sim) launch(p *Packet) {
	stages, ok := s.routes[hostPair{p.From.Addr(), p.To.Addr()}]
	p.ahead = stages
	if !ok {
		p.Drop()
		return
	}
	p.Forward()
}

func (s *Sim) newPacket(from, to netip.AddrPort, data []byte) *Packet {
	var p *Packet
	if n := len(s.spare) - 1; n >= 0 {
		p, s.spare = s.spare[n], s.spare[:n]
	} else {
		p = new(Packet)
	}
	*p = Packet{From: from, To: to, Data: append(p.Data[:0], data...), SentAt: s.now, sim: s}
	return p
}

// route returns the packet's route, as its receiver sees it.
func (p *Packet) route() assoc.Route { return assoc.Route{Local: p.To, Remote: p.From, TCP: p.TCP} }

// Size returns the bytes of the IP packet.
func (p *Packet) Size() int {
	if p.To.Addr().Is6() {
		return len(p.Data) + 48
	}
	return len(p.Data) + 28
}

// Forward hands the packet to the next stage, or to its socket.
func (p *Packet) Forward() {
	if len(p.ahead) > 0 {
		next := p.ahead[0]
		p.ahead = p.ahead[1:]
		next.Carry(p)
		return
	}
	if receive := p.sim.sockets[p.To]; receive != nil {
		receive(p)
	}
	p.Drop()
}

// ForwardAt is Forward at a later time.
func (p *Packet) ForwardAt(t time.Duration) {
	p.sim.events.push(event{at: max(t, p.sim.now), packet: p})
}

// Drop ends the packet's way. It must not be used again.
func (p *Packet) Drop() { p.sim.spare = append(p.sim.spare, p) }

func (p *Packet) clone() *Packet {
	twin := p.sim.newPacket(p.From, p.To, p.Data)
	twin.SentAt, twin.ECN, twin.Offloaded, twin.TCP, twin.ahead = p.SentAt, p.ECN, p.Offloaded, p.TCP, p.ahead
	return twin
}
