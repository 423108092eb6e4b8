package retransmit

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/sack"
)

func TestLedgerOperations(t *testing.T) { script.Run(t, 600, playLedger) }
func FuzzLedgerOperations(f *testing.F) { script.Fuzz(f, playLedger) }

type state uint8

const (
	inFlight state = iota
	lost
	acked
	forgotten
)

type record struct {
	Transmission
	sentAt time.Duration
	state  state
}

// model keeps every transmission for ever. Each has its index for a TSN.
type model struct {
	t *testing.T
	*script.Script
	ledger  Ledger
	out     Outcome
	now     time.Duration
	first   sack.PSN
	records []record
	passed  int // the records below the highest one named as received
}

func playLedger(t *testing.T, s *script.Script) {
	m := &model{t: t, Script: s, now: time.Second, first: script.Pick[sack.PSN](s, 0, 1<<32-5)}
	m.ledger = NewLedger(m.first)
	for !s.Done() {
		m.step()
		m.compare()
	}
	m.loseAll()
}

func (m *model) step() {
	switch op := m.Below(32); {
	case op < 12 || len(m.records) == 0:
		m.send()
	case op < 21:
		m.ack()
	case op < 26:
		m.now += script.Pick(m.Script, time.Microsecond, time.Millisecond, 20*time.Millisecond, time.Second)
	case op < 28:
		m.detect()
	case op < 30:
		i := m.recent()
		m.ledger.Forget(m.psn(i))
		if m.records[i].state == inFlight {
			m.records[i].state = forgotten
		}
	case op < 31:
		m.ledger.MarkAppLimited()
		m.ledger.Trim()
	default:
		m.loseAll()
	}
}

func (m *model) expect(ok bool, what string) {
	if !ok {
		m.t.Fatalf("expected %s; the last outcome was %+v", what, m.out)
	}
}

func (m *model) psn(i int) sack.PSN { return m.first + sack.PSN(i) }

func (m *model) recent() int { return len(m.records) - 1 - m.Below(min(len(m.records), 24)) }

func (m *model) send() {
	for range 1 + m.Below(4) {
		t := Transmission{TSN: sack.TSN(len(m.records)), Size: uint16(1 + m.Below(256)), StartsPacket: !m.OneIn(4), Ambiguous: m.OneIn(8)}
		m.expect(m.ledger.Send(m.now, t) == m.psn(len(m.records)), "consecutive PSNs")
		m.records = append(m.records, record{t, m.now, inFlight})
	}
}

// ack names ranges that may overlap, repeat and come in any order.
func (m *model) ack() {
	var ranges []sack.Range[sack.PSN]
	var named []int
	for range m.Below(4) {
		last := m.recent()
		first := max(last-m.Below(6), 0)
		ranges, m.passed = append(ranges, sack.Range[sack.PSN]{First: m.psn(first), Last: m.psn(last)}), max(m.passed, last)
		for i := first; i <= last; i++ {
			named = append(named, i)
		}
	}
	m.ledger.Ack(m.now, ranges, script.Pick(m.Script, 0, time.Millisecond, time.Hour), &m.out)

	var bytes [forgotten]int
	var newest record
	for _, t := range m.out.Acked {
		r := &m.records[t.TSN]
		m.expect(slices.Contains(named, int(t.TSN)), "only what was named to be acknowledged")
		m.expect(t == r.Transmission && (r.state == inFlight || r.state == lost), "one acknowledgement at most")
		bytes[r.state] += int(t.Size)
		r.state = acked
		if t.TSN >= newest.TSN {
			newest = *r
		}
	}
	for _, i := range named {
		m.expect(m.records[i].state != inFlight, "all that was named to be acknowledged")
	}
	m.expect(m.out.AckedBytes == bytes[inFlight] && m.out.SpuriousBytes == bytes[lost], "the sums of the acknowledged")
	m.expect(m.out.AckedSentAt == newest.sentAt, "the send time of the newest")
	m.expect(m.out.RTT == 0 || !newest.Ambiguous && m.out.RTT > 0 && m.out.RTT <= max(m.now-newest.sentAt, time.Microsecond), "a true RTT")
	m.expect(m.out.Rate >= 0 && !math.IsInf(m.out.Rate, 0), "a finite rate")
	m.takeLosses(m.passed)
}

func (m *model) detect() {
	at, pending := m.ledger.LossTime()
	m.ledger.Detect(m.now, &m.out)
	m.expect(!pending || at > m.now || len(m.out.Lost) > 0, "a loss at the loss time")
	at, pending = m.ledger.LossTime()
	m.expect(!pending || at > m.now, "no loss time in the past")
	m.takeLosses(m.passed)
}

func (m *model) loseAll() {
	m.ledger.LoseAll(&m.out)
	m.takeLosses(len(m.records))
	m.expect(m.ledger.InFlight() == 0, "nothing in flight")
}

func (m *model) takeLosses(below int) {
	bytes := 0
	for _, t := range m.out.Lost {
		r := &m.records[t.TSN]
		m.expect(t == r.Transmission && r.state == inFlight, "only what is in flight to be lost")
		m.expect(int(t.TSN) < below, "only what was passed over to be lost")
		r.state, bytes = lost, bytes+int(t.Size)
	}
	m.expect(m.out.LostBytes == bytes, "the sum of the lost")
}

func (m *model) compare() {
	bytes, holes := 0, false
	for i := range m.records {
		r := &m.records[i]
		if r.state == inFlight || i >= len(m.records)-32 {
			t, sentAt, ok := m.ledger.Pending(m.psn(i))
			m.expect(ok == (r.state == inFlight) && (!ok || *r == record{t, sentAt, inFlight}), "Pending to agree")
		}
		if r.state == inFlight {
			bytes, holes = bytes+int(r.Size), holes || i < m.passed
			m.expect(m.ledger.Oldest() <= m.psn(i), "nothing in flight below Oldest")
		}
	}
	_, timed := m.ledger.LossTime()
	m.expect(timed == holes, "a loss time for any hole")
	m.expect(m.ledger.InFlight() == bytes && m.ledger.Next() == m.psn(len(m.records)), "the same flight")
}
