package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/sack"
)

// progressWatch notices that data no longer gets through, though paths answer
// heartbeats and so count as active. That happens where only small packets pass.
type progressWatch struct {
	// cumulative is the acknowledgement that the sender is stuck at.
	cumulative sack.TSN
	setbackAt  time.Duration
	stuckFor   time.Duration
}

// onSetback takes a timeout or a refused send. The time between two counts only as
// far as the sender's own timers explain it: the rest was an outage, which has its
// own limit.
func (w *progressWatch) onSetback(now time.Duration, cumulative sack.TSN) {
	if cumulative == w.cumulative {
		w.stuckFor += min(now-w.setbackAt, maxRTO)
	} else {
		w.cumulative, w.stuckFor = cumulative, 0
	}
	w.setbackAt = now
}

func (w *progressWatch) reset() { *w = progressWatch{} }
