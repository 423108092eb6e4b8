package lab_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// flooded fills a link whatever the flow does.
func flooded(l *lab.Link) { l.Cross = &lab.Cross{Rate: 20 * mbit, Packet: 1500} }

func TestFadingComesFromTheSeedAlone(t *testing.T) {
	offered := func(seed uint64, cc string) (bytes int64) {
		_, err := over(func(l *lab.Link, f *lab.Flow) {
			l.Fading, f.CC = &lab.Fading{}, cc
			l.Stages = func(_ *netsim.Sim, d netsim.Duplex) (_, _ netsim.Stage) {
				bytes = d.Up.Trace.Bytes(d.Up.Trace.Length())
				return nil, nil
			}
		}).Run(t.Context(), seed, false)
		require.NoError(t, err)
		return bytes
	}
	assert.InEpsilon(t, 20e6/8, offered(1, "reno"), 0.3)
	assert.Equal(t, offered(1, "reno"), offered(1, "cubic"))
	assert.NotEqual(t, offered(1, "reno"), offered(2, "reno"))
}

func TestFullFadingLinkIsFullyUsed(t *testing.T) {
	link, _ := play(t, func(l *lab.Link, _ *lab.Flow) { l.Fading = &lab.Fading{}; flooded(l) })
	assert.InDelta(t, 1, link.Use, 0.002)
	assert.InDelta(t, 10, link.MeanQueue, 0.2)
	assert.InDelta(t, 10, link.MaxQueue, 1)
}

func TestFreezeStallsTheReader(t *testing.T) {
	link, flow := play(t, func(l *lab.Link, f *lab.Flow) {
		f.Rate, l.Changes = mbit/50, []lab.Change{{At: 10 * second, Freeze: new(2 * second)}}
		f.Message, l.Queue = 100, 50
	})
	assert.InDelta(t, 2000, flow.Stall, 50)
	assert.Zero(t, link.Drops)
}

func TestFreezeCountsOnlyWithinTheMeasuredTime(t *testing.T) {
	for _, c := range []lab.Change{{At: 2 * second, Freeze: new(10 * second)}, {At: 12 * second, Freeze: new(3600 * second)}} {
		link, _ := play(t, func(l *lab.Link, _ *lab.Flow) { l.Changes = []lab.Change{c}; flooded(l) })
		assert.InDelta(t, 0.5, link.Use, 0.02)
		assert.InDelta(t, 10.5, link.MeanQueue, 1)
	}
}

func TestPolicerDropsWithoutAQueue(t *testing.T) {
	policed := func(l *lab.Link) { l.Queue, l.Policer = 0, &lab.Policer{Bucket: 30 * units.KB} }
	link, flow := play(t, func(l *lab.Link, _ *lab.Flow) { policed(l) })
	assert.Positive(t, link.Drops)
	assert.Zero(t, link.MeanQueue)
	assert.Zero(t, link.MaxQueue)
	assert.InDelta(t, 20, flow.Packets[0].Mean(), 0.01)
	assert.InDelta(t, float64(flow.Goodput/mbit)/payloadShare, link.Use, 0.05)

	link, _ = play(t, func(l *lab.Link, _ *lab.Flow) { policed(l); flooded(l) })
	assert.InDelta(t, 1, link.Use, 0.002)
}

func TestCoDelDropsOrMarks(t *testing.T) {
	with := func(ecn wire.ECN) lab.LinkResult {
		link, _ := play(t, func(l *lab.Link, _ *lab.Flow) {
			l.Queue, l.CoDel = 10_000, true
			l.Stages = func(*netsim.Sim, netsim.Duplex) (_, _ netsim.Stage) {
				return netsim.Filter(func(p *netsim.Packet) bool { p.ECN = ecn; return true }), nil
			}
		})
		return link
	}
	dropping, marking := with(wire.NotECT), with(wire.ECT0)
	assert.Less(t, dropping.MeanQueue, 5.0)
	assert.Positive(t, dropping.Drops)
	assert.Zero(t, dropping.Marks)
	assert.Positive(t, marking.Marks)
	assert.Zero(t, marking.Drops)
}

func TestBatchesAddHalfTheirInterval(t *testing.T) {
	_, flow := play(t, func(l *lab.Link, f *lab.Flow) { l.Batch, f.Rate = 33*ms, mbit/10 })
	assert.InDelta(t, 20+8.5+16.5, flow.Messages.Mean(), 1)
}

func TestReturnRateOutlastsChanges(t *testing.T) {
	var wire netsim.Duplex
	play(t, func(l *lab.Link, _ *lab.Flow) {
		l.ReturnRate, l.Changes = mbit/4, []lab.Change{{At: second, Rate: new(2 * mbit)}}
		l.Stages = func(_ *netsim.Sim, d netsim.Duplex) (_, _ netsim.Stage) { wire = d; return nil, nil }
	})
	assert.Equal(t, []netsim.BitRate{2 * netsim.Mbit, netsim.Mbit / 4}, []netsim.BitRate{wire.Up.Rate, wire.Down.Rate})
}

func TestFaultsOfTheKindsOfLink(t *testing.T) {
	const policer = `"policer": {"bucket": "64KB"}, `
	for link, want := range map[string]string{
		`"fading": {"depth": 2}, `:                                                   "links[0].fading.depth: must be from 0 to 1.5",
		`"fading": {"coherence": "0s"}, `:                                            "links[0].fading.coherence: must be from 1ms to 10s",
		`"fading": {}, "changes": [{"at": "1s", "rate": "2mbit"}], `:                 "links[0].changes[0].rate: cannot change",
		`"return_rate": "1bit", `:                                                    "links[0].return_rate: must be from",
		`"batch": "2s", `:                                                            "links[0].batch: must be from 0s to 1s",
		`"changes": [{"at": "1s", "freeze": "0s"}], `:                                "links[0].changes[0].freeze: must be from 1ms",
		`"queue": 300000, "changes": [{"at": "1s", "freeze": "1s"}], `:               "packets at once",
		`"policer": {}, `:                                                            `links[0].policer: field "bucket" is missing`,
		`"policer": {"bucket": 64}, `:                                                "links[0].policer.bucket: must be from 1.5 kB to 100 MB",
		`"policer": {"bucket": "100MB"}, "cross": {"rate": "1mbit", "packet": 64}, `: "packets at once",
		policer + `"fading": {}, `:                                                   "links[0].policer: needs a steady",
		policer + `"queue": 5, `:                                                     `links[0].queue: a link with a "policer" has no queue`,
		policer + `"codel": true, `:                                                  "links[0].codel: a link with",
		policer + `"changes": [{"at": "1s", "freeze": "1s"}], `:                      "links[0].changes[0].freeze: a link with",
	} {
		_, err := read(t, scenario("", link, ""))
		assert.ErrorContains(t, err, want, link)
	}
	_, err := read(t, `{"duration": "1h", "links": [{"name": "a", "rate": "100mbit", "fading": {}}], "flows": [{"paths": [["a"]], "size": 1}]}`)
	assert.ErrorContains(t, err, "links: the fading links could deliver")
	_, err = read(t, `{"duration": "1s", "links": [{"name": "a"}], "flows": [{"paths": [["a"]]}]}`)
	assert.ErrorContains(t, err, `:1:30: links[0].rate: a link needs a "rate" above zero, or a "trace"`)
}
