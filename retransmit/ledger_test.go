package retransmit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	ms         = time.Millisecond
	roundTrip  = 160 * ms
	packetSize = 1000
)

// path drives a ledger in which each transmission has its PSN for a TSN.
type path struct {
	Ledger
	Outcome Outcome
	now     time.Duration
}

// newPath has measured one round trip, with PSN 0.
func newPath() *path {
	p := &path{now: time.Second}
	p.send(1)
	p.ackAfter(roundTrip, 0, 0)
	return p
}

func (p *path) send(packets int) {
	for range packets {
		p.Send(p.now, Transmission{TSN: sack.TSN(p.Next()), Size: packetSize, StartsPacket: true})
	}
}

func (p *path) ackAfter(wait time.Duration, first, last sack.PSN) *Outcome {
	p.now += wait
	p.Ack(p.now, []sack.Range[sack.PSN]{{First: first, Last: last}}, 0, &p.Outcome)
	return &p.Outcome
}

// window sends two packets and returns how long the first may then lag.
func (p *path) window() time.Duration {
	p.send(2)
	p.ackAfter(roundTrip, p.Next()-1, p.Next()-1)
	at, _ := p.LossTime()
	return at - p.now
}

// loseHole waits for the oldest hole to be declared lost.
func (p *path) loseHole() *Outcome {
	p.now, _ = p.LossTime()
	p.Detect(p.now, &p.Outcome)
	return &p.Outcome
}

func tsns(list []Transmission) (all []sack.TSN) {
	for _, t := range list {
		all = append(all, t.TSN)
	}
	return all
}

func TestThirdLaterPacketShowsALoss(t *testing.T) {
	p := newPath()
	p.send(5)
	require.Empty(t, p.ackAfter(roundTrip, 2, 2).Lost)
	require.Empty(t, p.ackAfter(0, 2, 3).Lost)
	require.Equal(t, []sack.TSN{1}, tsns(p.ackAfter(0, 2, 4).Lost))
	require.Equal(t, packetSize, p.InFlight())
}

func TestChunksOfOnePacketAreOneReport(t *testing.T) {
	p := newPath()
	p.send(2)
	for range 10 {
		p.Send(p.now, Transmission{Size: 20})
	}
	require.Empty(t, p.ackAfter(roundTrip, 2, 12).Lost)
}

func TestTimeShowsALoss(t *testing.T) {
	p := newPath()
	window := p.window()
	require.Equal(t, roundTrip/16, window)
	p.Detect(p.now+window-1, &p.Outcome)
	require.Empty(t, p.Outcome.Lost)
	require.Equal(t, []sack.TSN{1}, tsns(p.loseHole().Lost))
}

func TestReorderingEndsTheCountingOfReports(t *testing.T) {
	p := newPath()
	p.window()
	require.Equal(t, packetSize, p.ackAfter(ms, 1, 2).AckedBytes)

	p.send(20)
	require.Empty(t, p.ackAfter(roundTrip, 4, 22).Lost)
	at, _ := p.LossTime()
	require.Equal(t, roundTrip/4, at-p.now)
}

func TestRangesOfOneSackAreNotReordering(t *testing.T) {
	p := newPath()
	p.send(2)
	p.now += roundTrip
	p.Ack(p.now, []sack.Range[sack.PSN]{{First: 2, Last: 2}, {First: 1, Last: 1}}, 0, &p.Outcome)
	require.Equal(t, roundTrip/16, p.window())
}

func TestSpuriousLossesWidenTheWindowAndRealOnesNarrowIt(t *testing.T) {
	p := newPath()
	for _, want := range []time.Duration{roundTrip / 16, roundTrip / 2, roundTrip * 3 / 4, roundTrip, roundTrip} {
		require.Equal(t, want, p.window())
		p.loseHole()
		out := p.ackAfter(ms, p.Next()-2, p.Next()-1)
		require.Equal(t, []int{0, packetSize}, []int{out.AckedBytes, out.SpuriousBytes})
	}
	for range calmRecoveries {
		p.now += ms
		require.Equal(t, roundTrip, p.window())
		p.loseHole()
	}
	require.Equal(t, roundTrip/4, p.window())
}

// The answer was to the original, and says nothing of what was sent since
// (RFC 8985, 6.2, step 2).
func TestEarlyAnswerToARetransmissionLosesNothing(t *testing.T) {
	p := newPath()
	p.send(10)
	p.now += 20 * ms
	psn := p.Send(p.now, Transmission{Size: packetSize, StartsPacket: true, Ambiguous: true})
	out := p.ackAfter(ms, psn, psn)
	require.Empty(t, out.Lost)
	require.Zero(t, out.RTT)
	require.Len(t, p.ackAfter(roundTrip-21*ms, 1, 5).Acked, 5)
	require.Empty(t, out.Lost)
	require.Len(t, p.loseHole().Lost, 5)
}

func TestRangeThatEndsInAForgottenPSN(t *testing.T) {
	p := newPath()
	sentAt := p.now
	p.send(2)
	p.Forget(2)
	out := p.ackAfter(roundTrip, 1, 2)
	require.Equal(t, sentAt, out.AckedSentAt)
	require.InEpsilon(t, packetSize/roundTrip.Seconds(), out.Rate, 1e-9)
}

func TestLossesAreRememberedInBoundedMemory(t *testing.T) {
	p := newPath()
	p.send(2 * maxRemembered)
	p.LoseAll(&p.Outcome)
	require.Len(t, p.Outcome.Lost, 2*maxRemembered)
	require.Len(t, p.ackAfter(ms, 1, p.Next()-1).Acked, maxRemembered)
}

func TestOnlyNewsRestartsTheTimer(t *testing.T) {
	p := newPath()
	p.now += time.Second
	start := p.now
	p.send(1)
	p.ackAfter(ms, 0, 0)
	p.send(1)
	require.Equal(t, start, p.QuietSince())
	p.ackAfter(roundTrip, 1, 1)
	require.Equal(t, p.now, p.QuietSince())
}

func TestAckDelayIsTakenFromTheRTT(t *testing.T) {
	for delay, want := range map[time.Duration]time.Duration{0: 170 * ms, 10 * ms: roundTrip, time.Hour: roundTrip / 2} {
		p := newPath()
		p.send(1)
		p.Ack(p.now+170*ms, []sack.Range[sack.PSN]{{First: 1, Last: 1}}, delay, &p.Outcome)
		require.Equal(t, want, p.Outcome.RTT)
	}
}

// A packet is sent each millisecond, and acknowledged in bunches.
func TestRateIsNotInflatedByBunchedAcks(t *testing.T) {
	const rate = packetSize * 1000
	for _, bunch := range []sack.PSN{1, 40} {
		p := newPath()
		for range 1000 {
			p.send(1)
			p.now += ms
			if arrived := p.Next() - sack.PSN(roundTrip/ms); p.Next() > 160 && arrived%bunch == 0 {
				require.LessOrEqual(t, p.ackAfter(0, 1, arrived).Rate, rate*1.01)
			}
		}
		require.InEpsilon(t, rate, p.Outcome.Rate, 0.01)
	}
}

func TestAppLimitedLastsUntilTheGapHasPassed(t *testing.T) {
	p := newPath()
	p.send(1)
	p.MarkAppLimited()
	p.send(1)
	require.False(t, p.ackAfter(roundTrip, 1, 1).AppLimited)
	require.True(t, p.ackAfter(0, 2, 2).AppLimited)
	p.send(1)
	require.False(t, p.ackAfter(roundTrip, 3, 3).AppLimited)
}

func TestSteadyLedgerDoesNotAllocate(t *testing.T) {
	p := newPath()
	p.send(100)
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		p.send(2)
		p.ackAfter(ms, 1, p.Next()-100)
	}))
}

func TestConsecutiveLossesAreOneRun(t *testing.T) {
	p := newPath()
	p.send(12)
	p.now += roundTrip
	p.Ack(p.now, []sack.Range[sack.PSN]{{First: 4, Last: 5}, {First: 8, Last: 12}}, 0, &p.Outcome)
	require.Equal(t, []sack.TSN{1, 2, 3, 6, 7}, tsns(p.Outcome.Lost))
	require.Equal(t, 2, p.Outcome.LostRuns)
}
