package rival

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// Reno is the congestion control of RFC 5681, without pacing, ECN or undo, as the
// theses' baselines had it. Sizes are in packets.
type Reno struct {
	// Tahoe begins again with slow start after every loss.
	Tahoe bool
	// Window, unless zero, is the receiver's window.
	Window float64
	// Threshold, unless zero, is the first ssthresh.
	Threshold float64
}

// leastThreshold is also the first cwnd.
const leastThreshold = 2

// New implements congestion.Factory.
func (r Reno) New() (congestion.Controller, error) {
	return newPerPath(func(e congestion.PathUp) flow {
		return &reno{
			tahoe: r.Tahoe, rwnd: cmp.Or(r.Window, math.MaxUint16), packet: float64(e.PacketSize),
			cwnd: leastThreshold, ssthresh: cmp.Or(r.Threshold, math.MaxUint16), reducedAt: -1,
		}
	})
}

type reno struct {
	tahoe                        bool
	cwnd, ssthresh, rwnd, packet float64
	reducedAt                    time.Duration
}

func (r *reno) onAck(a congestion.Ack) {
	r.packet = float64(a.PacketSize)
	switch acked := float64(a.Bytes) / r.packet; {
	case a.SentAt <= r.reducedAt || a.AppLimited:
	case r.cwnd < r.ssthresh:
		r.cwnd += min(acked, 1)
	default:
		r.cwnd += acked / r.cwnd
	}
	r.cwnd = min(r.cwnd, r.rwnd)
}

func (r *reno) onLoss(l congestion.Loss) {
	if l.SentAt <= r.reducedAt && !l.Timeout {
		return
	}
	r.ssthresh, r.reducedAt = max(r.cwnd/2, leastThreshold), l.Now
	r.cwnd = r.ssthresh
	if r.tahoe || l.Timeout {
		r.cwnd = 1
	}
}

func (r *reno) resize(scale float64) { r.cwnd = max(r.cwnd*scale, min(r.cwnd, leastThreshold)) }

// limits rounds down, since a sender may overrun its window by a packet.
func (r *reno) limits() congestion.Limits {
	return congestion.Limits{Window: int(max(math.Floor(r.cwnd), 1) * r.packet), Threshold: int(r.ssthresh * r.packet)}
}
