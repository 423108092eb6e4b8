package retransmit

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

// flights is a sender's paths and chunks. A nil chunk has been acknowledged.
type flights struct {
	now    time.Duration
	paths  []Path
	chunks []*Chunk
	lag    readerLag
}

// newFlights has a ready path of long standing for each round trip. The reader is
// used to the longest.
func newFlights(rtts ...time.Duration) *flights {
	f := &flights{now: time.Second, lag: readerLag{usual: slices.Max(rtts), at: time.Second}}
	for i, rtt := range rtts {
		ledger := new(Ledger)
		ledger.RTT.Guess(rtt)
		f.paths = append(f.paths, Path{
			Path:   pathmgr.Path{ID: congestion.PathID(i), Ready: true, Arrival: rtt / 2, RTT: rtt, MinRTT: rtt, Rate: 1e7, Window: 10 * packetSize},
			Ledger: ledger, Delivered: 1 << 30, MaxChunk: packetSize,
		})
	}
	return f
}

func (f *flights) Span() sack.Range[sack.TSN] {
	return sack.Range[sack.TSN]{First: 1, Last: sack.TSN(len(f.chunks))}
}

func (f *flights) Chunk(tsn sack.TSN) (Chunk, bool) {
	if c := f.chunks[tsn-1]; c != nil {
		return *c, true
	}
	return Chunk{}, false
}

// send gives the next TSN, from 1 on, to a chunk on a path.
func (f *flights) send(on congestion.PathID) *Chunk {
	c, p := &Chunk{Size: packetSize, FirstPath: on, LastPath: on, Reliable: true}, &f.paths[on]
	f.chunks = append(f.chunks, c)
	p.Ledger.Send(f.now, Transmission{TSN: sack.TSN(len(f.chunks)), Size: packetSize, StartsPacket: true})
	p.InFlight += packetSize
	return c
}

type copyOf struct {
	tsn    sack.TSN
	to     congestion.PathID
	reason Reason
}

// taking returns a send function that takes up to limit chunks in all.
func (f *flights) taking(limit int, taken *[]copyOf) func(Reinjection) bool {
	return func(r Reinjection) bool {
		r.Chunks(f, func(tsn sack.TSN) bool {
			if len(*taken) == limit {
				return false
			}
			*taken = append(*taken, copyOf{tsn, r.To(), r.Reason})
			return true
		})
		return len(*taken) == limit
	}
}

func (f *flights) urgent(r Reinjector, limit int) (taken []copyOf) {
	r.lag = f.lag
	r.Urgent(f.now, f.paths, f.taking(limit, &taken))
	f.lag = r.lag
	return taken
}

func (f *flights) spare(r Reinjector) (taken []copyOf) {
	r.lag = f.lag
	r.Spare(f.now, f.paths, f.taking(math.MaxInt, &taken))
	return taken
}

func (f *flights) nextOverdue(r Reinjector, spare bool) time.Duration {
	r.lag = f.lag
	return r.NextOverdue(f.paths, spare)
}

var (
	onTrouble  = NewReinjector(pathmgr.CopyOnTrouble)
	whenFaster = NewReinjector(pathmgr.CopyWhenFaster)
	always     = NewReinjector(pathmgr.CopyAlways)
)

func TestAStalledPathsDataGoesToTheSoonestReadyPath(t *testing.T) {
	f := newFlights(20*ms, 80*ms, 40*ms, 10*ms)
	f.send(0)
	f.send(0).LastPath = 1 // reinjected before
	f.send(0)
	f.send(0).Size = 2 * packetSize
	f.chunks[2] = nil
	assert.Empty(t, f.urgent(onTrouble, 9), "before the stall")

	f.paths[0].Stalled, f.paths[0].Ready, f.paths[3].Ready = true, false, false
	assert.Empty(t, f.urgent(Reinjector{}, 9), "the zero value")
	assert.Equal(t, []copyOf{{1, 2, StalledPath}}, f.urgent(onTrouble, 1))
	assert.Equal(t, []copyOf{{4, 2, StalledPath}}, f.urgent(onTrouble, 9), "what found no room")
	assert.Empty(t, f.urgent(onTrouble, 9), "each chunk once")

	f.paths[0].Ledger.MarkStalled()
	assert.Len(t, f.urgent(onTrouble, 9), 2, "in a new stall")
}

func TestStalledPathsDoNotCopyFromEachOther(t *testing.T) {
	f := newFlights(20*ms, 40*ms)
	f.send(0)
	f.send(1)
	f.paths[0].Stalled, f.paths[1].Stalled = true, true
	assert.Empty(t, f.urgent(onTrouble, 9))
}

func TestRedundancyPutsEachChunkOnEveryOtherPath(t *testing.T) {
	f := newFlights(20*ms, 40*ms)
	f.send(0)
	f.send(1)
	f.send(0).Abandoned = true
	f.send(0).Size = 2 * packetSize
	assert.Empty(t, f.urgent(whenFaster, 9))
	assert.Equal(t, []copyOf{{2, 0, Redundancy}, {1, 1, Redundancy}}, f.urgent(always, 9))
	assert.Empty(t, f.urgent(always, 9))
}

func TestAFastPathCopiesOnlyWhatItWouldDeliverFirst(t *testing.T) {
	f := newFlights(20*ms, 400*ms)
	f.send(1) // nearly there by the time of the others
	f.now += 190 * ms
	f.send(1)
	f.send(1).Reliable = false
	f.send(1).Size = 2 * packetSize
	f.send(0)
	assert.Empty(t, f.spare(onTrouble))
	assert.Equal(t, []copyOf{{2, 0, SlowPath}}, f.spare(whenFaster))
	assert.Empty(t, f.spare(whenFaster))
}

func TestPathsOfSimilarDelayCopyNothing(t *testing.T) {
	f := newFlights(40*ms, 50*ms)
	f.send(0)
	f.send(1)
	assert.Empty(t, f.spare(whenFaster))
}

func TestAYoungPathsDataIsCopiedFirstAndAtAnyAge(t *testing.T) {
	f := newFlights(20*ms, 900*ms, 100*ms)
	f.paths[1].Ready, f.paths[2].Ready, f.paths[2].Delivered = false, false, 0
	f.send(2)
	f.now += 90 * ms
	f.send(1)
	assert.Equal(t, []copyOf{{1, 0, SlowPath}, {2, 0, SlowPath}}, f.spare(whenFaster))
}
