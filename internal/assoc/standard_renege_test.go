package assoc_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// sendOnce sends a message on each of so many new streams, never to be repeated.
func (p *puppet) sendOnce(from *netsim.Endpoint, streams int) (skips []wire.Skip) {
	for range streams {
		st := openStream(p.t, from)
		require.NoError(p.t, st.WriteMessage([]byte("a"), stream.Options{MaxSends: 1}))
		from.Step()
		skips = append(skips, wire.Skip{Stream: st.ID})
	}
	p.hear()
	return skips
}

// awaitForward returns the first FORWARD-TSN that reaches a TSN.
func (p *puppet) awaitForward(tsn wire.TSN) (f wire.Forward) {
	p.t.Helper()
	reaches := func(c wire.Chunk) bool {
		return c.Type == wire.TypeForwardTSN && f.Parse(c) == nil && f.Cumulative == tsn
	}
	require.True(p.t, p.net.RunUntil(func() bool { return slices.ContainsFunc(p.inbox, reaches) }, 5*time.Second), "no FORWARD-TSN")
	return f
}

// secondOnly acknowledges the second chunk, and not the first.
func (p *puppet) secondOnly() *wire.Sack {
	return &wire.Sack{Cumulative: p.peer.TSN - 1, Window: 1 << 20, Blocks: []wire.Block{{Start: 2, End: 2}}}
}

func TestAnUnreliableMessageIsSkippedAfterThePeerReneges(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	skips := p.sendOnce(p.connect(), 2)
	p.inbox = p.say(p.secondOnly())
	p.awaitForward(p.peer.TSN)
	p.inbox = p.say(&wire.Sack{Cumulative: p.peer.TSN, Window: 1 << 20})
	require.Equal(t, skips[1:], p.awaitForward(p.peer.TSN+1).Skips)
}

// The peer may have reneged on the second, and its stream would wait for ever.
func TestAForwardTSNNamesEveryOrderedMessageThatItPasses(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	skips := p.sendOnce(p.connect(), 3)
	p.inbox = p.say(p.secondOnly())
	require.Equal(t, skips, p.awaitForward(p.peer.TSN+2).Skips)
}
