package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// classicTimer has a SACK sent for every second packet, or after 200 ms
// (RFC 2960, 6.2).
type classicTimer struct {
	packets int
	// undelayed is how many more packets get a SACK each.
	undelayed int
}

func (t *classicTimer) hurry(packets int) { t.undelayed = max(t.undelayed, packets) }

// onPacket returns when the SACK is due.
func (t *classicTimer) onPacket(now time.Duration, rules *Classic) time.Duration {
	t.packets++
	if t.packets < 2 && t.undelayed == 0 && !rules.SackEach {
		return now + standardAckDelays.longest
	}
	t.undelayed = max(t.undelayed-1, 0)
	return now
}

// onSack returns the packets since the last.
func (t *classicTimer) onSack() (packets int) {
	packets, t.packets = t.packets, 0
	return packets
}

// classicSackWriter times PATH SACKs as Shailendra does (4.3.3): each path delays its
// own, except while it reports a gap.
type classicSackWriter struct {
	sackWriter
	rules  *Classic
	timers []classicTimer // by path id
}

func (w *classicSackWriter) onData(now time.Duration, p *path, psn wire.PSN, flags wire.DataFlags, irregular bool) bool {
	if w.sackWriter.onData(now, p, psn, flags&^wire.Immediate, irregular) {
		entryFor(&w.timers, p.id).hurry(w.rules.missingReports())
	}
	return false
}

func (w *classicSackWriter) onPacket(now time.Duration, p *path) bool {
	p.acks.demand(entryFor(&w.timers, p.id).onPacket(now, w.rules))
	return false
}

func (w *classicSackWriter) append(now time.Duration, p *path, s *wire.Sack, b []byte) []byte {
	entryFor(&w.timers, p.id).onSack()
	return w.sackWriter.append(now, p, s, b)
}
