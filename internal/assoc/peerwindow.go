package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	firstPersistWait = 200 * time.Millisecond
	maxPersistWait   = 2 * time.Second
	// standardSpan is the most TSNs that may be outstanding with a standard
	// peer. More would let a stream's 16-bit sequence numbers be mistaken.
	standardSpan = 1<<15 - 1
)

// peerWindow is the sender's view of the peer's buffer (RFC 9260, 6.1 and 6.2.1).
type peerWindow interface {
	rwnd() int
	// admits reports whether the peer has room for a new chunk of up to size
	// bytes. Waiting for room for all of it avoids a dribble of small chunks.
	admits(size int) bool
	onNewChunk()
	// probe asks for news of a closed window, after so many earlier tries.
	probe(now time.Duration, tries int)
	// onSilence reports whether what a path has in flight is unacknowledged only
	// because the peer, which does answer, has no room for it.
	onSilence(p *path) (refused bool)
	// refusalWait returns how long such data rests, if it has been refused before.
	refusalWait(p *path) (time.Duration, bool)
}

// standardWindow probes a closed window with one chunk of data.
type standardWindow struct {
	paths *pathTable
	queue *sendQueue

	size   int
	sackAt time.Duration
	// probeDue lets that chunk through. refusals counts the times in a row that
	// the peer has had no room for it.
	probeDue bool
	refusals int
}

func (w *standardWindow) rwnd() int                { return w.size }
func (w *standardWindow) onNewChunk()              { w.probeDue = false }
func (w *standardWindow) probe(time.Duration, int) { w.probeDue = true }

// onProgress is for a cumulative acknowledgement that has moved.
func (w *standardWindow) onProgress() { w.refusals = 0 }

func (w *standardWindow) onSack(now time.Duration, rwnd uint32) {
	w.size, w.sackAt = clampSize(rwnd), now
}

func (w *standardWindow) admits(size int) bool {
	return w.queue.chunks.Len() < standardSpan && (w.size-w.queue.unackedCost >= stream.Cost(size) || w.probeDue)
}

func (w *standardWindow) onSilence(p *path) bool {
	if !w.refuses(p) {
		return false
	}
	w.refusals++
	return true
}

func (w *standardWindow) refusalWait(p *path) (time.Duration, bool) {
	if w.refusals == 0 || !w.refuses(p) {
		return 0, false
	}
	return backoff(persistWait(w.paths), w.refusals, maxPersistWait), true
}

func (w *standardWindow) refuses(p *path) bool {
	return w.size < w.queue.unackedCost && w.sackAt >= p.ledger.QuietSince()
}

// multipathWindow has a window for each stream too. It probes with a heartbeat,
// so the peer never has to refuse data.
type multipathWindow struct {
	paths      *pathTable
	queue      *sendQueue
	streams    *stream.Set
	heartbeats heartbeats

	size   int
	serial wire.SackSerial
}

func (w *multipathWindow) rwnd() int { return w.size }

func (w *multipathWindow) set(rwnd, streamWindow uint32, backlogs []wire.Backlog) {
	w.size = clampSize(rwnd)
	w.streams.SetPeerWindows(clampSize(streamWindow), backlogs)
}

// onSack ignores one that a slower path has held up: its windows are old news.
func (w *multipathWindow) onSack(s *wire.PathSack) {
	if s.Serial.After(w.serial) {
		w.serial = s.Serial
		w.set(s.Window, s.StreamWindow, s.Backlogs)
	}
}

func (w *multipathWindow) admits(size int) bool {
	room := w.size - w.queue.unackedCost
	return room >= stream.Cost(size) || room > 0 && w.queue.unackedCost == 0
}

func (w *multipathWindow) probe(now time.Duration, tries int) {
	if p := pathmgr.ForControl(w.paths.all, tries); p != nil {
		w.heartbeats.askForSack(now, p)
	}
}

func (*multipathWindow) onNewChunk()                             {}
func (*multipathWindow) onSilence(*path) bool                    { return false }
func (*multipathWindow) refusalWait(*path) (time.Duration, bool) { return 0, false }

// persistWait is the first wait before a closed window is probed.
func persistWait(paths *pathTable) time.Duration { return max(firstPersistWait, 2*paths.longestRTT()) }
