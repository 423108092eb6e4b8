package netsim_test

import (
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

const ms = time.Millisecond

var (
	client = netip.AddrPortFrom(netsim.ClientIP(0), 1000)
	server = netip.AddrPortFrom(netsim.ServerIP, 2000)
)

type arrival struct {
	at   time.Duration
	from netip.AddrPort
	data []byte
}

func (a arrival) number() int { return int(binary.BigEndian.Uint32(a.data)) }

func record(s *netsim.Sim, at netip.AddrPort) *[]arrival {
	got := new([]arrival)
	s.Bind(at, func(p *netsim.Packet) { *got = append(*got, arrival{s.Now(), p.From, slices.Clone(p.Data)}) })
	return got
}

// numbered returns the payload of an IPv4 packet of the given size.
func numbered(n, size int) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(n)), make([]byte, size-28-4)...)
}

// cross offers a link packets of 1,000 bytes, all at once.
func cross(seed uint64, shape netsim.Shape, count int) ([]arrival, *netsim.Link) {
	bed := netsim.NewTestbed(seed, shape)
	got := record(bed.Sim, server)
	for n := range count {
		bed.Send(client, server, numbered(n, 1000))
	}
	bed.Run(time.Hour)
	return *got, bed.Links[0].Up
}

func inOrder(got []arrival) bool {
	return slices.IsSortedFunc(got, func(a, b arrival) int { return a.number() - b.number() })
}

func TestRateDelayAndQueue(t *testing.T) {
	got, link := cross(1, netsim.Shape{Rate: 8 * netsim.Mbit, Delay: 30 * ms, Queue: 4500}, 10)
	require.Len(t, got, 5)
	for n, a := range got {
		require.Equal(t, n, a.number(), "the tail is dropped")
		require.Equal(t, 30*ms+time.Duration(n+1)*ms, a.at)
	}
	require.Equal(t, netsim.LinkStats{Packets: 5, Bytes: 5000, Overflowed: 5, Waited: 10 * ms}, link.LinkStats)
	require.Equal(t, 2*ms, link.MeanWait())
}

func TestJitterKeepsOrderAndReorderingDoesNot(t *testing.T) {
	for _, shape := range []netsim.Shape{{Jitter: 20 * ms}, {Reorder: 0.1, ReorderDelay: 20 * ms}} {
		shape.Rate = 8 * netsim.Mbit
		got, _ := cross(1, shape, 1000)
		require.Len(t, got, 1000)
		require.Equal(t, shape.Reorder == 0, inOrder(got))
		var longest time.Duration
		for _, a := range got {
			longest = max(longest, a.at-time.Duration(a.number()+1)*ms)
		}
		require.InDelta(t, 19*ms, longest, float64(ms))
	}
}

func TestLossHasItsShareAndItsBursts(t *testing.T) {
	const count = 50_000
	const rate = 8 * netsim.Mbit // about a packet in a millisecond
	for shape, wantRun := range map[netsim.Shape]float64{
		{Loss: 0.1}:                 1 / 0.9,
		{Loss: 0.1, BurstLength: 5}: 5,
		{Loss: 0.1, BurstTime: 10 * time.Millisecond, Rate: rate}: 10.3,
	} {
		got, link := cross(1, shape, count)
		require.EqualValues(t, count-len(got), link.Lost)
		require.InEpsilon(t, 0.1*count, link.Lost, 0.1)
		runs := 0
		for i := 1; i < len(got); i++ {
			if got[i].number() > got[i-1].number()+1 {
				runs++
			}
		}
		require.InEpsilon(t, wantRun, float64(link.Lost)/float64(runs), 0.1)
	}
}

func TestDuplicationAndCorruption(t *testing.T) {
	got, _ := cross(1, netsim.Shape{Duplicate: 0.2}, 5000)
	require.InDelta(t, 6000, len(got), 100)

	got, _ = cross(1, netsim.Shape{Corrupt: 0.2}, 5000)
	byFlips := map[int]int{}
	for n, a := range got {
		flips := 0
		for i, b := range numbered(n, 1000) {
			flips += bits.OnesCount8(b ^ a.data[i])
		}
		byFlips[flips]++
	}
	require.InDelta(t, 1000, byFlips[1], 100)
	require.Equal(t, 5000, byFlips[0]+byFlips[1])
}

func TestMTUAndOutages(t *testing.T) {
	for shape, want := range map[netsim.Shape]int{{MTU: 1000}: 1, {MTU: 999}: 0, {Down: true}: 0} {
		got, link := cross(1, shape, 1)
		require.Len(t, got, want)
		require.EqualValues(t, 1-want, link.Refused)
	}
}

func TestSharedBottleneckHasOneQueue(t *testing.T) {
	bed := netsim.NewTestbed(1)
	shared := bed.NewDuplex(netsim.Shape{Rate: 8 * netsim.Mbit})
	got := record(bed.Sim, server)
	for i := range 2 {
		bed.AddLink(bed.NewDuplex(netsim.Shape{Delay: 5 * ms}), shared)
		bed.Send(netip.AddrPortFrom(netsim.ClientIP(i), 1), server, numbered(i, 1000))
	}
	bed.Run(time.Second)
	require.Equal(t, []time.Duration{6 * ms, 7 * ms}, []time.Duration{(*got)[0].at, (*got)[1].at})
}

func TestSeedFixesTheRun(t *testing.T) {
	run := func(seed uint64) []arrival {
		got, _ := cross(seed, netsim.Shape{Jitter: ms, Loss: 0.1, Reorder: 0.1, ReorderDelay: ms, Duplicate: 0.1, Corrupt: 0.1}, 100)
		return got
	}
	require.Equal(t, run(1), run(1))
	require.NotEqual(t, run(1), run(2))
}

func TestActionsRunByTimeAndThenInTurn(t *testing.T) {
	s := netsim.New(1)
	var ran []time.Duration // the time in milliseconds, plus the turn
	for turn := range time.Duration(500) {
		s.At(time.Duration(s.Rand.IntN(20))*ms, func() { ran = append(ran, s.Now()+turn) })
	}
	require.False(t, s.RunUntil(func() bool { return len(ran) == 500 }, 10*ms))
	require.Equal(t, 10*ms, s.Now())
	require.True(t, s.RunUntil(func() bool { return len(ran) == 500 }, time.Hour))
	require.Equal(t, 19*ms, s.Now())
	require.True(t, slices.IsSorted(ran))
}
