package congestion

import (
	"math"
	"time"
)

const (
	// minRound keeps rounds long enough to measure on a very short path.
	minRound = 4 * time.Millisecond
	// lossMemory is the number of packets that random loss is averaged over.
	lossMemory = 1000
	// maxCompensation bounds what is sent extra to make up for random loss, in
	// case the loss is a shallow queue's after all.
	maxCompensation = 0.1
)

// model is what BBR has measured of one path.
type model struct {
	packet float64

	// bandwidth is the highest delivery rate of this probing cycle and the
	// last, unless a queue or a loss has shown that to be too much.
	bandwidth, cycleBandwidth Rate
	probedAt                  time.Duration
	// peak is the most that the bottleneck is known to carry, however much of
	// that other traffic has taken.
	peak Rate

	minRTT, minRTTSeen time.Duration
	srtt               time.Duration
	// nearest is the lowest round trip ever.
	lowestRTT time.Duration
	// earlierMinRTT is a past value of minRTT. If minRTT falls far below it, it
	// included other traffic's queue.
	earlierMinRTT time.Duration
	// maxRTT is the highest of late.
	maxRTT time.Duration
	// jitter is the usual spread of round trips that is not queueing.
	jitter time.Duration

	// The decaying totals of rounds in which loss cannot have been congestion.
	baselineSent, baselineLost float64

	current, previous round
}

// round sums up a round trip of acknowledgements. They are for the data that
// was sent during the round before.
type round struct {
	start, sentFrom time.Duration
	sentIn          phase
	pacedAt         Rate

	acked, lost     float64
	maxInFlight     float64
	minRTT, lastRTT time.Duration
	maxRTT, rttSum  time.Duration
	samples         int
	// swing is the most that the RTT fell from one sample to the next.
	swing      time.Duration
	appLimited bool

	// The rest is set at the round's end. growth is the factor by which the
	// bandwidth rose.
	rate            Rate
	growth          float64
	bandwidthBefore Rate
	// standing says that a queue lasted the whole round.
	standing bool
	// congested says that more was lost than chance explains.
	congested bool
	// overflowed says that there was loss, and that the queue was at its highest.
	overflowed bool
}

func (r *round) meanRTT() time.Duration {
	if r.samples == 0 {
		return r.lastRTT
	}
	return r.rttSum / time.Duration(r.samples)
}

func newModel(e PathUp) model {
	return model{
		packet:     float64(e.PacketSize),
		minRTT:     e.RTT,
		lowestRTT:  e.RTT,
		minRTTSeen: e.Now,
		srtt:       e.RTT,
		current:    round{start: e.Now, sentFrom: e.Now},
	}
}

func (m *model) observe(a Ack) {
	r := &m.current
	m.packet, m.srtt = float64(a.PacketSize), a.SmoothedRTT
	r.acked += float64(a.Bytes + a.Spurious)
	r.lost = max(r.lost-float64(a.Spurious), 0)
	r.maxInFlight = max(r.maxInFlight, float64(a.InFlight+a.Bytes))
	r.appLimited = r.appLimited || a.AppLimited
	m.cycleBandwidth = max(m.cycleBandwidth, a.Delivery)
	m.bandwidth, m.peak = max(m.bandwidth, a.Delivery), max(m.peak, a.Delivery)
	if a.RTT == 0 {
		return
	}
	if r.minRTT == 0 || a.RTT < r.minRTT {
		r.minRTT = a.RTT
	}
	r.rttSum, r.samples, r.maxRTT = r.rttSum+a.RTT, r.samples+1, max(r.maxRTT, a.RTT)
	r.swing, r.lastRTT = max(r.swing, r.lastRTT-a.RTT), a.RTT
	m.minRTT, m.lowestRTT = min(m.minRTT, a.RTT), min(m.lowestRTT, a.RTT)
	if m.earlierMinRTT == 0 {
		m.earlierMinRTT = m.minRTT
	}
	if a.RTT <= m.baseRTT()+m.ownQueue() {
		m.minRTTSeen = a.Now
	}
}

func (m *model) roundOver(a Ack, inStartup bool) bool {
	return a.SentAt >= m.current.start && (inStartup || a.Now-m.current.start >= minRound)
}

// endRound judges the round, updates the model, and begins the next, whose data
// went out in the given phase and at the given pace.
func (m *model) endRound(a Ack, pacing Rate, in phase) round {
	r := m.current
	if r.minRTT == 0 {
		r.minRTT, r.lastRTT = m.srtt, m.srtt
	}
	length := a.Now - r.start
	r.rate = rateOf(r.acked, length)
	r.standing = r.minRTT > m.baseRTT()+m.ownQueue()
	r.congested = m.excessLoss(r, 0.02, 2)
	r.growth = float64(m.bandwidth) / max(float64(r.bandwidthBefore), 1)
	m.jitter += (r.swing - m.jitter) / 8

	m.maxRTT = max(r.maxRTT, m.maxRTT-(m.maxRTT-r.maxRTT)/64)
	depth := m.maxRTT - m.minRTT
	full := depth > 2*slack && r.meanRTT() > m.maxRTT-depth/4
	r.overflowed = full && m.excessLoss(r, 0, 0) && (m.randomLoss() < negligibleLoss || r.congested)

	if !r.standing && !full && r.sentIn != probeUp && (r.sentIn != startup || !r.congested) {
		m.learnLoss(r)
	}
	// A full path that delivers less than it is sent shows its true bandwidth.
	overfull := r.standing && rateOf(r.acked+r.lost, length) < 0.95*r.pacedAt
	if (overfull || r.congested) && !r.appLimited && r.sentIn != probeRTT && in != probeRTT {
		m.bandwidth = min(m.bandwidth, max(r.rate, m.previous.rate))
		m.cycleBandwidth = min(m.cycleBandwidth, m.bandwidth)
	}
	m.previous = r
	m.current = round{start: a.Now, sentFrom: r.start, sentIn: in, pacedAt: pacing, lastRTT: r.lastRTT, bandwidthBefore: m.bandwidth}
	return r
}

// beginCycle forgets the bandwidth of the cycle before last, unless the path
// has not been tried since.
func (m *model) beginCycle(now time.Duration, appLimited bool) {
	m.probedAt = now
	if !appLimited && m.cycleBandwidth > 0 {
		m.bandwidth, m.cycleBandwidth = m.cycleBandwidth, 0
		m.current.bandwidthBefore = m.bandwidth
	}
}

func (m *model) learnLoss(r round) {
	sent := r.acked + r.lost
	keep := math.Exp(-sent / (lossMemory * m.packet))
	keep = max(keep, 0.75) // one round of a fast path must not erase the rest
	m.baselineSent = m.baselineSent*keep + sent
	m.baselineLost = m.baselineLost*keep + r.lost
}

// randomLoss returns the share of data that is lost when there is no queue.
func (m *model) randomLoss() float64 { return m.baselineLost / max(m.baselineSent, 1) }

// excessLoss reports whether a round lost more than the random loss would by
// three standard deviations, plus a share and a number of packets.
func (m *model) excessLoss(r round, share, packets float64) bool {
	sent := (r.acked + r.lost) / m.packet
	expected := sent * m.randomLoss()
	if r.sentIn == startup { // too little is known yet to rule out a lossy link
		expected = max(expected, sent*maxCompensation)
	}
	return r.lost/m.packet > expected+3*math.Sqrt(expected)+share*sent+packets
}

// sendRate is the rate to send at so that the bandwidth arrives despite random
// loss. It makes up for a little less than the whole loss, so that any loss
// which the extra data causes dies away.
func (m *model) sendRate() Rate {
	rate := m.bandwidth / Rate(1-0.8*min(m.randomLoss(), maxCompensation))
	return max(rate, rateOf(2*m.packet, m.baseRTT()+slack))
}

// burst is large toward a peer on the same machine or switch. The limit is then
// the processor, which does less for each byte of a large send. Linux sizes its
// TCP bursts by the round trip too.
func (m *model) burst() int {
	const largest, halving = 64 << 10, 256 * time.Microsecond
	return largest >> (m.lowestRTT / halving)
}

// baseRTT is the round trip of an empty path.
func (m *model) baseRTT() time.Duration { return m.minRTT + 2*m.jitter }

// ownQueue is the queueing that is tolerated: enough to keep a link busy.
func (m *model) ownQueue() time.Duration {
	return max(m.minRTT/8, 2*slack, m.timeFor(3, m.peak))
}

// foreignQueue is the queueing delay which, if it remains after this path has
// drained its own data, must be other traffic's.
func (m *model) foreignQueue() time.Duration {
	return max(m.minRTT/4, 10*time.Millisecond, m.timeFor(minPackets+1, m.peak))
}

func (m *model) timeFor(packets float64, rate Rate) time.Duration {
	return time.Duration(packets * m.packet / max(float64(rate), m.packet) * float64(time.Second))
}

func (m *model) queueBuilt(a Ack) bool { return m.queueBuiltBy(a.RTT) }

func (m *model) queueBuiltBy(rtt time.Duration) bool { return rtt > m.baseRTT()+m.ownQueue() }
