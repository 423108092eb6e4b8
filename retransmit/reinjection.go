package retransmit

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/sack"
)

// Reason says why data is reinjected.
type Reason uint8

const (
	// StalledPath means that the data's path has stopped answering. The copy
	// takes the place of the original.
	StalledPath Reason = iota
	// SlowPath means that a copy should arrive first. It races the original.
	SlowPath
	// Redundancy means that the scheduler, or the data's stream, wants it on every path.
	Redundancy
	// Overdue means that the data has taken so long that it stalls the reader.
	// The copy takes the place of the original.
	Overdue
)

// Replaces reports whether the original is given up for the copy.
func (r Reason) Replaces() bool { return r == StalledPath || r == Overdue }

// Chunk describes a chunk that has been sent, and is not acknowledged.
type Chunk struct {
	Size int
	// FirstPath carried it first. LastPath has the transmission whose loss counts.
	FirstPath, LastPath congestion.PathID
	// Reliable is set if it can never be given up, and Abandoned if it has been.
	Reliable, Abandoned bool
	// Everywhere is set if its stream wants a copy on every path.
	Everywhere bool
}

// Outstanding is the sender's chunks.
type Outstanding interface {
	// Span returns the TSNs above the cumulative acknowledgement that are in use.
	Span() sack.Range[sack.TSN]
	// Chunk returns false if the peer has acknowledged the TSN.
	Chunk(sack.TSN) (Chunk, bool)
}

// Reinjection is a run of chunks to be copied onto one path. It is valid until
// the Paths that it came from change.
type Reinjection struct {
	Reason Reason

	from, to *Path // Redundancy has no from
	now      time.Duration
	gain     gain
	// sentBy is when overdue data was sent, at the latest.
	sentBy time.Duration
	// some limits Redundancy to the chunks that are wanted Everywhere.
	some bool
}

// To returns the path that takes the copies.
func (r *Reinjection) To() congestion.PathID { return r.to.ID }

// Chunks offers each chunk that is worth a copy to take, oldest first, until take
// returns false. That chunk is offered again by the next call; the others are not.
// Only a chunk whose copy Replaces it can be too large for the new path.
func (r *Reinjection) Chunks(chunks Outstanding, take func(sack.TSN) bool) {
	if r.Reason == Redundancy {
		r.notYetCarried(chunks, take)
		return
	}
	ledger, cursor := r.from.Ledger, r.cursor()
	for *cursor = max(*cursor, ledger.Oldest()); *cursor < ledger.Next(); *cursor++ {
		t, sentAt, inFlight := ledger.Pending(*cursor)
		if !inFlight {
			continue
		}
		if r.Reason == Overdue && sentAt > r.sentBy {
			return
		}
		if c, ok := chunks.Chunk(t.TSN); ok && r.wants(c, sentAt) && !take(t.TSN) {
			return
		}
	}
}

func (r *Reinjection) wants(c Chunk, sentAt time.Duration) bool {
	if c.LastPath != r.from.ID { // another path has taken it over already
		return false
	}
	return r.Reason.Replaces() || r.gain.covers(r.now-sentAt) && c.Reliable && c.Size <= r.to.MaxChunk
}

func (r *Reinjection) notYetCarried(chunks Outstanding, take func(sack.TSN) bool) {
	span, cursor := chunks.Span(), &r.to.Ledger.searched.redundant
	for *cursor = max(*cursor, span.First); *cursor <= span.Last; *cursor++ {
		c, ok := chunks.Chunk(*cursor)
		wanted := ok && (c.Everywhere || !r.some) && !c.Abandoned && c.FirstPath != r.to.ID && c.LastPath != r.to.ID && c.Size <= r.to.MaxChunk
		if wanted && !take(*cursor) {
			return
		}
	}
}

// cursors say how far the searches for chunks to reinject have come. They move
// only forward, so that a search looks at a chunk once.
type cursors struct {
	// urgent, for stalled or overdue data, and slow are among this path's PSNs, for
	// other paths to copy from. slow is by the other path's id, since each has its
	// own chance to be faster.
	urgent sack.PSN
	slow   []sack.PSN
	// redundant is among the TSNs, for this path to copy.
	redundant sack.TSN
}

// MarkStalled notes that the path has stalled anew. All that it has in flight
// may be reinjected, even what was looked at in an earlier stall.
func (l *Ledger) MarkStalled() { l.searched.urgent = 0 }

func (r *Reinjection) cursor() *sack.PSN {
	searched := &r.from.Ledger.searched
	if r.Reason.Replaces() {
		return &searched.urgent
	}
	for len(searched.slow) <= int(r.to.ID) {
		searched.slow = append(searched.slow, 0)
	}
	return &searched.slow[r.to.ID]
}

func (r *Reinjection) exhausted() bool { return *r.cursor() >= r.from.Ledger.Next() }
