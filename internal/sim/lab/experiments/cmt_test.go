package experiments

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
)

func TestOnlyWithoutItsRulesDoesCMTTakeReorderingForLoss(t *testing.T) {
	lacking := func(rules assoc.CMTRules) func(lab.Measure) float64 {
		return means(t, unequalLinks(cmt.with(without(rules)), 10*mbit, 10*units.MB), 1)
	}
	whole := lacking(0)
	assert.Zero(t, whole(duplicates))
	assert.Greater(t, whole(goodputShare(20*mbit)), 65.0, "slow start included")
	for _, rules := range []assoc.CMTRules{allRules, assoc.SplitFastRetransmit} {
		broken := lacking(rules)
		assert.Greater(t, broken(duplicates), 100.0, rules)
		assert.Greater(t, broken(transferTime), 1.5*whole(transferTime), rules)
	}
	assert.Greater(t, lacking(assoc.DelayedAck)(sacks), 1.8*whole(sacks))
}

func TestWithoutCwndUpdateSlowStartIsSlower(t *testing.T) {
	took := func(s sender) float64 { return means(t, unequalLinks(s, 100*mbit, 2*units.MB), 1)(transferTime) }
	assert.Greater(t, took(cmt.with(without(assoc.CwndUpdate))), 1.2*took(cmt))
	assert.InEpsilon(t, took(mpsctp), took(cmt), 0.1)
}

func TestOnlyPSNsRepairALostRetransmissionWithoutATimeout(t *testing.T) {
	count := func(s sender) float64 {
		scenario := twoLinks(s.resendingBy("same"), 2*mbit, 5)
		scenario.Flows[0].Size = 20 * units.MB
		return means(t, scenario, 2)(timeouts)
	}
	withPSNs := count(mpsctp)
	assert.Greater(t, count(cmt), 4*withPSNs+4)
	assert.Greater(t, count(mpsctp.with(retransmitOnce)), 4*withPSNs+4)
}

func TestTheSmallBufferHoldsAsMuchUnderEitherProtocol(t *testing.T) {
	for _, s := range []sender{cmt, mpsctp} {
		scenario := direct(s.with(smallBuffer), lab.Link{Rate: 100 * mbit})
		scenario.Duration, scenario.Warmup, scenario.Flows[0].Size = 10*second, 2*second, 0
		const limit = 8 * (64 << 10) / 0.1 // a buffer in each round trip
		assert.InDelta(t, 97, means(t, scenario, 1)(goodputShare(limit)), 3, s.name)
	}
}
