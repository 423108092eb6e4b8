package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	ethernetMTU       = 1500
	udpOverIPv4       = 28
	udpOverIPv6       = 48
	mtuPrecision      = 16
	firstRaiseWait    = 10 * time.Second
	maxRaiseWait      = 10 * time.Minute // RFC 8899, 5.1.1
	suspiciousLosses  = 8
	strikesToRuleOut  = 4
	strikesToHoldBack = 2
	// strikesToShrink is so high that 20% of loss each way reaches it once in
	// some thousands of doubts.
	strikesToShrink = 8
)

// mtuSearch finds the largest packet that a path carries (RFC 8899).
//
// Each probe has a small escort. A probe counts against its size only if the
// escort was answered, so an outage says nothing about the MTU.
type mtuSearch struct {
	// size has been seen to pass. Nothing above ceiling is being considered.
	size, ceiling, limit int
	started              bool
	// trying is the size under test, or zero. If that is size, it is in doubt.
	trying   int
	strikes  int
	escorted bool
	timer    alarm
	raises   int
	// largeLosses counts the large packets lost since one arrived.
	largeLosses int
}

func newMTUSearch(cfg *Config, r Route) mtuSearch {
	limit := cfg.MaxPacketSize &^ 3
	if limit == 0 {
		if limit = ethernetMTU - udpOverIPv6; r.Remote.Addr().Is4() {
			limit = ethernetMTU - udpOverIPv4
		}
	}
	return mtuSearch{size: BasePacketSize, ceiling: limit, limit: limit}
}

// usable returns the size to send at.
func (m *mtuSearch) usable() int {
	if m.trying == m.size && m.strikes >= strikesToHoldBack {
		return BasePacketSize
	}
	return m.size
}

// start begins the search, when the path first has a full packet to send.
func (m *mtuSearch) start(now time.Duration) {
	if !m.started {
		m.started = true
		m.next(now)
	}
}

// next tries the limit first, since that nearly always passes, then bisects.
func (m *mtuSearch) next(now time.Duration) {
	switch {
	case m.size == m.limit:
		m.trying = 0
		m.timer.stop()
	case m.ceiling == m.limit:
		m.try(now, m.limit)
	case m.ceiling-m.size >= mtuPrecision:
		m.try(now, (m.size+m.ceiling)/2&^3)
	default:
		m.trying, m.ceiling = 0, m.limit
		m.timer.set(now + backoff(firstRaiseWait, m.raises, maxRaiseWait))
		m.raises++
	}
}

func (m *mtuSearch) try(now time.Duration, size int) {
	m.trying, m.strikes, m.escorted = size, 0, false
	m.timer.set(now)
}

// doubt has the size in use tested again.
func (m *mtuSearch) doubt(now time.Duration) {
	if m.largeLosses = 0; m.size > BasePacketSize && m.trying != m.size {
		m.try(now, m.size)
	}
}

func (m *mtuSearch) onLoss(now time.Duration, packetSize int) {
	if packetSize > BasePacketSize {
		if m.largeLosses++; m.largeLosses >= suspiciousLosses {
			m.doubt(now)
		}
	}
}

func (m *mtuSearch) onDelivery(packetSize int) {
	if packetSize > m.size-mtuPrecision {
		m.largeLosses = 0
	}
}

// strike counts a probe whose escort came back without it.
func (m *mtuSearch) strike(now time.Duration) {
	switch m.strikes++; {
	case m.trying == m.size && m.strikes >= strikesToShrink:
		m.size, m.ceiling, m.raises = BasePacketSize, m.size-4, 0
		m.next(now)
	case m.trying > m.size && m.strikes >= strikesToRuleOut:
		m.ceiling = m.trying - 4
		m.next(now)
	}
}

func (a *Association) probeMTU(now time.Duration, p *path) {
	m, before := &p.mtu, p.mtu.size
	if m.trying == 0 {
		m.next(now)
	} else if m.escorted {
		m.strike(now)
	}
	if m.size != before {
		a.record(now, PathResized, p)
	}
	if m.trying == 0 {
		return
	}
	m.escorted = false
	if m.timer.set(now + a.answerTime(p)); !p.active() {
		m.timer.set(now + a.probeWait(p))
		return
	}
	probe := p.probe(now, sizeProbe, m.trying).Append(nil)
	a.post(letter{route: p.route, path: p, lane: p.id, chunks: wire.AppendPad(probe, m.trying-a.packetOverhead()-len(probe))})
	a.send(p, p.probe(now, escortProbe, m.trying))
}

func (a *Association) onMTUAnswer(now time.Duration, p *path, info probeInfo) {
	switch m := &p.mtu; {
	case info.size != m.trying || m.trying == 0:
	case info.kind == sizeProbe:
		grew := m.trying > m.size
		m.size, m.ceiling = m.trying, max(m.ceiling, m.trying)
		if m.next(now); grew {
			a.record(now, PathResized, p)
		}
	case !m.escorted: // the probe went first, so it is lost or a little late
		m.escorted = true
		m.timer.set(now + max(p.ledger.RTT.Min()/4, 2*time.Millisecond))
	}
}
