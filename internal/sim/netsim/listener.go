package netsim

import (
	"cmp"
	"math"
	"net/netip"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
)

// Listener accepts associations on the simulated network.
type Listener struct {
	*assoc.Endpoint[Endpoint]
	// Admitted holds every association that it has made, in order, and Accepted those
	// whose dialers have been proven.
	Admitted, Accepted []*Endpoint
	// Limit, unless zero, is the most associations at a time. Below zero, all are
	// refused. Under a small one, no dialer is admitted before its cookie.
	Limit int

	sim    *Sim
	accept func(*Endpoint)
}

// Listen binds the addresses. It calls accept, unless nil, for each association.
func (s *Sim) Listen(cfg assoc.Config, accept func(*Endpoint), addrs ...netip.AddrPort) *Listener {
	l := &Listener{sim: s, accept: accept}
	l.Endpoint = assoc.NewEndpoint[Endpoint](s.complete(cfg), (*acceptor)(l))
	for _, addr := range addrs {
		s.Bind(addr, l.receive)
	}
	return l
}

func (l *Listener) receive(p *Packet) {
	owner, reply := l.Dispatch(l.sim.now, p.route(), p.Data)
	if reply != nil {
		answer := l.sim.newPacket(p.To, p.From, reply)
		answer.TCP = p.TCP
		l.sim.launch(answer)
	}
	if owner != nil {
		owner.receive(p)
	}
}

type acceptor Listener

func (k *acceptor) Room(_ netip.Addr, unproven int) int {
	return cmp.Or(k.Limit, math.MaxInt32) - (k.Len() - unproven)
}

func (k *acceptor) Adopt(a *assoc.Association) *Endpoint {
	e := k.sim.newEndpoint(a)
	e.onClose = func() { k.Remove(a.Tag()) }
	e.onProven = func() {
		k.Accepted = append(k.Accepted, e)
		if k.accept != nil {
			k.accept(e)
		}
	}
	k.Admitted = append(k.Admitted, e)
	return e
}

func (*acceptor) Restarted(old *Endpoint, on assoc.Route) {
	old.Restarted(on)
	old.Step()
}
