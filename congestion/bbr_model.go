package congestion

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// minRound keeps rounds long enough to measure on a very short path.
	minRound = 4 * time.Millisecond
	// slack covers late timers and delayed acknowledgements.
	slack = 2 * time.Millisecond
	// extraPackets are kept in flight on top of the BDP. They weigh more in a
	// small flow, so flows that share a queue drift toward equal rates.
	extraPackets = 3
	// longQueue is the most that a link which has slowed is left to hold, unless
	// the round trip is longer.
	longQueue = 100 * time.Millisecond
)

// model is what BBR has measured of one path.
type model struct {
	packet float64
	srtt   time.Duration

	// bandwidth is the highest of the rates, each of which is the highest delivery
	// rate of one baseRTT. However long a freeze is, it ends only one of them.
	bandwidth Rate
	rates     [6]Rate // the newest first
	rateUntil time.Duration
	// peak is the highest bandwidth since the last rttProbe.
	peak Rate
	// recent is the bytes that were delivered in about the last horizon.
	recent   float64
	recentAt time.Duration

	// baseRTT is the round trip without a queue of the path's own: what the last
	// rttProbe found, or any round's mean since then that was lower.
	baseRTT time.Duration
	// jitter is how far the round trip usually falls from one sample to the next.
	// A queue cannot drain so fast, but bunched acknowledgements look like that.
	jitter    time.Duration
	lowestRTT time.Duration

	current, previous round
}

// round sums up a round trip of acknowledgements. They are for the data that
// was sent during the round before.
type round struct {
	start, sentFrom    time.Duration
	acked, lost        float64
	lossRuns           int
	marked, appLimited bool
	rtts               meanRTT
	lastRTT, steepest  time.Duration
	bandwidthBefore    Rate

	// The rest is set at the round's end. growth is the factor by which the
	// bandwidth rose.
	rtt    time.Duration
	rate   Rate
	growth float64
}

// meanRTT weighs each sample by the bytes that it stands for.
type meanRTT struct{ sum, bytes float64 }

func (m *meanRTT) add(a Ack) {
	bytes := float64(a.Bytes + a.Spurious)
	m.sum, m.bytes = m.sum+bytes*float64(a.RTT), m.bytes+bytes
}

func (m *meanRTT) mean() time.Duration { return time.Duration(m.sum / max(m.bytes, 1)) }

func newModel(e PathUp) model {
	return model{
		packet: float64(e.PacketSize), srtt: e.RTT, baseRTT: e.RTT, lowestRTT: e.RTT,
		current: round{start: e.Now, sentFrom: e.Now, lastRTT: e.RTT},
	}
}

func (m *model) observe(a Ack) {
	r := &m.current
	m.packet, m.srtt = float64(a.PacketSize), a.SmoothedRTT
	r.acked += float64(a.Bytes + a.Spurious)
	r.lost = max(r.lost-float64(a.Spurious), 0)
	r.appLimited = r.appLimited || a.AppLimited
	if a.Now >= m.rateUntil && !a.AppLimited { // an unused path forgets nothing
		m.bandwidth, m.rateUntil = slices.Max(m.rates[:]), a.Now+max(m.baseRTT, minRound)
		copy(m.rates[1:], m.rates[:])
		m.rates[0] = 0
	}
	m.rates[0], m.bandwidth = max(m.rates[0], a.Delivery), max(m.bandwidth, a.Delivery)
	m.peak = max(m.peak, m.bandwidth)
	m.recent *= math.Exp(float64(m.recentAt-a.Now) / float64(m.horizon()))
	m.recent, m.recentAt = m.recent+float64(a.Bytes+a.Spurious), a.Now
	if a.RTT > 0 {
		r.rtts.add(a)
		r.steepest, r.lastRTT = max(r.steepest, r.lastRTT-a.RTT), a.RTT
		m.lowestRTT = min(m.lowestRTT, a.RTT)
	}
}

func (m *model) roundOver(a Ack, hurry bool) bool {
	return a.SentAt >= m.current.start && (hurry || a.Now-m.current.start >= minRound)
}

// endRound begins the next round, and returns the one that has ended.
func (m *model) endRound(now time.Duration) round {
	r := m.current
	r.rtt, r.rate = cmp.Or(r.rtts.mean(), m.srtt), rateOf(r.acked, now-r.start)
	r.growth = float64(m.bandwidth / max(r.bandwidthBefore, 1))
	m.baseRTT = min(m.baseRTT, r.rtt)
	m.jitter = min(m.jitter+(min(r.steepest, m.baseRTT)-m.jitter)/8, m.baseRTT)
	m.previous, m.current = r, round{start: now, sentFrom: r.start, lastRTT: r.lastRTT, bandwidthBefore: m.bandwidth}
	return r
}

// limitBandwidth forgets the rates above one that has proved to be the most.
func (m *model) limitBandwidth(most Rate) {
	for i, rate := range m.rates {
		m.rates[i] = min(rate, most)
	}
	m.bandwidth, m.peak = min(m.bandwidth, most), min(m.peak, most)
}

func (m *model) restorePeak() { m.rates[0], m.bandwidth = m.peak, m.peak }

// headroom is the queueing delay that a gain allows for. An uneven link needs more
// to stay busy.
func (m *model) headroom(gain float64) time.Duration {
	return max(scale(m.baseRTT, gain-1), 2*m.jitter) + slack + slack>>m.remoteness()
}

// target is the queueing delay that a full path keeps.
func (m *model) target() time.Duration { return m.headroom(leastGain) + m.timeFor(extraPackets) }

// queued reports whether a round trip shows any queue.
func (m *model) queued(rtt time.Duration) bool {
	return rtt > m.baseRTT+m.jitter+max(m.baseRTT/16, 2*slack, m.timeFor(2))
}

// overfull reports whether it shows far more than the path aims at.
func (m *model) overfull(rtt time.Duration) bool { return rtt > m.baseRTT+2*m.target() }

// noise is how far two measurements of the same baseRTT may differ.
func (m *model) noise() time.Duration { return max(m.baseRTT/16, slack) + m.jitter }

// uneven reports whether the link's delay is so erratic that a rise may be chance.
func (m *model) uneven() bool { return m.jitter > m.baseRTT/8 }

func (m *model) horizon() time.Duration { return m.baseRTT + max(m.baseRTT, longQueue) }

// trusted returns what the link can be expected to deliver within the horizon. Once
// its queue is half that long, the bandwidth is no guide: that is a maximum, and
// outlasts the start of a fade.
func (m *model) trusted() float64 {
	if m.current.lastRTT <= (m.baseRTT+m.horizon())/2 {
		return math.Inf(1)
	}
	return m.recent + minPackets*m.packet
}

func (m *model) timeFor(packets float64) time.Duration {
	return scale(time.Second, packets*m.packet/max(float64(m.bandwidth), m.packet))
}

// remoteness is zero toward a peer on the same machine or switch. The limit is then
// the processor, which does less for each byte of a large send, and whose pauses count
// for more than the link. Linux sizes its TCP bursts by the round trip too.
func (m *model) remoteness() int { return int(min(m.lowestRTT/(256*time.Microsecond), 63)) }

func (m *model) leastBurst() int { return 64 << 10 >> m.remoteness() }

// sackWorth is about the most that one SACK frees.
func (m *model) sackWorth() int {
	const longest, largest = 5 * time.Millisecond, 64 << 10
	return int(min(m.bandwidth.during(min(m.lowestRTT/5, longest)), largest))
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
