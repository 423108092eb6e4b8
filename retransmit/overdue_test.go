package retransmit

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/sack"
)

func TestOverdueDataIsCopiedAheadOfNewData(t *testing.T) {
	f := newFlights(40*ms, 40*ms)
	f.send(0)
	due := f.now + 40*ms + patience
	f.now += 10 * ms
	f.send(0)
	assert.Equal(t, due, f.nextOverdue(whenFaster, false))

	f.now = due - 1
	assert.Empty(t, f.urgent(whenFaster, 9))
	f.now = due
	assert.Empty(t, f.urgent(onTrouble, 9))
	assert.Equal(t, []copyOf{{1, 1, Overdue}}, f.urgent(whenFaster, 9), "the younger chunk is not overdue")
	assert.Equal(t, due+10*ms, f.nextOverdue(whenFaster, false))
	assert.True(t, f.paths[0].Ledger.Lagging(due+1))
	assert.False(t, f.paths[1].Ledger.Lagging(due+1), "with nothing in flight")
}

func TestOverdueDataWaitsForAPathThatCanHelp(t *testing.T) {
	for name, spoil := range map[string]func(*Path){
		"not ready": func(p *Path) { p.Ready = false },
		"stalled":   func(p *Path) { p.Stalled = true },
		"slower":    func(p *Path) { p.Arrival = time.Second },
	} {
		f := newFlights(40*ms, 40*ms)
		f.send(0)
		f.now += 500 * ms
		spoil(&f.paths[1])
		assert.Empty(t, f.urgent(whenFaster, 9), name)
	}
}

func TestAnIdlePathCopiesWhatIsAtAllLateWithinItsShare(t *testing.T) {
	f := newFlights(40*ms, 40*ms)
	f.send(0)
	late := f.now + 40*ms + sparePatience + sack.MaxDelay
	assert.Equal(t, late, f.nextOverdue(whenFaster, true))

	f.now = late
	f.paths[0].Packets, f.paths[1].Copies = spareShare-1, 1
	assert.Empty(t, f.spare(whenFaster))
	f.paths[0].Packets++
	f.paths[0].LatestRTT, f.paths[1].Arrival = 60*ms, 21*ms+spareQueue
	assert.Empty(t, f.spare(whenFaster), "when both paths have a queue")
	f.paths[1].Arrival = 20 * ms
	assert.Equal(t, []copyOf{{1, 1, Overdue}}, f.spare(whenFaster))
}

func TestWhatIsQueuedBehindLateDataIsCopiedWithIt(t *testing.T) {
	f := newFlights(40*ms, 40*ms)
	f.send(0)
	f.now += 30 * ms
	f.send(0)
	f.now += 30 * ms
	assert.Equal(t, []copyOf{{1, 1, Overdue}, {2, 1, Overdue}}, f.spare(whenFaster))
}

func TestASlowPathIsWaitedForOnlyWhileTheReaderIsUsedToIt(t *testing.T) {
	copiedAfter := func(idle time.Duration) time.Duration {
		f := newFlights(40*ms, 600*ms)
		for end := f.now + idle; f.now < end; f.now += ms {
			f.urgent(whenFaster, 9)
		}
		f.send(1)
		return f.nextOverdue(whenFaster, false) - f.now
	}
	assert.Equal(t, 600*ms+patience, copiedAfter(0))
	assert.Equal(t, 40*ms+patience, copiedAfter(ms))
}

func TestTheReadersLagRisesSlowly(t *testing.T) {
	f := newFlights(40*ms, 40*ms)
	f.send(0)
	f.now += 90 * ms
	f.lag.follow(f.now, f.paths)
	assert.Equal(t, 40*ms+90*ms/lagSlope, f.lag.usual)
}
