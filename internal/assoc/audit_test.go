package assoc

import (
	"errors"
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// Audit recounts what the association keeps running totals of, and checks its
// tables against their limits.
func (a *Association) Audit() error {
	var errs []error
	check := func(ok bool, format string, values ...int) {
		if !ok {
			errs = append(errs, fmt.Errorf("%s: %v", format, values))
		}
	}
	unacked, parts := 0, 0
	for i := range a.queue.chunks.Len() {
		if c := a.queue.chunks.At(i); !c.acked {
			unacked += stream.Cost(len(c.Payload))
		}
	}
	check(unacked == a.queue.unackedCost, "unacknowledged cost", unacked, a.queue.unackedCost)
	for tsn, chunk := range a.receiver.parts.assembling {
		parts += stream.Cost(len(chunk.payload))
		check(!a.receiver.tsns.Has(tsn), "parts of a chunk that has arrived")
	}
	check(parts == a.receiver.parts.cost, "cost of parts", parts, a.receiver.parts.cost)
	check(len(a.paths.all) <= a.cfg.MaxPaths, "paths", len(a.paths.all))
	for _, p := range a.paths.all {
		check(p.ledger.InFlight() >= 0 && (p.cc.up || p.ledger.InFlight() == 0), "in flight on a path", int(p.id), p.ledger.InFlight())
		check(p.live.validated || !p.cc.up, "a path is up before it is validated", int(p.id))
	}
	if a.streams != nil {
		most := 2*a.cfg.ReceiveBuffer + a.cfg.SendBuffer + 4*a.cfg.MaxMessageSize + 2*LargestPacketSize
		check(a.Memory() >= 0 && a.Memory() <= most, "memory", a.Memory(), most)
	}
	check(!a.opened || a.cfg.Protected == a.framer.hasKeys(), "open without keys")
	return errors.Join(errs...)
}
