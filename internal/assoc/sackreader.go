package assoc

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// maxBlocks is the most gap blocks that a standard SACK is sent with, or that are
// read from any SACK.
const maxBlocks = 256

// ackHandler takes the PSNs that one SACK names, and the time for which the peer held
// the highest.
type ackHandler func(now time.Duration, p *path, psns []sack.Range[sack.PSN], delay time.Duration)

// sackReader turns the peer's SACKs into acknowledged PSNs for an ackHandler, and
// knows what such SACKs can show and what not.
type sackReader interface {
	onSack(now time.Duration, c wire.Chunk) error
	// onCumulative takes the acknowledgement in a SHUTDOWN.
	onCumulative(now time.Duration, tsn wire.TSN) error
	// ambiguous reports whether the acknowledgement of a chunk's latest
	// transmission could be that of an earlier one (Karn's rule).
	ambiguous(c *sentChunk) bool
	// mayRenege reports whether the peer may drop what it has acknowledged out of
	// order.
	mayRenege() bool
	// onTailProbe is called before a path repeats its newest transmission. It
	// reports whether the probe takes that one's place.
	onTailProbe(p *path) (supersedes bool)
	// trim gives up the memory that is kept for the next SACK.
	trim()
}

// pathSackReader reads PATH SACKs, each of which names the PSNs of one path.
type pathSackReader struct {
	paths  *pathTable
	queue  *sendQueue
	window *multipathWindow
	onAck  ackHandler

	// These are reused from one SACK to the next.
	sack   wire.PathSack
	ranges []sack.Range[sack.PSN]
}

func (r *pathSackReader) onSack(now time.Duration, c wire.Chunk) error {
	s := &r.sack
	if err := s.Parse(c); err != nil {
		return err
	}
	p := r.paths.withID(s.Path)
	if p == nil {
		return nil
	}
	cumulative, highest := wire.Extend(s.Cumulative, r.queue.cumulative), wire.Extend(s.Highest, p.ledger.Next())
	if cumulative >= r.queue.next() || len(s.Blocks) > 0 && highest >= p.ledger.Next() {
		return violation(errNeverSent)
	}
	r.ranges = r.ranges[:0]
	for _, b := range slices.Backward(s.Blocks[:min(len(s.Blocks), maxBlocks)]) {
		r.ranges = append(r.ranges, sack.Range[sack.PSN]{First: highest - sack.PSN(b.End), Last: highest - sack.PSN(b.Start)})
	}
	r.queue.release(cumulative)
	r.onAck(now, p, r.ranges, s.Delay)
	r.window.onSack(s)
	return nil
}

func (r *pathSackReader) onCumulative(_ time.Duration, tsn wire.TSN) error {
	if cumulative := wire.Extend(tsn, r.queue.cumulative); cumulative < r.queue.next() {
		r.queue.release(cumulative)
	}
	return nil
}

// Each transmission has its own PSN, and an acknowledgement is for good.
func (*pathSackReader) ambiguous(*sentChunk) bool { return false }
func (*pathSackReader) mayRenege() bool           { return false }
func (*pathSackReader) onTailProbe(*path) bool    { return false }

func (r *pathSackReader) trim() { r.ranges = nil }
