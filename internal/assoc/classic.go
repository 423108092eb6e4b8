package assoc

import (
	"cmp"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// Classic is loss recovery as in RFC 2960, which the theses had: missing reports
// and T3-rtx, without RACK, tail probes or the I bit. Only the lab sets it, at both
// ends. With Config.Standard the association is then CMT.
type Classic struct {
	// MissingReports is how many bring a fast retransmission. Zero means four.
	MissingReports int
	// Once leaves a lost retransmission to T3-rtx. That is always so without PSNs.
	Once bool
	// SackEach acknowledges every packet at once.
	SackEach bool
	// Without are the rules that CMT goes without.
	Without CMTRules
}

// The parameters of RFC 2960, 7.2.4 and 14.
const (
	classicMissingReports        = 4
	classicMinRTO, classicMaxRTO = time.Second, time.Minute
	pathMaxRetrans               = 5
)

func (c *Classic) missingReports() int { return cmp.Or(c.MissingReports, classicMissingReports) }

// classicMode is the multipath extension with Classic recovery.
func (a *Association) classicMode() mode {
	m := a.multipathMode(a.newClassicDetector())
	m.sackWriter = &classicSackWriter{sackWriter: m.sackWriter, rules: a.cfg.Classic}
	return m
}

func (a *Association) newClassicDetector() *classicDetector {
	return &classicDetector{rules: a.cfg.Classic, paths: &a.paths, queue: &a.queue, recovery: &a.recovery}
}

// classicDetector is the lossDetector of a Classic association.
type classicDetector struct {
	rules    *Classic
	paths    *pathTable
	queue    *sendQueue
	recovery *lossRecovery
	byID     []missCounter
}

// missWeight returns how many missing reports one SACK makes of a transmission.
type missWeight func(sack.PSN, sack.TSN) int

// missCounter counts the missing reports on one path.
type missCounter struct {
	// missing is what has been reported at least once. All of it is below scanned.
	missing []missingChunk
	scanned sack.PSN
	// advancedAt is when the oldest transmission was last settled, which restarts
	// T3-rtx (RFC 2960, 6.3.2).
	advancedAt time.Duration
	outcome    retransmit.Outcome
}

type missingChunk struct {
	psn     sack.PSN
	reports int
}

func (d *classicDetector) counter(p *path) *missCounter { return entryFor(&d.byID, p.id) }

// onAck is Shailendra's rule (4.3.1): a SACK reports the PSNs below its highest.
func (d *classicDetector) onAck(now time.Duration, p *path, psns []sack.Range[sack.PSN], delay time.Duration) {
	out := d.counter(p).settle(now, &p.ledger, psns, delay)
	if len(out.Acked) == 0 {
		return
	}
	d.count(now, p, func(psn sack.PSN, _ sack.TSN) int {
		if psn < psns[len(psns)-1].Last {
			return 1
		}
		return 0
	})
	d.recovery.onOutcome(now, p, out, out.AckedBytes)
}

func (d *classicDetector) count(now time.Duration, p *path, weigh missWeight) {
	c := d.counter(p)
	c.scan(&p.ledger, weigh, d.needsTimeout)
	c.count(now, &p.ledger, weigh, d.rules.missingReports())
}

// needsTimeout reports whether a transmission is past fast retransmission.
func (d *classicDetector) needsTimeout(t retransmit.Transmission) bool {
	c := d.queue.unacked(t.TSN)
	return t.Ambiguous || d.rules.Once && c != nil && c.sends > 1
}

func (d *classicDetector) due(p *path) time.Duration {
	if p.ledger.InFlight() == 0 {
		return Never
	}
	t, since, _ := p.ledger.Pending(oldestInFlight(&p.ledger))
	if !d.needsTimeout(t) { // a retransmission has the lowest TSN, so the timer is its own
		since = max(since, d.counter(p).advancedAt)
	}
	rto := max(p.ledger.RTT.Bound()+standardAckDelays.longest, classicMinRTO) // few samples show the peer's delay
	return since + backoff(rto, p.lossTimer.timeouts, classicMaxRTO)
}

func (d *classicDetector) onTimeout(now time.Duration, p *path) {
	d.recovery.expire(now, p)
	if p.active() && p.lossTimer.timeouts > pathMaxRetrans {
		d.paths.setState(now, p, pathmgr.Suspect, errSilent)
	}
}

func oldestInFlight(l *retransmit.Ledger) sack.PSN {
	psn := l.Oldest()
	for ; psn < l.Next(); psn++ {
		if _, _, ok := l.Pending(psn); ok {
			break
		}
	}
	return psn
}

// settle puts a SACK to the ledger.
func (c *missCounter) settle(now time.Duration, l *retransmit.Ledger, psns []sack.Range[sack.PSN], delay time.Duration) *retransmit.Outcome {
	oldest := oldestInFlight(l)
	l.Ack(now, psns, delay, &c.outcome)
	c.outcome.SpuriousBytes = 0 // no cut is ever undone
	if oldestInFlight(l) != oldest {
		c.advancedAt = now
	}
	return &c.outcome
}

// scan adds the transmissions that a SACK is the first to report.
func (c *missCounter) scan(l *retransmit.Ledger, weigh missWeight, exempt func(retransmit.Transmission) bool) {
	for c.scanned = max(c.scanned, l.Oldest()); c.scanned < l.Next(); c.scanned++ {
		t, _, inFlight := l.Pending(c.scanned)
		if !inFlight || exempt(t) {
			continue
		}
		if weigh(c.scanned, t.TSN) == 0 {
			return
		}
		c.missing = append(c.missing, missingChunk{psn: c.scanned})
	}
}

// count adds to the outcome what has now been reported often enough.
func (c *missCounter) count(now time.Duration, l *retransmit.Ledger, weigh missWeight, enough int) {
	out, oldest := &c.outcome, oldestInFlight(l)
	for i := range c.missing {
		m := &c.missing[i]
		t, sentAt, inFlight := l.Pending(m.psn)
		if !inFlight {
			continue
		}
		m.reports += weigh(m.psn, t.TSN)
		if m.reports >= enough {
			l.Forget(m.psn)
			out.Lost, out.LostBytes, out.LostRuns, out.LostSentAt = append(out.Lost, t), out.LostBytes+int(t.Size), 1, sentAt
		}
	}
	if oldestInFlight(l) != oldest {
		c.advancedAt = now
	}
	c.missing = slices.DeleteFunc(c.missing, func(m missingChunk) bool {
		_, _, inFlight := l.Pending(m.psn)
		return !inFlight
	})
}

// takeOutcome leaves none behind for a SACK that says nothing of the path.
func (c *missCounter) takeOutcome() (out retransmit.Outcome) {
	out, c.outcome = c.outcome, retransmit.Outcome{Acked: c.outcome.Acked[:0], Lost: c.outcome.Lost[:0]}
	return out
}
