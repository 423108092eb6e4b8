package assoc

import "github.com/mpsctp/go-mpsctp/retransmit"

const (
	// The times in a row that batches may vanish while single packets arrive:
	// before any batch has arrived, and after.
	maxLossesUnproven = 3
	maxLossesProven   = 12
)

// offloadWatch notices a driver that accepts segmentation offload, and then
// drops the packets.
type offloadWatch struct {
	off, proven bool
	batchLost   bool
	losses      int
}

func (w *offloadWatch) onLoss(t *retransmit.Transmission) { w.batchLost = w.batchLost || t.Batched }

// onDelivery reports whether this has stopped offload.
func (w *offloadWatch) onDelivery(t *retransmit.Transmission) bool {
	switch {
	case t.Batched:
		w.proven, w.batchLost, w.losses = true, false, 0
	case w.batchLost && !w.off:
		w.batchLost = false
		w.losses++
		w.off = w.losses >= maxLossesProven || !w.proven && w.losses >= maxLossesUnproven
		return w.off
	}
	return false
}

// stop has packets sent singly from now on, and reports whether that is news.
func (w *offloadWatch) stop() (wasOn bool) {
	wasOn, w.off = !w.off, true
	return wasOn
}
