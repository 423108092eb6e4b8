package router

import (
	"bytes"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// stillLink is a link whose load is what the test says.
type stillLink struct {
	load          Load
	full          bool
	sent, dropped int
}

func (l *stillLink) Load() Load    { return l.load }
func (l *stillLink) Drop(struct{}) { l.dropped++ }
func (l *stillLink) Send(struct{}) bool {
	l.sent++
	return !l.full
}

type bench struct {
	*Router[struct{}]
	stillLink
	flow Flow[struct{}]
}

func newBench(t testing.TB, feedback string) *bench {
	cfg, err := ParseConfig(feedback)
	require.NoError(t, err)
	b := &bench{stillLink: stillLink{load: Load{Rate: 1e6, Buffer: 10000}}}
	b.Router = New(cfg, &b.stillLink)
	return b
}

func packetOf(chunks []byte) []byte {
	packet := append(wire.Header{}.Append(nil), chunks...)
	wire.SetChecksum(packet)
	return packet
}

// pass returns a request as it leaves the router.
func (b *bench) pass(now time.Duration, f wire.Feedback) wire.Feedback {
	packet := packetOf(f.Append(nil))
	b.Arrive(now, &b.flow, struct{}{}, packet, 1000)
	f.Find(packet)
	return f
}

func request(scheme wire.Scheme, counter wire.Counter) wire.Feedback {
	return wire.Feedback{
		Scheme: scheme, Window: 50000, RTT: 100 * time.Millisecond,
		Verdict: wire.Verdict{Counter: counter, Unbroken: math.MaxUint16, Grant: math.MaxInt32},
	}
}

func TestDownPressure(t *testing.T) {
	for queued, want := range map[int]float64{0: 1.15, 3750: 1.075, 7500: 1, 16250: 0.5, 25000: 0, 26000: 0} {
		assert.InDelta(t, want, downPressure(queued, 25000, linkTarget), 1e-9, queued)
	}
}

func TestTheMeanWindowFollowsProbesAndOnlyFallsAboveTheTarget(t *testing.T) {
	b, probe := newBench(t, "wficc"), request(wire.WFICC, 0)
	b.load.Queued = 3000
	assert.EqualValues(t, 3000, b.pass(0, probe).Grant)
	probe.Flags, probe.Window = wire.Discovery, 13000
	assert.EqualValues(t, 4000, b.pass(0, probe).Grant)
	b.load.Queued = 6500
	assert.EqualValues(t, 2000, b.pass(0, probe).Grant)
	probe.Window = 2000
	assert.EqualValues(t, 1900, b.pass(0, probe).Grant)
}

// A flow has half of the link, and 5,000 bytes stand in the queue.
func TestXCPGrantsWhatEquation33SaysInOneRoundTrip(t *testing.T) {
	for _, law := range Laws {
		b, granted := newBench(t, "xcp:"+law), int32(0)
		b.load.Queued = 5000
		for i := range 500 {
			f := b.pass(time.Duration(i)*2*time.Millisecond, request(wire.XCP, 0))
			if i >= 450 {
				granted += f.Grant
			}
		}
		assert.InEpsilon(t, 0.4*50000-0.226*5000, granted, 0.03, law)
	}
}

func TestHolesAreLossesBeforeTheRouterAndInItsQueue(t *testing.T) {
	b := newBench(t, "wficc")
	var unbroken []uint16
	for _, counter := range []wire.Counter{math.MaxUint32, 0, 1, 3, 4, 5, 6, 7} {
		b.full = counter == 5
		unbroken = append(unbroken, b.pass(0, request(wire.WFICC, counter)).Unbroken)
	}
	assert.Equal(t, []uint16{0, 1, 2, 0, 1, 2, 0, 1}, unbroken)
}

func TestShapersAreBoundedEachAndTogether(t *testing.T) {
	b, shaped := newBench(t, "wficc"), request(wire.WFICC, 0)
	shaped.Flags = wire.Shaped
	for range 100 {
		flow := new(Flow[struct{}])
		for range 20 {
			b.Arrive(0, flow, struct{}{}, packetOf(shaped.Append(nil)), 1000)
		}
		assert.LessOrEqual(t, flow.shaper.bytes, 6000)
	}
	assert.Equal(t, 81, 2000-b.sent-b.dropped)
}

func TestParseConfigNamesWhatItKnows(t *testing.T) {
	for text, want := range map[string]string{"red": "none, wficc, xcp", "xcp:cubic": "aimd, simd, simd4", "wficc:aimd": "only xcp"} {
		_, err := ParseConfig(text)
		assert.ErrorContains(t, err, want)
	}
}

// FuzzRouter cuts its input into packets of one chunk's size, from two flows.
func FuzzRouter(f *testing.F) {
	for kind := range uint8(len(Laws)) {
		f.Add(kind, bytes.Repeat(request(wire.XCP, 0).Append(nil), 9))
	}
	for flags := range wire.FeedbackFlags(8) {
		f.Add(uint8(len(Laws)), bytes.Repeat(wire.Feedback{Scheme: wire.WFICC, Flags: flags}.Append(nil), 9))
	}
	f.Fuzz(func(t *testing.T, kind uint8, input []byte) {
		b := newBench(t, "wficc")
		if int(kind) < len(Laws) {
			b = newBench(t, "xcp:"+Laws[kind])
		}
		var (
			flows         [2]Flow[struct{}]
			now           time.Duration
			before, after [][]byte
		)
		for ; len(input) >= wire.FeedbackSize; input = input[wire.FeedbackSize:] {
			packet := packetOf(input[:wire.FeedbackSize])
			before, after = append(before, bytes.Clone(packet)), append(after, packet)
			now, b.load.Queued = now+time.Duration(input[6])*100*time.Microsecond, 50*int(input[7])
			b.Arrive(now, &flows[input[11]&1], struct{}{}, packet, 1000)
		}
		for ; b.Deadline(now) != Never; b.Release(now) {
			now = max(now, b.Deadline(now))
		}
		require.Equal(t, len(before), b.sent+b.dropped)
		state := b.xcp.increase.perWeight + b.xcp.decrease.perWeight + b.wficc.meanCwnd + b.wficc.meanRate
		require.True(t, state >= 0 && !math.IsInf(state, 0), state)
		for i := range before {
			var asked, got wire.Feedback
			if !asked.Find(before[i]) {
				require.Equal(t, before[i], after[i])
				continue
			}
			require.True(t, got.Find(after[i]))
			require.True(t, got.Grant <= asked.Grant && got.Unbroken <= asked.Unbroken && got.Counter == asked.Counter)
		}
	})
}
