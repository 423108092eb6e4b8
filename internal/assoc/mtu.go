package assoc

import "time"

const (
	ethernetMTU    = 1500
	udpOverIPv4    = 28
	udpOverIPv6    = 48
	mtuPrecision   = 16
	firstRaiseWait = 10 * time.Second
	maxRaiseWait   = 10 * time.Minute // RFC 8899, 5.1.1
	// suspiciousLosses is how many large packets in a row suggest a black hole.
	suspiciousLosses = 8

	// The lost probes after which a larger size is ruled out, and after which the
	// size in use is avoided while its test goes on.
	probesToRuleOut  = 4
	probesToHoldBack = 2
	// probesToShrink gives the size in use up. At 20% of random loss each way, one
	// test in some thousands gets that far.
	probesToShrink = 8
)

// mtuSearch finds the largest packet that a path carries (RFC 8899).
//
// A small heartbeat, the escort, follows each probe. A probe counts as lost only
// if its escort was answered, so an outage says nothing about the MTU.
type mtuSearch struct {
	// size is the one in use. Nothing above ceiling is being considered.
	size, ceiling int
	least, limit  int
	// fixed is set if there is nothing to search for. TCP carries any size, and RFC 2960
	// is told the MTU.
	fixed bool
	// proven is set once size has been seen to pass. BasePacketSize is used on trust.
	proven, started bool
	// trying is the size under test, or zero. If that is size, it is in doubt.
	trying     int
	lostProbes int
	escorted   bool
	timer      alarm
	raises     int
	// largeLosses counts the large packets lost since one arrived.
	largeLosses int
}

func newMTUSearch(cfg *Config, r Route) mtuSearch {
	limit := cfg.MaxPacketSize &^ 3
	switch {
	case limit != 0:
	case r.Remote.Addr().Is4():
		limit = ethernetMTU - udpOverIPv4
	default:
		limit = ethernetMTU - udpOverIPv6
	}
	size, fixed := min(BasePacketSize, limit), r.TCP || cfg.Classic != nil
	if fixed {
		size = limit
	}
	return mtuSearch{size: size, ceiling: limit, least: size, limit: limit, fixed: fixed, proven: fixed}
}

// allowDownTo takes the least size that has been negotiated.
func (m *mtuSearch) allowDownTo(least int) {
	if !m.fixed {
		m.least = min(m.least, least)
	}
}

// fallback returns the size to go on with, should the one in use not pass.
func (m *mtuSearch) fallback() int {
	if m.size > BasePacketSize {
		return max(BasePacketSize, m.least)
	}
	return m.least
}

// safe returns a size that is not merely trusted to pass.
func (m *mtuSearch) safe() int {
	if !m.proven {
		return m.least
	}
	return m.usable()
}

// usable returns the size to send at.
func (m *mtuSearch) usable() int {
	if m.trying == m.size && m.lostProbes >= probesToHoldBack {
		return m.fallback()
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
	m.trying, m.lostProbes, m.escorted = size, 0, false
	m.timer.set(now)
}

// doubt has the size in use tested again.
func (m *mtuSearch) doubt(now time.Duration) {
	m.largeLosses = 0
	if m.size > m.least && m.trying != m.size {
		m.try(now, m.size)
	}
}

func (m *mtuSearch) onLoss(now time.Duration, packetSize int) {
	if packetSize <= m.fallback() {
		return
	}
	m.largeLosses++
	if m.largeLosses >= suspiciousLosses {
		m.doubt(now)
	}
}

func (m *mtuSearch) onDelivery(packetSize int) {
	if packetSize > m.size-mtuPrecision {
		m.largeLosses, m.proven = 0, true
	}
}

func (m *mtuSearch) onProbeLost(now time.Duration) {
	m.lostProbes++
	switch {
	case m.trying == m.size && m.lostProbes >= probesToShrink:
		m.size, m.ceiling, m.raises, m.proven = m.fallback(), m.size-4, 0, false
		m.next(now)
	case m.trying > m.size && m.lostProbes >= probesToRuleOut:
		m.ceiling = m.trying - 4
		m.next(now)
	}
}

func (m *mtuSearch) stop()                        { m.timer.stop() }
func (m *mtuSearch) due() time.Duration           { return m.timer.at() }
func (m *mtuSearch) rings(now time.Duration) bool { return m.timer.rings(now) }

// onTimeout moves the search on, and reports whether the size in use has shrunk.
// Unless trying is then zero, the caller sends a probe and calls await.
func (m *mtuSearch) onTimeout(now time.Duration) (shrunk bool) {
	before := m.size
	if m.trying == 0 {
		m.next(now)
	} else if m.escorted {
		m.onProbeLost(now)
	}
	return m.size != before
}

// await waits for the answers to a probe and its escort.
func (m *mtuSearch) await(until time.Duration) {
	m.escorted = false
	m.timer.set(until)
}

// onProbeAnswer reports whether the size in use has grown.
func (m *mtuSearch) onProbeAnswer(now time.Duration, size int) (grown bool) {
	if m.trying == 0 || size != m.trying {
		return false
	}
	grown = size > m.size
	m.size, m.ceiling, m.proven = size, max(m.ceiling, size), true
	m.next(now)
	return grown
}

// onEscortAnswer cuts the wait short. The probe went first, so it is lost or only
// a little late.
func (m *mtuSearch) onEscortAnswer(now time.Duration, size int, minRTT time.Duration) {
	if m.trying != 0 && size == m.trying && !m.escorted {
		m.escorted = true
		m.timer.set(now + max(minRTT/4, 2*time.Millisecond))
	}
}
