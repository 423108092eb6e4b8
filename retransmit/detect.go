package retransmit

import (
	"time"

	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// missingReports is how many packets after a hole one must be whose arrival
	// shows it lost (RFC 9260, 7.2.4). Packets are counted rather than SACKs, so
	// that it does not matter how many of them one SACK covers.
	missingReports = 3
	// calmRecoveries is how many real losses undo a widened reordering window.
	calmRecoveries = 16
	// memory is how many round trips a loss is remembered for, in case its
	// acknowledgement is only late. maxRemembered bounds their number.
	memory        = 8
	maxRemembered = 1 << 14
)

// detector is the state of RACK (RFC 8985, 6.2).
type detector struct {
	stopped      bool
	newestPacket uint64
	newestRTT    time.Duration

	reordered  bool
	widenings  int
	widenedAt  time.Duration
	recoveries int
	// recoveredAt is when the last episode of loss began.
	recoveredAt time.Duration
	// afterLoss follows the last PSN to be lost.
	afterLoss sack.PSN
}

func (l *Ledger) noteDelivery(e *entry, elapsed time.Duration) {
	switch {
	case e.Ambiguous && elapsed < l.RTT.Min():
		// It was the original that arrived, so the holes are only on their way.
		l.newestRTT = max(l.newestRTT, l.RTT.Bound())
	case e.packet >= l.newestPacket:
		l.newestPacket, l.newestRTT = e.packet, elapsed
	}
}

func (d *detector) noteReordering(now time.Duration, spurious bool, rtt time.Duration) {
	d.reordered = true
	if spurious {
		d.recoveries = 0
		if now-d.widenedAt >= rtt {
			d.widenings, d.widenedAt = min(d.widenings+1, 16), now
		}
	}
}

// reorderWindow is how long a hole may outlast the packets sent after it.
func (l *Ledger) reorderWindow() time.Duration {
	if !l.reordered {
		return l.RTT.Min() / 16
	}
	step := max(l.RTT.Min()/4, granularity)
	return min(step*time.Duration(1+l.widenings), max(l.RTT.Smoothed(), step))
}

// StopDetecting leaves it to the caller to decide what is lost.
func (l *Ledger) StopDetecting() { l.stopped = true }

// LossTime returns when the oldest hole will count as lost, if there is one.
func (l *Ledger) LossTime() (at time.Duration, ok bool) {
	if l.declared == l.holes.Len() || l.stopped {
		return 0, false
	}
	return l.holes.At(l.declared).sentAt + l.newestRTT + l.reorderWindow(), true
}

// Detect reports the holes whose time has run out.
func (l *Ledger) Detect(now time.Duration, out *Outcome) {
	out.reset()
	l.detectLosses(now, out)
}

func (l *Ledger) detectLosses(now time.Duration, out *Outcome) {
	for at, ok := l.LossTime(); ok; at, ok = l.LossTime() {
		reportedMissing := !l.reordered && l.holes.At(l.declared).packet+missingReports <= l.newestPacket
		if now < at && !reportedMissing {
			break
		}
		l.declareNext(out)
	}
	if out.LostBytes > 0 && out.LostSentAt > l.recoveredAt {
		l.recoveredAt = now
		l.recoveries++
		if l.recoveries >= calmRecoveries {
			l.recoveries, l.widenings = 0, 0
		}
	}
	l.forgetOldLosses(now - memory*l.RTT.Bound())
}

// LoseAll gives up everything in flight, after a timeout or with the path.
func (l *Ledger) LoseAll(out *Outcome) {
	out.reset()
	for l.ahead.Len() > 0 {
		if e := l.ahead.Pop(); e.Size > 0 {
			l.holes.Push(e)
		}
	}
	for l.declared < l.holes.Len() {
		l.declareNext(out)
	}
	l.forgetOldLosses(0)
}

func (l *Ledger) declareNext(out *Outcome) {
	e := l.holes.At(l.declared)
	l.declared++
	l.inFlight -= int(e.Size)
	out.Lost = append(out.Lost, e.Transmission)
	out.LostBytes += int(e.Size)
	out.LostSentAt = e.sentAt
	if e.psn != l.afterLoss {
		out.LostRuns++
	}
	l.afterLoss = e.psn + 1
}

func (l *Ledger) forgetOldLosses(sentBefore time.Duration) {
	for l.declared > maxRemembered || l.declared > 0 && l.holes.Front().sentAt < sentBefore {
		l.holes.Drop()
		l.declared--
	}
}
