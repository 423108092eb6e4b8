package udp

import (
	"net/netip"
	"sync/atomic"
)

// Refusal is the system's word that a datagram found its port closed. It comes
// from ICMP, which anyone can forge.
type Refusal struct {
	Remote netip.AddrPort
	// Quoted is set if the system passes on what ICMP quotes of the datagram. Quote
	// is then the start of its payload, and is valid during the call.
	Quoted bool
	Quote  []byte
}

// refusalWatch holds the function that is told of refusals, while there is one.
type refusalWatch struct{ report atomic.Pointer[func(Refusal)] }

// WatchRefusals implements Socket.
func (w *refusalWatch) WatchRefusals(report func(Refusal)) (stop func()) {
	w.report.Store(&report)
	return func() { w.report.Store(nil) }
}

func (w *refusalWatch) watched() bool { return w.report.Load() != nil }

func (w *refusalWatch) tell(r Refusal) {
	if report := w.report.Load(); report != nil {
		(*report)(r)
	}
}
