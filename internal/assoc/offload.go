package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/retransmit"
)

const (
	// The times in a row that batches may vanish while single packets arrive:
	// before any batch has arrived, and after.
	strikesUnproven = 3
	strikesProven   = 12
)

// offloadWatch notices a driver that accepts segmentation offload, and then
// drops the packets.
type offloadWatch struct {
	off, proven bool
	batchLost   bool
	strikes     int
}

func (w *offloadWatch) onLoss(t *retransmit.Transmission) { w.batchLost = w.batchLost || t.Batched }

// onDelivery reports whether offload must be given up.
func (w *offloadWatch) onDelivery(t *retransmit.Transmission) bool {
	switch {
	case t.Batched:
		w.proven, w.batchLost, w.strikes = true, false, 0
	case w.batchLost && !w.off:
		w.batchLost = false
		w.strikes++
		return w.strikes >= strikesProven || !w.proven && w.strikes >= strikesUnproven
	}
	return false
}

// OffloadFailed makes the path on a route send its packets singly from now on.
func (a *Association) OffloadFailed(now time.Duration, on Route) {
	if p := a.paths.onRoute(on); p != nil {
		a.stopOffload(now, p)
	}
}

func (a *Association) stopOffload(now time.Duration, p *path) {
	if !p.offload.off {
		p.offload.off = true
		a.record(now, OffloadStopped, p)
	}
}
