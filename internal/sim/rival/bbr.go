package rival

import (
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// BBR is version 1 of BBR, which heeds neither loss nor ECN. Its detector for
// policers and its allowance for bunched acknowledgements are left out.
type BBR struct{}

// New implements congestion.Factory.
func (BBR) New() (congestion.Controller, error) {
	return newPerPath(func(e congestion.PathUp) flow {
		b := &bbr{packet: float64(e.PacketSize), minRTT: e.RTT, minRTTAt: e.Now}
		b.cwnd = initialPackets * b.packet
		return b
	})
}

type bbrMode uint8

const (
	startup bbrMode = iota
	drain
	probeBW
	probeRTT
)

const (
	startupGain  = 2.885
	leastPackets = 4
	minRTTLife   = 10 * time.Second
	probeRTTTime = 200 * time.Millisecond
)

var cycleGains = [...]float64{1.25, 0.75, 1, 1, 1, 1, 1, 1}

type bbr struct {
	mode         bbrMode
	cwnd, packet float64
	rounds       rounds
	// rates holds the highest sample of each of the last rounds.
	rates            [10]congestion.Rate
	minRTT, minRTTAt time.Duration

	fullRate   congestion.Rate
	flatRounds int
	phase      int
	phaseStart time.Duration
	lost       bool
	// probeEnd is zero until probeRTT has emptied the path.
	probeEnd time.Duration
}

func (b *bbr) bandwidth() float64 { return float64(slices.Max(b.rates[:])) }
func (b *bbr) bdp() float64       { return b.bandwidth() * b.minRTT.Seconds() }

func (b *bbr) onAck(a congestion.Ack) {
	b.packet = float64(a.PacketSize)
	if b.mode != probeRTT {
		b.sampleRate(a)
	}
	expired := a.Now-b.minRTTAt > minRTTLife
	if a.RTT > 0 && (a.RTT < b.minRTT || expired) {
		b.minRTT, b.minRTTAt = a.RTT, a.Now
	}
	if expired && b.mode != probeRTT {
		b.mode, b.probeEnd = probeRTT, 0
	}
	b.advanceMode(a)

	gain := 2.0
	if b.mode <= drain {
		gain = startupGain
	}
	b.cwnd += float64(a.Bytes)
	if b.mode != startup {
		b.cwnd = min(b.cwnd, gain*b.bdp()+2*leastPackets*b.packet)
	}
}

func (b *bbr) sampleRate(a congestion.Ack) {
	newRound := b.rounds.advance(a)
	slot := &b.rates[b.rounds.count%len(b.rates)]
	if newRound {
		*slot = 0
	}
	*slot = max(*slot, a.Delivery)
	if !newRound || b.mode != startup {
		return
	}
	b.flatRounds++
	if rate := congestion.Rate(b.bandwidth()); rate >= 1.25*b.fullRate {
		b.fullRate, b.flatRounds = rate, 0
	}
}

func (b *bbr) advanceMode(a congestion.Ack) {
	inFlight := float64(a.InFlight)
	switch {
	case b.mode == startup && b.flatRounds >= 3:
		b.mode = drain
	case b.mode == drain && inFlight <= b.bdp(), b.mode == probeRTT && b.probeEnd > 0 && a.Now > b.probeEnd:
		// The clock stands in for a random choice of phase.
		b.mode, b.minRTTAt = probeBW, a.Now
		b.enterPhase(2+int(a.Now/time.Microsecond)%(len(cycleGains)-2), a.Now)
	case b.mode == probeRTT && b.probeEnd == 0 && inFlight <= leastPackets*b.packet:
		b.probeEnd = a.Now + probeRTTTime
	case b.mode == probeBW && b.phaseOver(a.Now, inFlight+float64(a.Bytes)):
		b.enterPhase((b.phase+1)%len(cycleGains), a.Now)
	}
}

func (b *bbr) enterPhase(phase int, now time.Duration) {
	b.phase, b.phaseStart, b.lost = phase, now, false
}

func (b *bbr) phaseOver(now time.Duration, inFlight float64) bool {
	switch gain, fullLength := cycleGains[b.phase], now-b.phaseStart > b.minRTT; {
	case gain > 1:
		return fullLength && (b.lost || inFlight >= gain*b.bdp())
	case gain < 1:
		return fullLength || inFlight <= b.bdp()
	default:
		return fullLength
	}
}

func (b *bbr) onLoss(l congestion.Loss) {
	b.cwnd, b.lost = max(b.cwnd-float64(l.Bytes), leastPackets*b.packet), true
}

func (*bbr) resize(float64) {}

func (b *bbr) limits() congestion.Limits {
	cwnd, gain := b.cwnd, cycleGains[b.phase]
	rate := b.bandwidth()
	switch b.mode {
	case startup:
		gain, rate = startupGain, max(rate, initialPackets*b.packet/b.minRTT.Seconds())
	case drain:
		gain = 1 / startupGain
	case probeRTT:
		cwnd, gain = leastPackets*b.packet, 1
	case probeBW:
	}
	return congestion.Limits{Window: int(cwnd), Pacing: congestion.Rate(0.99 * gain * rate)}
}
