package router_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/router"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

const (
	ms   = time.Millisecond
	mbit = netsim.Mbit
	// payloadShare is the most of a link that is user data, beside a FEEDBACK.
	payloadShare = (1472.0 - 12 - 24 - wire.FeedbackSize) / 1500
)

// network has a client address for each route that a test adds.
type network struct {
	*netsim.Testbed
	t            *testing.T
	feedback, cc string
	routes       int
}

// eachScheme runs a test with each kind of sender, and its kind of relay.
func eachScheme(t *testing.T, test func(*testing.T, *network)) {
	for cc, feedback := range map[string]string{"xcp": "xcp", "wficc": "wficc", "wficc:eln,ewa": "wficc"} {
		if !testing.Short() || cc == "xcp" {
			t.Run(cc, func(t *testing.T) { test(t, newNetwork(t, feedback, cc)) })
		}
	}
}

func newNetwork(t *testing.T, feedback, cc string) *network {
	return &network{Testbed: netsim.NewTestbed(1), t: t, feedback: feedback, cc: cc}
}

func (n *network) link(rate netsim.BitRate) *netsim.Link {
	return n.NewLink(netsim.Shape{Rate: rate, Delay: 10 * ms, Queue: rate.Bytes(200 * ms)})
}

func (n *network) relay(l *netsim.Link) *netsim.Router {
	cfg, err := router.ParseConfig(n.feedback)
	require.NoError(n.t, err)
	return n.NewRouter(cfg, l)
}

// route returns the way back too.
func (n *network) route(stages ...netsim.Stage) *netsim.Link {
	client, back := netsim.ClientIP(n.routes), n.link(100*mbit)
	n.Route(client, netsim.ServerIP, stages...)
	n.Route(netsim.ServerIP, client, back)
	n.routes++
	return back
}

func (n *network) dial(cc string, protected bool, routes ...int) *netsim.Pair {
	factory, err := congestion.ByName(cc)
	require.NoError(n.t, err)
	pair, err := n.Dial(assoc.Config{Congestion: factory, Protected: protected}, assoc.Config{Protected: protected}, routes...)
	require.NoError(n.t, err)
	return pair
}

func (n *network) upload(routes ...int) *netsim.Flow {
	return n.dial(n.cc, false, routes...).Upload(netsim.Endless)
}

// assertFills lets the flow run, and checks that it takes nearly all of a rate.
func (n *network) assertFills(f *netsim.Flow, rate netsim.BitRate) {
	n.t.Helper()
	assert.Greater(n.t, float64(n.Goodput(f, 4*time.Second)), 0.9*payloadShare*float64(rate))
	assert.NoError(n.t, f.Err)
}

// rewrite alters each FEEDBACK, as anyone on the path can.
func rewrite(edit func(*wire.Feedback)) netsim.Filter {
	return func(p *netsim.Packet) bool {
		if f := new(wire.Feedback); f.Find(p.Data) {
			edit(f)
			f.Replace(p.Data)
		}
		return true
	}
}

func TestAnEncryptedTransferGetsNinetyPercentOfTheRate(t *testing.T) {
	eachScheme(t, func(t *testing.T, n *network) {
		l := n.link(5 * mbit)
		n.route(n.relay(l), l)
		flow := n.dial(n.cc, true, 0).Upload(netsim.Endless)
		n.Run(time.Second)
		assert.Greater(t, n.Goodput(flow, 4*time.Second), 0.9*l.Rate)
		assert.Zero(t, l.Overflowed)
	})
}

func TestTheTightestOfChainedRelaysWins(t *testing.T) {
	for _, rates := range [][2]netsim.BitRate{{3 * mbit, 6 * mbit}, {6 * mbit, 3 * mbit}} {
		eachScheme(t, func(t *testing.T, n *network) {
			first, second := n.link(rates[0]), n.link(rates[1])
			n.route(n.relay(first), first, n.relay(second), second)
			flow := n.upload(0)
			n.Run(3 * time.Second)
			n.assertFills(flow, 3*mbit)
			assert.Zero(t, first.Overflowed+second.Overflowed)
		})
	}
}

func TestOneAssociationMixesPathsWithAndWithoutARelay(t *testing.T) {
	eachScheme(t, func(t *testing.T, n *network) {
		relayed, plain := n.link(3*mbit), n.link(3*mbit)
		n.route(n.relay(relayed), relayed)
		n.route(plain)
		flow := n.upload(0, 1)
		n.Run(6 * time.Second)
		n.assertFills(flow, 6*mbit)
		assert.Zero(t, relayed.Overflowed)
		assert.Positive(t, plain.Overflowed, "losses are what limit the other path")
		assert.Less(t, plain.Overflowed, plain.Packets/20)
	})
}

func TestASenderFallsBackWhileItsRelayIsSilent(t *testing.T) {
	eachScheme(t, func(t *testing.T, n *network) {
		l, silent := n.link(2*mbit), false
		n.route(rewrite(func(f *wire.Feedback) {
			if silent {
				f.Scheme = 0
			}
		}), n.relay(l), l)
		flow := n.upload(0)
		n.Run(2 * time.Second)
		require.Zero(t, l.Overflowed)

		silent, l.Rate = true, 4*mbit // which only a sender that probes by itself can find
		n.Run(5 * time.Second)
		n.assertFills(flow, l.Rate)
		assert.Positive(t, l.Overflowed)
		assert.Less(t, l.Overflowed, l.Packets/100)

		silent = false
		n.Run(2 * time.Second)
		before := l.Overflowed
		n.assertFills(flow, l.Rate)
		assert.Equal(t, before, l.Overflowed)
	})
}

func TestFlowsWithAndWithoutFeedbackShareARelay(t *testing.T) {
	eachScheme(t, func(t *testing.T, n *network) {
		l := n.link(4 * mbit)
		n.route(n.relay(l), l)
		withFeedback, other := n.upload(0), n.dial("cubic", false, 0).Upload(netsim.Endless)
		n.Run(3 * time.Second)
		n.assertFills(withFeedback, 2*mbit)
		n.assertFills(other, 2*mbit)

		withFeedback.Paused = true // and its buffers fill
		n.Run(10 * time.Second)
		n.assertFills(other, 4*mbit)
	})
}

func TestOnlyLossBeyondTheRelayIsExcused(t *testing.T) {
	goodput := func(before, beyond float64) netsim.BitRate {
		n := newNetwork(t, "wficc", "wficc:eln")
		feed, l := n.link(100*mbit), n.link(5*mbit)
		feed.Loss, l.Loss = before, beyond
		n.route(feed, n.relay(l), l)
		return n.Goodput(n.upload(0), 10*time.Second)
	}
	assert.Greater(t, goodput(0, 0.05), 4*mbit)
	assert.Less(t, goodput(0.05, 0), 2*mbit)
}

func TestFalseFeedbackCorruptsNothing(t *testing.T) {
	for _, protected := range []bool{false, true} {
		eachScheme(t, func(t *testing.T, n *network) {
			l := n.link(5 * mbit)
			l.Loss, l.Duplicate, l.Reorder, l.ReorderDelay = 0.02, 0.02, 0.02, 30*ms
			scribble := netsim.Filter(func(p *netsim.Packet) bool {
				if new(wire.Feedback).Find(p.Data) {
					p.Data[len(p.Data)-1-n.Rand.IntN(wire.FeedbackSize-wire.ChunkHeaderSize)] = byte(n.Rand.Uint32())
					wire.SetChecksum(p.Data)
				}
				return true
			})
			n.route(scribble, n.relay(l), l, scribble)
			flow := n.dial(n.cc, protected, 0).Upload(500_000)
			require.True(t, n.RunUntil(flow.Done, time.Minute))
			assert.NoError(t, flow.Err)
		})
	}
}

func TestFalseFeedbackDoesNotSoftenATimeout(t *testing.T) {
	eachScheme(t, func(t *testing.T, n *network) {
		l := n.link(2 * mbit)
		back := n.route(l, rewrite(func(f *wire.Feedback) { f.Flags, f.Grant = wire.Stamped, 1<<24 }))
		pair := n.dial(n.cc, true, 0)
		pair.Upload(netsim.Endless)
		n.Run(time.Second)
		path := func() assoc.PathInfo { return pair.Client.Paths()[0] }
		require.Greater(t, path().Window, 10*1500)

		back.Down = true // the grants pile up at the receiver
		require.True(t, n.RunUntil(func() bool { return path().Timeouts > 0 }, 10*time.Second))
		assert.Less(t, path().Window, 1500)
		back.Down = false
		acked := path().BytesAcked
		require.True(t, n.RunUntil(func() bool { return path().Window > 8*1500 }, 10*time.Second))
		assert.Less(t, int64(path().Window), 1500+path().BytesAcked-acked, "no faster than slow start")
	})
}
