package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	// ecnTestPackets is how many packets a test sends with ECT (RFC 9000, 13.4.2).
	ecnTestPackets = 10
	// A path marks everything if nothing but CE arrives for so many packets and
	// round trips. A real queue would have drained, or let some pass.
	maxCERun    = 32
	maxCERounds = 4
	// A test can fail by chance, so it is repeated, ever more seldom.
	firstRetestWait = 2 * time.Second
	maxRetestWait   = 10 * time.Minute
)

// ecnState follows RFC 9000, A.4. Packets carry ECT while testing and capable.
type ecnState uint8

const (
	// ecnOff is a path that is untested, or has failed. A test starts at a SACK,
	// which gives the counts a baseline and shows that packets without ECT pass.
	ecnOff ecnState = iota
	ecnTesting
	// ecnUnknown waits for the fate of the test's packets.
	ecnUnknown
	ecnCapable
	// ecnStalled was capable until its data went unanswered, perhaps because of ECT.
	ecnStalled
)

// ecnValidator decides whether a path's data packets carry ECT(0), and takes the
// marks from the peer's counts as far as they can be believed (RFC 9000, 13.4.2).
type ecnValidator struct {
	state ecnState

	// reported is the newest counts, and taken those that onAck has seen. uncounted
	// is how many more packets they may yet account for.
	reported, taken wire.ECNCounts
	uncounted       int64

	// ectEnd and notECTEnd follow the last PSN that was sent with ECT, and without.
	ectEnd, notECTEnd sack.PSN
	// As of the last SACK, nothing below oldest was in flight, and the newest packet
	// to have arrived was sent at ackedSentAt.
	oldest      sack.PSN
	ackedSentAt time.Duration

	// The test has testLeft packets to go. The others left from testFrom to testTo.
	testLeft         int
	testFrom, testTo time.Duration

	// ceRun counts the marks since an ECT(0) was last reported, at passedAt.
	ceRun    int
	passedAt time.Duration

	failures int
	retestAt time.Duration
}

// successor returns the state for the next use of the path's id, whose counts go on.
func (v *ecnValidator) successor() ecnValidator {
	return ecnValidator{reported: v.reported, taken: v.taken, uncounted: v.uncounted}
}

func (v *ecnValidator) capable() bool { return v.state == ecnCapable }
func (v *ecnValidator) onTrial() bool { return v.state == ecnTesting || v.state == ecnUnknown }

// quota returns how many packets of the next burst may carry ECT.
func (v *ecnValidator) quota(wanted bool) int {
	switch {
	case wanted && v.state == ecnCapable:
		return maxSegments
	case wanted && v.state == ecnTesting:
		return v.testLeft
	}
	return 0
}

// onBurst takes a burst that ends before the PSN next, and returns its codepoint.
func (v *ecnValidator) onBurst(now time.Duration, ect bool, packets int, next sack.PSN) wire.ECN {
	switch {
	case next == max(v.ectEnd, v.notECTEnd): // only a SACK (RFC 3168, 6.1.4)
		return wire.NotECT
	case !ect:
		v.notECTEnd = next
		return wire.NotECT
	}
	v.ectEnd = next
	v.uncounted += int64(packets)
	if v.state == ecnTesting {
		if v.testLeft == ecnTestPackets {
			v.testFrom = now
		}
		v.testLeft, v.testTo = v.testLeft-packets, now
		if v.testLeft == 0 {
			v.state = ecnUnknown
		}
	}
	return wire.ECT0
}

// onCounts comes before the onAck for the same SACK. It ignores counts that newer
// ones have overtaken.
func (v *ecnValidator) onCounts(c wire.ECNCounts) {
	if int32(c.ECT0-v.reported.ECT0) >= 0 && int32(c.CE-v.reported.CE) >= 0 {
		v.reported = c
	}
}

// onAck takes what a SACK has newly acknowledged, and returns the new marks.
func (v *ecnValidator) onAck(now time.Duration, ledger *retransmit.Ledger, out *retransmit.Outcome) (marks int) {
	ect0, ce := int64(v.reported.ECT0-v.taken.ECT0), int64(v.reported.CE-v.taken.CE)
	valid := v.leastIncrease(out) <= ect0+ce && ect0+ce <= v.uncounted
	v.taken, v.uncounted = v.reported, max(v.uncounted-ect0-ce, 0)
	v.oldest, v.ackedSentAt = ledger.Oldest(), max(v.ackedSentAt, out.AckedSentAt)
	settled := v.oldest >= v.ectEnd

	switch {
	case v.state == ecnOff:
		if settled && now >= v.retestAt {
			v.startTest()
		}
	case !valid:
		v.fail(now)
	case ect0 > 0:
		if v.onTrial() {
			marks = v.ceRun
		}
		v.state, v.failures, v.ceRun, v.passedAt = ecnCapable, 0, 0, now
		return marks + int(ce)
	case v.onTrial():
		// The marks are held back, since the path may give one to every packet.
		v.ceRun += int(ce)
		if v.state == ecnUnknown && settled {
			v.fail(now)
		}
	default:
		v.ceRun += int(ce)
		if v.ceRun >= maxCERun && now-v.passedAt >= maxCERounds*ledger.RTT.Smoothed() {
			v.fail(now)
		} else if v.state == ecnStalled && settled {
			v.startTest()
		}
		return int(ce)
	}
	return 0
}

// leastIncrease is the packets that a SACK's counts must have gained. It is zero if
// the SACK may be reordered, or name packets without ECT (RFC 9000, 13.4.2.1).
func (v *ecnValidator) leastIncrease(out *retransmit.Outcome) (packets int64) {
	if v.state == ecnOff || v.oldest < v.notECTEnd || out.SpuriousBytes > 0 || out.AckedSentAt <= v.ackedSentAt {
		return 0
	}
	for i := range out.Acked {
		if out.Acked[i].StartsPacket {
			packets++
		}
	}
	return packets
}

// onSilence sends what follows without ECT, so that a tail probe gets through a
// path that drops ECT packets.
func (v *ecnValidator) onSilence() {
	switch {
	case v.state == ecnCapable:
		v.state = ecnStalled
	case v.state == ecnTesting && v.testLeft < ecnTestPackets:
		v.state = ecnUnknown
	}
}

// onPathUp forgets what an outage may have made the path look like.
func (v *ecnValidator) onPathUp() {
	v.failures, v.retestAt = 0, 0
	if v.state == ecnUnknown {
		v.state = ecnOff
	}
}

// explainsLoss reports whether a packet belongs to a test of which none has arrived.
// As with an MTU probe, its loss is then no sign of congestion.
func (v *ecnValidator) explainsLoss(sentAt time.Duration) bool {
	noneCounted := v.ceRun == 0 && v.reported == v.taken
	return v.onTrial() && noneCounted && v.testLeft < ecnTestPackets && v.testFrom <= sentAt && sentAt <= v.testTo
}

func (v *ecnValidator) startTest() { v.state, v.testLeft, v.ceRun = ecnTesting, ecnTestPackets, 0 }

func (v *ecnValidator) fail(now time.Duration) {
	v.state, v.retestAt = ecnOff, now+backoff(firstRetestWait, v.failures, maxRetestWait)
	v.failures++
}
