package netsim_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func times(got []arrival) (at []time.Duration) {
	for _, a := range got {
		at = append(at, a.at)
	}
	return at
}

func TestATraceDeliversInItsSlotsAndRepeats(t *testing.T) {
	trace, err := netsim.ReadTrace(strings.NewReader("\uFEFF2\r\n2\r\n\r\n10\r\n"))
	require.NoError(t, err)
	got, _ := cross(1, netsim.Shape{Trace: trace}, 6)
	assert.Equal(t, []time.Duration{2 * ms, 2 * ms, 2 * ms, 10 * ms, 12 * ms, 12 * ms}, times(got))

	got, link := cross(1, netsim.Shape{Trace: trace, TraceStart: 3 * ms, Queue: 1500}, 6)
	assert.Equal(t, []time.Duration{7 * ms, 9 * ms}, times(got))
	assert.EqualValues(t, 4, link.Overflowed)
}

func TestBadTracesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"": "no time after zero", "0\n0": "no time after zero",
		"1\n2.5": "line 2", "-1": "line 1", "5\n4": "before the line above", "99999999999999999999": "line 1",
	} {
		_, err := netsim.ReadTrace(strings.NewReader(text))
		assert.ErrorContains(t, err, want, "%q", text)
	}
}

func TestFadingKeepsItsMeanAndWanders(t *testing.T) {
	trace := netsim.Fading{Mean: 5 * netsim.Mbit, Depth: 0.7, Coherence: 200 * ms}.Trace(rand.New(rand.NewPCG(1, 0)), 5*time.Minute)
	assert.InEpsilon(t, 5e6, float64(netsim.RateOf(trace.Bytes(trace.Length()), trace.Length())), 0.1)
	least, most := int64(1<<62), int64(0)
	for at := time.Duration(0); at < 20*time.Second; at += 100 * ms {
		bytes := trace.Bytes(at+100*ms) - trace.Bytes(at)
		least, most = min(least, bytes), max(most, bytes)
	}
	assert.Greater(t, most, 8*least)
}

func TestAPolicerPassesItsBucketAtOnceAndDropsTheRest(t *testing.T) {
	got, link := cross(1, netsim.Shape{Rate: 8 * netsim.Mbit, Delay: 5 * ms, Bucket: 2500}, 10)
	assert.Equal(t, []time.Duration{5 * ms, 5 * ms, 5 * ms}, times(got))
	assert.EqualValues(t, 7, link.Overflowed)
}

func TestARadioDeliversInBatches(t *testing.T) {
	got, _ := cross(1, netsim.Shape{Rate: 8 * netsim.Mbit, Delay: ms / 2, Batch: 3 * ms}, 4)
	assert.Equal(t, []time.Duration{3 * ms, 3 * ms, 6 * ms, 6 * ms}, times(got))
}

func TestAFrozenLinkKeepsAQueueAndDeliversItLate(t *testing.T) {
	bed := netsim.NewTestbed(1, netsim.Shape{Rate: 8 * netsim.Mbit, Queue: 1500})
	got := record(bed.Sim, server)
	bed.Links[0].Up.Freeze(time.Second)
	for n := range 5 {
		bed.Send(client, server, numbered(n, 1000))
	}
	bed.Run(time.Hour)
	assert.Equal(t, []time.Duration{1001 * ms, 1002 * ms}, times(*got))
}

func TestCoDelSignalsEverMoreOftenWhileTheQueueIsLong(t *testing.T) {
	for _, ecn := range []wire.ECN{wire.NotECT, wire.ECT0} {
		bed := netsim.NewTestbed(1, netsim.Shape{Rate: 8 * netsim.Mbit, CoDel: true})
		bed.Tap(client.Addr(), server.Addr(), netsim.Filter(func(p *netsim.Packet) bool { p.ECN = ecn; return true }))
		var marked []int
		bed.Bind(server, func(p *netsim.Packet) {
			if p.ECN == wire.CE {
				marked = append(marked, arrival{data: p.Data}.number())
			}
		})
		for n := range 300 {
			bed.Send(client, server, numbered(n, 1000))
		}
		bed.Run(time.Hour)
		if link := bed.Links[0].Up; ecn == wire.NotECT {
			assert.Equal(t, []int64{3, 0}, []int64{link.Overflowed, link.Marked})
		} else {
			assert.Equal(t, []int{105, 205, 276}, marked)
			assert.Zero(t, link.Overflowed)
		}
	}
}
