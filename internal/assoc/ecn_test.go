package assoc_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

var withCubic = assoc.Config{Congestion: congestion.Cubic{}}

// codelLink has a queue that never overflows.
var codelLink = netsim.Shape{Rate: 20 * mbit, Delay: 10 * ms, CoDel: true}

func packetsMarked(p assoc.PathInfo) int64 { return p.PacketsMarked }

// rewriting gives ECT packets another codepoint.
func rewriting(to wire.ECN) netsim.Filter {
	return func(p *netsim.Packet) bool {
		if p.ECN != wire.NotECT {
			p.ECN = to
		}
		return true
	}
}

var manglers = map[string]netsim.Filter{
	"bleaches":           rewriting(wire.NotECT),
	"re-marks to ECT(1)": rewriting(wire.ECT1),
	"marks all ECT":      rewriting(wire.CE),
	"marks everything":   func(p *netsim.Packet) bool { p.ECN = wire.CE; return true },
	"drops ECT":          func(p *netsim.Packet) bool { return p.ECN == wire.NotECT },
}

// countECT counts the client's packets that leave with ECT, from now on.
func countECT(net *netsim.Testbed) *int {
	count := new(int)
	tapUp(net, func(p *netsim.Packet) bool {
		if p.ECN != wire.NotECT {
			*count++
		}
		return true
	})
	return count
}

func TestCoDelMarksAndDropsNothing(t *testing.T) {
	skipIfShort(t)
	for _, protected := range []bool{false, true} {
		net := netsim.NewTestbed(1, codelLink, codelLink)
		pair := open(t, net, assoc.Config{Congestion: congestion.Cubic{}, Protected: protected})
		flow := pair.Upload(80 << 20)
		assert.Greater(t, net.Goodput(flow, 10*time.Second), 0.8*payloadShare*2*codelLink.Rate)
		finish(t, net, flow, time.Minute)
		net.Run(time.Second)
		for i, link := range net.Links {
			p := pathOn(t, pair, i)
			assert.True(t, p.ECN)
			assert.Positive(t, p.PacketsMarked)
			assert.Equal(t, link.Up.Marked, p.PacketsMarked)
			assert.Zero(t, p.BytesLost)
			assert.Less(t, link.Up.Waited/time.Duration(link.Up.Packets), 10*ms, "twice CoDel's target")
		}
	}
}

func TestEachMarkCountsOnceOnAnUnrulyPath(t *testing.T) {
	for seed := range seeds(20) {
		shape := link(10*mbit, 10*ms)
		shape.Duplicate, shape.Reorder, shape.ReorderDelay, shape.Queue = 0.05, 0.02, 5*ms, 0
		net, marks := netsim.NewTestbed(seed, shape), int64(0)
		pair := open(t, net, assoc.Config{Congestion: congestion.Cubic{}, Protected: seed%2 == 0})
		flow := pair.Upload(2 << 20)
		tapUp(net, func(p *netsim.Packet) bool {
			if p.ECN == wire.ECT0 && net.Rand.Float64() < 0.02 && flow.Received < flow.Size*3/4 {
				p.ECN = wire.CE
				marks++
			}
			return true
		})
		tapDown(net, func(*netsim.Packet) bool { return net.Rand.Float64() > 0.3 })
		finish(t, net, flow, time.Minute)
		assert.Positive(t, marks)
		assert.Equal(t, marks, total(pair.Client, packetsMarked), "seed %d", seed)
	}
}

func TestMarksComeBackByADetour(t *testing.T) {
	skipIfShort(t)
	net := netsim.NewTestbed(1, codelLink, codelLink)
	pair := open(t, net, withCubic)
	pair.Upload(netsim.Endless)
	net.Tap(netsim.ServerIP, netsim.ClientIP(1), netsim.Filter(func(*netsim.Packet) bool { return false }))
	net.Run(5 * time.Second)
	before := pathOn(t, pair, 1).PacketsMarked
	net.Run(5 * time.Second)
	assert.Greater(t, pathOn(t, pair, 1).PacketsMarked, before)
}

func TestECTIsSentOnlyIfWantedAndOffered(t *testing.T) {
	withoutFlag := func(p *netsim.Packet) bool {
		if carries(p, wire.TypeInit) || carries(p, wire.TypeInitAck) {
			const flagsOffset = 5
			p.Data[bytes.Index(p.Data, []byte("MPSC"))+flagsOffset] &^= byte(wire.CountsECN)
			wire.SetChecksum(p.Data)
		}
		return true
	}
	for name, c := range map[string]struct {
		cfg           assoc.Config
		oldPeer, want bool
	}{
		"wanted":             {cfg: withCubic, want: true},
		"another controller": {cfg: assoc.Config{Congestion: congestion.STPD{}}},
		"a standard peer":    {cfg: assoc.Config{Congestion: congestion.Cubic{}, Standard: true}},
		"a peer without it":  {cfg: withCubic, oldPeer: true},
	} {
		t.Run(name, func(t *testing.T) {
			net, counted := twin(1), false
			watch := func(p *netsim.Packet) bool {
				counted = counted || carries(p, wire.TypeECNCounts)
				assert.True(t, p.ECN == wire.NotECT || carries(p, wire.TypePathData), "only data has ECT")
				return true
			}
			if c.oldPeer {
				tapUp(net, manglers["marks everything"])
				tapUp(net, withoutFlag)
				tapDown(net, withoutFlag)
			}
			tapUp(net, watch)
			tapDown(net, watch)
			sent, pair := countECT(net), dial(t, net, c.cfg)
			finish(t, net, pair.Upload(500_000), time.Minute)
			assert.Equal(t, []bool{c.want, c.want, c.want}, []bool{*sent > 0, counted, pathOn(t, pair, 0).ECN})
		})
	}
}

func TestManglingCostsALonePathLittle(t *testing.T) {
	skipIfShort(t)
	const delay = 20 * ms
	upload := func(t *testing.T, mangle netsim.Filter) (took time.Duration, sent int, path assoc.PathInfo) {
		net := netsim.NewTestbed(1, netsim.Shape{Rate: 50 * mbit, Delay: delay})
		tapUp(net, mangle)
		count, pair := countECT(net), open(t, net, withCubic)
		began := net.Now()
		finish(t, net, pair.Upload(8<<20), time.Minute)
		return net.Now() - began, *count, pathOn(t, pair, 0)
	}
	clean, _, _ := upload(t, rewriting(wire.ECT0))
	for name, mangle := range manglers {
		t.Run(name, func(t *testing.T) {
			took, sent, path := upload(t, mangle)
			assert.Less(t, took, clean+5*2*delay, "a tail probe, and the retransmissions")
			assert.LessOrEqual(t, sent, 10, "one test")
			assert.False(t, path.ECN)
			assert.Zero(t, path.PacketsMarked)
			assert.Zero(t, path.Timeouts)
		})
	}
}

func TestManglingThatBeginsAndEnds(t *testing.T) {
	skipIfShort(t)
	for name, mangle := range manglers {
		t.Run(name, func(t *testing.T) {
			shape := link(10*mbit, 10*ms)
			net, mangling := netsim.NewTestbed(1, shape), false
			tapUp(net, func(p *netsim.Packet) bool { return !mangling || mangle(p) })
			sent, pair := countECT(net), open(t, net, withCubic)
			flow := pair.Upload(netsim.Endless)
			net.Run(2 * time.Second)
			require.True(t, pathOn(t, pair, 0).ECN)

			mangling = true
			net.Run(500 * ms)
			require.False(t, pathOn(t, pair, 0).ECN)
			*sent = 0
			assert.Greater(t, net.Goodput(flow, 10*time.Second), 0.9*payloadShare*shape.Rate)
			assert.LessOrEqual(t, *sent, 20, "two more tests")

			mangling = false
			net.Run(5 * time.Second)
			assert.True(t, pathOn(t, pair, 0).ECN)
		})
	}
}

func TestTroubleIsNotMangling(t *testing.T) {
	skipIfShort(t)
	for name, trouble := range map[string]func(*netsim.Shape){
		"outage":     func(s *netsim.Shape) { s.Down = true },
		"freeze":     func(s *netsim.Shape) { s.Delay = time.Second },
		"heavy loss": func(s *netsim.Shape) { s.Loss = 0.4 },
	} {
		// The early ones strike the first test.
		for _, at := range []time.Duration{15 * ms, 25 * ms, 35 * ms, time.Second} {
			t.Run(fmt.Sprint(name, " at ", at), func(t *testing.T) {
				shape := link(10*mbit, 10*ms)
				net := netsim.NewTestbed(1, shape)
				pair := open(t, net, withCubic)
				pair.Upload(netsim.Endless)
				net.Run(at)
				net.Links[0].Change(trouble)
				net.Run(5 * time.Second)
				net.Links[0].Change(func(s *netsim.Shape) { *s = shape })
				net.Run(3 * time.Second)
				assert.True(t, pathOn(t, pair, 0).ECN)
			})
		}
	}
}

func TestHeavyMarkingIsNotMangling(t *testing.T) {
	for seed := range seeds(10) {
		net := netsim.NewTestbed(seed, link(10*mbit, 10*ms))
		tapUp(net, func(p *netsim.Packet) bool { return net.Rand.Float64() > 0.4 || rewriting(wire.CE)(p) })
		pair := open(t, net, withCubic)
		pair.Upload(netsim.Endless)
		net.Run(time.Second)
		assert.False(t, net.RunUntil(func() bool { return !pathOn(t, pair, 0).ECN }, 30*time.Second), "seed %d", seed)
	}
}

func TestReusedPathIDInheritsNoMarks(t *testing.T) {
	net, marking := twin(1), false
	net.Tap(netsim.ClientIP(1), netsim.ServerIP, netsim.Filter(func(p *netsim.Packet) bool { return !marking || rewriting(wire.CE)(p) }))
	pair := open(t, net, withCubic)
	pair.Upload(netsim.Endless)
	net.Run(time.Second)
	marking = true
	net.Run(15 * ms) // the marks are on their way when the path closes
	marking = false
	old := pathOn(t, pair, 1)
	require.NoError(t, pair.Client.RemovePath(net.Now(), old.ID))
	pair.Client.Step()
	net.Run(100 * ms)
	_, err := pair.Client.AddPath(net.Now(), old.Route, assoc.Terms{})
	require.NoError(t, err)
	pair.Client.Step()
	net.Run(time.Second)
	again := pathOn(t, pair, 1)
	require.Equal(t, old.ID, again.ID)
	assert.True(t, again.ECN)
	assert.Zero(t, again.PacketsMarked)
}

func TestForgedPacketBringsNoMark(t *testing.T) {
	net := netsim.NewTestbed(1, link(10*mbit, 10*ms))
	pair, seen := open(t, net, assoc.Config{Congestion: congestion.Cubic{}, Protected: true}), 0
	tapUp(net, func(p *netsim.Packet) bool {
		seen++
		if seen%50 == 0 {
			p.ECN = wire.CE
			p.Data[len(p.Data)-1] ^= 1
		}
		return true
	})
	finish(t, net, pair.Upload(1<<20), time.Minute)
	assert.Positive(t, pair.Server.Stats().Forged)
	assert.Zero(t, total(pair.Client, packetsMarked))
}
