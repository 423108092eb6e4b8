package netsim

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// BitRate is a speed in bits per second.
type BitRate float64

// Units of BitRate.
const (
	Kbit BitRate = 1e3
	Mbit BitRate = 1e6
)

// Bytes returns how many bytes pass in d.
func (r BitRate) Bytes(d time.Duration) int { return int(float64(r) / 8 * d.Seconds()) }

// Time returns how long bytes take.
func (r BitRate) Time(bytes int) time.Duration {
	return time.Duration(float64(bytes) * 8 / float64(r) * float64(time.Second))
}

// RateOf returns the rate of bytes in d.
func RateOf(bytes int64, d time.Duration) BitRate { return BitRate(float64(bytes) * 8 / d.Seconds()) }

const defaultMTU = 1500

// Shape describes one direction of a link. Sizes include IP and UDP headers.
// The zero value passes everything at once.
type Shape struct {
	Rate BitRate // zero is unlimited
	// Trace, unless nil, takes the place of Rate. It plays from TraceStart on.
	Trace      *Trace
	TraceStart time.Duration
	// Bucket, unless zero, makes the link a policer. It passes Rate, and bursts of
	// so many bytes, without a queue, and drops the rest.
	Bucket int
	Delay  time.Duration
	// Batch, unless zero, is the interval at which packets arrive together, as
	// over a radio.
	Batch time.Duration
	// Jitter is the most that is added to Delay. It keeps the order of packets.
	Jitter time.Duration
	// Queue is the bytes that may wait. Zero is unlimited.
	Queue int
	// CoDel marks the packets that allow it when the queue stays long, and drops
	// the others (RFC 8289).
	CoDel bool
	// Loss is the share of packets lost on the wire, after they have used it.
	Loss float64
	// BurstLength, if above 1, is the mean number of packets lost in a row.
	BurstLength float64
	// BurstTime, unless zero, is instead the mean time for which a burst of loss
	// lasts, however few packets come.
	BurstTime time.Duration
	// Reorder is the share of packets that are held back, by up to ReorderDelay.
	Reorder      float64
	ReorderDelay time.Duration
	// Duplicate and Corrupt are shares of packets. Corruption flips one bit.
	Duplicate, Corrupt float64
	MTU                int // zero is 1,500
	Down               bool
}

// LinkStats are a link's totals.
type LinkStats struct {
	// Packets and Bytes are what the queue took in.
	Packets, Bytes int64
	// The packets that were dropped: by the queue or the policer, by chance, and
	// for their size or an outage.
	Overflowed, Lost, Refused int64
	// Marked counts the packets that CoDel has marked.
	Marked int64
	// Waited is the sum of the packets' times in the queue.
	Waited time.Duration
}

// Link is a Stage with a queue. Its Shape may be changed at any time.
type Link struct {
	Shape
	LinkStats

	sim               *Sim
	busyUntil, thawAt time.Duration
	// traceUsed is how many of the Trace's bytes have been taken, or have passed.
	traceUsed   int64
	codel       codel
	lastArrival time.Duration
	lossDrawnAt time.Duration
	inBurst     bool
}

// NewLink returns a link that is on no route yet.
func (s *Sim) NewLink(shape Shape) *Link { return &Link{Shape: shape, sim: s} }

// Queued returns the bytes that wait or are being sent.
func (l *Link) Queued() int {
	start := max(l.sim.now, l.thawAt)
	if l.Trace != nil {
		return int(max(l.traceUsed-l.Trace.Bytes(start+l.TraceStart), 0))
	}
	return l.Rate.Bytes(max(l.busyUntil-start, 0))
}

// Freeze stops the link for a time, once it has sent what it holds, as at a
// handover. The queue fills meanwhile, and is delivered late.
func (l *Link) Freeze(d time.Duration) {
	l.thawAt = max(l.busyUntil, l.sim.now) + d
	l.busyUntil = l.thawAt
}

// MeanWait returns the mean time that a packet has spent in the queue.
func (l *Link) MeanWait() time.Duration { return l.Waited / time.Duration(max(l.Packets, 1)) }

// Carry implements Stage.
func (l *Link) Carry(p *Packet) {
	s, size := l.sim, p.Size()
	switch {
	case l.Down || size > cmp.Or(l.MTU, defaultMTU):
		l.Refused++
		p.Drop()
		return
	case !l.admits(p):
		l.Overflowed++
		p.Drop()
		return
	}
	l.Packets, l.Bytes = l.Packets+1, l.Bytes+int64(size)
	sent := l.transmit(size)
	if l.loses() {
		l.Lost++
		p.Drop()
		return
	}
	arrival := sent + l.Delay + l.upTo(l.Jitter)
	if l.Batch > 0 {
		arrival += l.Batch - arrival%l.Batch
	}
	l.lastArrival = max(l.lastArrival, arrival)
	if s.chance(l.Duplicate) {
		l.deliver(p.clone())
	}
	l.deliver(p)
}

// admits may mark the packet.
func (l *Link) admits(p *Packet) bool {
	if room := cmp.Or(l.Bucket, l.Queue); room > 0 && l.Queued() > room { // a bucket empties as a queue would fill
		return false
	}
	leaves := max(l.busyUntil, l.sim.now)
	if !l.CoDel || !l.codel.signals(leaves, leaves-l.sim.now) {
		return true
	}
	if p.ECN == wire.NotECT {
		return false
	}
	p.ECN = wire.CE
	l.Marked++
	return true
}

// transmit returns when a packet's last byte has been sent.
func (l *Link) transmit(size int) time.Duration {
	now := l.sim.now
	start := max(l.busyUntil, now)
	switch {
	case l.Trace != nil:
		l.traceUsed = max(l.traceUsed, l.Trace.Bytes(max(now, l.thawAt)+l.TraceStart)) + int64(size)
		l.busyUntil = l.Trace.timeOf(l.traceUsed) - l.TraceStart
	case l.Rate > 0:
		l.busyUntil = start + l.Rate.Time(size)
	default:
		l.busyUntil = start
	}
	if l.Bucket > 0 {
		return max(now, l.thawAt)
	}
	l.Waited += start - now
	return l.busyUntil
}

func (l *Link) deliver(p *Packet) {
	s, arrival := l.sim, l.lastArrival
	if s.chance(l.Reorder) {
		arrival += l.upTo(l.ReorderDelay)
	}
	if s.chance(l.Corrupt) && len(p.Data) > 0 {
		p.Data[s.Rand.IntN(len(p.Data))] ^= 1 << s.Rand.IntN(8)
	}
	p.ForwardAt(arrival)
}

// loses follows Gilbert's model of two states, with Loss as the mean.
func (l *Link) loses() bool {
	switch {
	case l.BurstTime > 0 && l.Loss < 1:
		memory := math.Exp(-(l.busyUntil - l.lossDrawnAt).Seconds() / l.BurstTime.Seconds() / (1 - l.Loss))
		chance := l.Loss * (1 - memory)
		if l.inBurst {
			chance += memory
		}
		l.inBurst, l.lossDrawnAt = l.sim.chance(chance), l.busyUntil
	case l.BurstLength <= 1 || l.Loss >= 1:
		return l.sim.chance(l.Loss)
	case l.inBurst:
		l.inBurst = !l.sim.chance(1 / l.BurstLength)
	default:
		l.inBurst = l.sim.chance(l.Loss / (1 - l.Loss) / l.BurstLength)
	}
	return l.inBurst
}

func (l *Link) upTo(d time.Duration) time.Duration {
	if d <= 0 {
		return 0
	}
	return time.Duration(l.sim.Rand.Int64N(int64(d)))
}

// Duplex is the two directions of a link between a client and a server.
type Duplex struct{ Up, Down *Link }

// NewDuplex returns a link with the same shape both ways.
func (s *Sim) NewDuplex(shape Shape) Duplex { return Duplex{s.NewLink(shape), s.NewLink(shape)} }

// Change alters both directions.
func (d Duplex) Change(f func(*Shape)) {
	f(&d.Up.Shape)
	f(&d.Down.Shape)
}

// SetDown begins or ends an outage of both directions.
func (d Duplex) SetDown(down bool) { d.Change(func(s *Shape) { s.Down = down }) }
