package assoc_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// starter begins a flow in one direction.
type starter = func(*netsim.Pair, int64) *netsim.Flow

// The links of a laptop. They are slow, since each packet costs time to simulate.
var (
	wifi = netsim.Shape{Rate: 8 * mbit, Delay: 10 * ms, Queue: (8 * mbit).Bytes(40 * ms)}
	lte  = netsim.Shape{Rate: 4 * mbit, Delay: 20 * ms, Queue: (4 * mbit).Bytes(60 * ms)}
)

func laptop(seed uint64) *netsim.Testbed { return netsim.NewTestbed(seed, wifi, lte) }

// cruising returns an endless flow that has reached its speed.
func cruising(t *testing.T, net *netsim.Testbed, cfg assoc.Config, start starter, links ...int) (*netsim.Pair, *netsim.Flow) {
	t.Helper()
	pair := open(t, net, cfg, links...)
	flow := start(pair, netsim.Endless)
	net.Run(2*time.Second + upTo(net.Rand, 100*ms))
	flow.LongestStall = 0
	return pair, flow
}

// requireFills lets a second pass, in which a flow must use most of a rate.
func requireFills(t *testing.T, net *netsim.Testbed, flow *netsim.Flow, rate netsim.BitRate) {
	t.Helper()
	goodput := net.Goodput(flow, time.Second)
	require.NoError(t, flow.Err)
	require.Greater(t, goodput, 0.8*payloadShare*rate, "goodput by %v", net.Now())
}

// senderOf returns the end of a pair that has sent more.
func senderOf(pair *netsim.Pair) *netsim.Endpoint {
	sent := func(p assoc.PathInfo) int64 { return p.BytesSent }
	if total(pair.Server, sent) > total(pair.Client, sent) {
		return pair.Server
	}
	return pair.Client
}

// sendingOn returns the sender's view of the path over a link.
func sendingOn(t *testing.T, pair *netsim.Pair, link int) assoc.PathInfo {
	t.Helper()
	paths, id := senderOf(pair).Paths(), pathOn(t, pair, link).ID
	return paths[slices.IndexFunc(paths, func(p assoc.PathInfo) bool { return p.ID == id })]
}

// carried returns the bytes that have entered a link, in both directions.
func carried(d netsim.Duplex) int64 { return d.Up.Bytes + d.Down.Bytes }

func eventsOf(e *netsim.Endpoint, kind assoc.EventKind) []assoc.Event {
	return slices.DeleteFunc(slices.Clone(e.Events), func(event assoc.Event) bool { return event.Kind != kind })
}

// statesOf returns the states that a path has been through.
func statesOf(e *netsim.Endpoint, id wire.PathID) (states []pathmgr.State) {
	for _, event := range eventsOf(e, assoc.PathChanged) {
		if event.Path.ID == id {
			states = append(states, event.Path.State)
		}
	}
	return states
}

// seeded runs a test in both directions, with a few seeds.
func seeded(t *testing.T, n uint64, test func(t *testing.T, seed uint64, start starter)) {
	directions(t, func(t *testing.T, start starter) {
		for seed := range seeds(n) {
			t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { test(t, seed, start) })
		}
	})
}

func scheduledBy(t *testing.T, name string) assoc.Config {
	scheduler, err := pathmgr.ByName(name)
	require.NoError(t, err)
	return assoc.Config{Scheduler: scheduler}
}
