// Package netsim is a network in virtual time, on which the real association
// core runs. A seed fixes everything that happens. The same links can shape
// real datagrams in real time, in a Relay.
package netsim

import (
	"math/rand/v2"
	"net/netip"
	"time"
)

// Sim is a clock, and the network that runs on it. It is not safe for
// concurrent use.
type Sim struct {
	// Rand is the one source of chance.
	Rand *rand.Rand

	now    time.Duration
	events eventQueue

	routes   map[hostPair][]Stage
	sockets  map[netip.AddrPort]func(*Packet)
	lastPort uint16
	spare    []*Packet
	buf      []byte // for Poll
}

// New returns an empty network at time zero.
func New(seed uint64) *Sim {
	return &Sim{
		Rand:    rand.New(rand.NewPCG(seed, 0)),
		routes:  map[hostPair][]Stage{},
		sockets: map[netip.AddrPort]func(*Packet){},
	}
}

// Now returns the time since the start.
func (s *Sim) Now() time.Duration { return s.now }

// At runs f at a time, after whatever is already due then.
func (s *Sim) At(t time.Duration, f func()) { s.events.push(event{at: max(t, s.now), action: f}) }

// After runs f when d has passed.
func (s *Sim) After(d time.Duration, f func()) { s.At(s.now+d, f) }

// Every runs f at an interval, for as long as the simulation runs.
func (s *Sim) Every(interval time.Duration, f func()) {
	s.After(interval, func() {
		f()
		s.Every(interval, f)
	})
}

// Run lets d pass.
func (s *Sim) Run(d time.Duration) { s.RunUntil(func() bool { return false }, d) }

// RunUntil runs until done, and reports whether that was within limit.
func (s *Sim) RunUntil(done func() bool, limit time.Duration) bool {
	end := s.now + limit
	for !done() {
		if len(s.events.heap) == 0 || s.events.heap[0].at > end {
			s.now = end
			return false
		}
		e := s.events.pop()
		s.now = e.at
		if e.packet != nil {
			e.packet.Forward()
		} else {
			e.action()
		}
	}
	return true
}

func (s *Sim) chance(p float64) bool { return p > 0 && s.Rand.Float64() < p }
