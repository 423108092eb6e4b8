package netsim

import (
	"cmp"
	"time"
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
	Rate  BitRate // zero is unlimited
	Delay time.Duration
	// Jitter is the most that is added to Delay. It keeps the order of packets.
	Jitter time.Duration
	// Queue is the bytes that may wait. Zero is unlimited.
	Queue int
	// Loss is the share of packets lost on the wire, after they have used it.
	Loss float64
	// BurstLength, if above 1, is the mean number of packets lost in a row.
	BurstLength float64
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
	// The packets that were dropped: for a full queue, by chance, and for their
	// size or an outage.
	Overflowed, Lost, Refused int64
	// Waited is the sum of the packets' times in the queue.
	Waited time.Duration
}

// Link is a Stage with a drop-tail queue. Its Shape may be changed at any time.
type Link struct {
	Shape
	LinkStats

	sim         *Sim
	busyUntil   time.Duration
	lastArrival time.Duration
	inBurst     bool
}

// NewLink returns a link that is on no route yet.
func (s *Sim) NewLink(shape Shape) *Link { return &Link{Shape: shape, sim: s} }

// Queued returns the bytes that wait or are being sent.
func (l *Link) Queued() int { return l.Rate.Bytes(max(l.busyUntil-l.sim.now, 0)) }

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
	case l.Queue > 0 && l.Queued() > l.Queue:
		l.Overflowed++
		p.Drop()
		return
	}
	l.busyUntil = max(l.busyUntil, s.now)
	l.Packets, l.Bytes, l.Waited = l.Packets+1, l.Bytes+int64(size), l.Waited+l.busyUntil-s.now
	if l.Rate > 0 {
		l.busyUntil += l.Rate.Time(size)
	}
	if l.loses() {
		l.Lost++
		p.Drop()
		return
	}
	l.lastArrival = max(l.lastArrival, l.busyUntil+l.Delay+l.upTo(l.Jitter))
	if s.chance(l.Duplicate) {
		l.deliver(p.clone())
	}
	l.deliver(p)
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
