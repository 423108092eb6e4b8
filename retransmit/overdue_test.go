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
	assert.Equal(t, due, whenFaster.NextOverdue(f.paths, false))

	f.now = due - 1
	assert.Empty(t, f.urgent(whenFaster, 9))
	f.now = due
	assert.Empty(t, f.urgent(onTrouble, 9))
	assert.Equal(t, []copyOf{{1, 1, Overdue}}, f.urgent(whenFaster, 9), "the younger chunk is not overdue")
	assert.Equal(t, due+10*ms, whenFaster.NextOverdue(f.paths, false))
	assert.True(t, f.paths[0].Ledger.Overdue(due+1))
	assert.False(t, f.paths[1].Ledger.Overdue(due+1), "with nothing in flight")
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
	assert.Equal(t, late, whenFaster.NextOverdue(f.paths, true))

	f.now = late
	f.paths[0].Packets, f.paths[1].Copies = spareShare-1, 1
	assert.Empty(t, f.spare(whenFaster))
	f.paths[0].Packets++
	assert.Equal(t, []copyOf{{1, 1, Overdue}}, f.spare(whenFaster))
}
