package netsim

import (
	"net/netip"
	"time"
)

// NAT is a symmetric NAT: each pair of an inside and an outside address gets a
// public port, and nothing else comes in.
type NAT struct {
	Public netip.Addr
	// Timeout, unless zero, ends a mapping that nothing has left by for so long.
	Timeout time.Duration

	sim      *Sim
	byFlow   map[natFlow]*mapping
	byPort   map[uint16]*mapping
	lastPort uint16
}

type natFlow struct{ inside, outside netip.AddrPort }

type mapping struct {
	natFlow
	port   uint16
	usedAt time.Duration
}

// NewNAT returns a NAT with no mappings.
func (s *Sim) NewNAT(public netip.Addr) *NAT {
	n := &NAT{Public: public, sim: s, lastPort: 20000}
	n.Rebind()
	return n
}

// Rebind forgets every mapping.
func (n *NAT) Rebind() { n.byFlow, n.byPort = map[natFlow]*mapping{}, map[uint16]*mapping{} }

// Connect joins an inside address to an outside one, by a link behind the NAT.
func (n *NAT) Connect(inside, outside netip.Addr, link Duplex) {
	n.sim.Route(inside, outside, link.Up, Filter(n.translate))
	n.sim.Route(outside, n.Public, (*natInbound)(n))
	n.sim.Route(outside, inside, link.Down)
}

func (n *NAT) live(m *mapping) bool {
	return m != nil && (n.Timeout == 0 || n.sim.now-m.usedAt < n.Timeout)
}

func (n *NAT) translate(p *Packet) bool {
	flow := natFlow{p.From, p.To}
	m := n.byFlow[flow]
	if !n.live(m) {
		n.lastPort++
		m = &mapping{natFlow: flow, port: n.lastPort}
		n.byFlow[flow], n.byPort[m.port] = m, m
	}
	m.usedAt, p.From = n.sim.now, netip.AddrPortFrom(n.Public, m.port)
	return true
}

type natInbound NAT

func (in *natInbound) Carry(p *Packet) {
	n := (*NAT)(in)
	if m := n.byPort[p.To.Port()]; n.live(m) && m.outside == p.From {
		p.To = m.inside
		n.sim.launch(p)
	} else {
		p.Drop()
	}
}
