package congestion

import (
	"cmp"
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
	m.jitter += (min(r.steepest, m.baseRTT) - m.jitter) / 8
	m.previous, m.current = r, round{start: now, sentFrom: r.start, lastRTT: r.lastRTT, bandwidthBefore: m.bandwidth}
	return r
}

// limitBandwidth forgets the rates above one that has proved to be the most.
func (m *model) limitBandwidth(most Rate) {
	for i, rate := range m.rates {
		m.rates[i] = min(rate, most)
	}
	m.bandwidth = min(m.bandwidth, most)
}

// headroom is the queueing delay that a gain allows for. An uneven link needs more
// to stay busy.
func (m *model) headroom(gain float64) time.Duration {
	return max(scale(m.baseRTT, gain-1), 2*m.jitter) + slack
}

// target is the queueing delay that a full path keeps.
func (m *model) target() time.Duration { return m.headroom(leastGain) + m.timeFor(extraPackets) }

// queued reports whether a round trip shows any queue.
func (m *model) queued(rtt time.Duration) bool {
	return rtt > m.baseRTT+m.jitter+max(m.baseRTT/16, 2*slack, m.timeFor(2))
}

// overfull reports whether it shows far more than the path aims at.
func (m *model) overfull(rtt time.Duration) bool { return rtt > m.baseRTT+2*m.target() }

func (m *model) timeFor(packets float64) time.Duration {
	return scale(time.Second, packets*m.packet/max(float64(m.bandwidth), m.packet))
}

// burst is large toward a peer on the same machine or switch. The limit is then
// the processor, which does less for each byte of a large send. Linux sizes its
// TCP bursts by the round trip too.
func (m *model) burst() int {
	const largest, halving = 64 << 10, 256 * time.Microsecond
	return largest >> (m.lowestRTT / halving)
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
