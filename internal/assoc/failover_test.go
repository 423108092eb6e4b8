package assoc_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestFailoverIsPromptAndTheLinkIsUsedAgain(t *testing.T) {
	for name, dead := range map[string]int{"wifi": 0, "lte": 1} {
		t.Run(name, func(t *testing.T) {
			seeded(t, 5, func(t *testing.T, seed uint64, start starter) {
				net := laptop(seed)
				pair, flow := cruising(t, net, assoc.Config{}, start)
				net.Links[dead].SetDown(true)
				net.Run(3*time.Second + upTo(net.Rand, 500*ms))
				requireFills(t, net, flow, net.Links[1-dead].Up.Rate)
				require.Error(t, sendingOn(t, pair, dead).Reason)

				before := sendingOn(t, pair, dead)
				net.Links[dead].SetDown(false)
				net.Run(time.Second)
				require.Greater(t, sendingOn(t, pair, dead).BytesAcked, before.BytesAcked+int64(net.Links[dead].Up.Rate.Bytes(100*ms)))
				requireFills(t, net, flow, wifi.Rate+lte.Rate)
				require.LessOrEqual(t, flow.LongestStall, 200*ms)
				require.Equal(t, []pathmgr.State{pathmgr.Joining, pathmgr.Active, pathmgr.Suspect, pathmgr.Failed, pathmgr.Active}, statesOf(senderOf(pair), before.ID))
			})
		})
	}
}

// trickling returns a flow that is offered at a fixed rate.
func trickling(net *netsim.Testbed, pair *netsim.Pair, start starter, rate netsim.BitRate) *netsim.Flow {
	const block = 1000
	flow := start(pair, block)
	net.Every(rate.Time(block), func() {
		flow.Size += block
		pair.Client.Step()
		pair.Server.Step()
	})
	return flow
}

func TestFailoverOfALightLoad(t *testing.T) {
	for scheduler, limit := range map[string]time.Duration{"redundant": 50 * ms, "minmax": 200 * ms} {
		t.Run(scheduler, func(t *testing.T) {
			seeded(t, 5, func(t *testing.T, seed uint64, start starter) {
				net := laptop(seed)
				flow := trickling(net, open(t, net, scheduledBy(t, scheduler)), start, mbit)
				for _, l := range net.Links {
					net.Run(time.Second + upTo(net.Rand, time.Second))
					l.SetDown(true)
					net.Run(3 * time.Second)
					l.SetDown(false)
				}
				requireFills(t, net, flow, mbit)
				require.LessOrEqual(t, flow.LongestStall, limit)
			})
		})
	}
}

func TestOneWayFailureCostsOnlyThatDirection(t *testing.T) {
	for _, dataPasses := range []bool{false, true} {
		t.Run(fmt.Sprint("data passes=", dataPasses), func(t *testing.T) {
			seeded(t, 3, func(t *testing.T, seed uint64, start starter) {
				net := laptop(seed)
				pair, flow := cruising(t, net, assoc.Config{}, start)
				broken, left := net.Links[0].Up, lte.Rate
				if uploading := senderOf(pair) == pair.Client; uploading == dataPasses {
					broken = net.Links[0].Down
				}
				broken.Down = true
				if dataPasses {
					left += wifi.Rate // its SACKs take the other path
				}
				net.Run(3 * time.Second)
				requireFills(t, net, flow, left)

				broken.Down = false
				net.Run(2 * time.Second)
				requireFills(t, net, flow, wifi.Rate+lte.Rate)
				require.LessOrEqual(t, flow.LongestStall, 200*ms)
				require.Equal(t, 2, activePaths(pair.Client))
				require.Equal(t, 2, activePaths(pair.Server))
			})
		})
	}
}

func TestTwoHalfLinksMakeAWholeOne(t *testing.T) {
	net := laptop(1)
	_, flow := cruising(t, net, assoc.Config{}, (*netsim.Pair).Upload)
	net.Links[0].Down.Down, net.Links[1].Up.Down = true, true
	net.Run(3 * time.Second)
	requireFills(t, net, flow, wifi.Rate)
}

func setAllDown(net *netsim.Testbed, down bool) {
	for _, l := range net.Links {
		l.SetDown(down)
	}
}

func TestAssociationWaitsWhileAllPathsAreDown(t *testing.T) {
	seeded(t, 2, func(t *testing.T, seed uint64, start starter) {
		const outage = 28 * time.Second
		net := laptop(seed)
		_, flow := cruising(t, net, assoc.Config{}, start)
		setAllDown(net, true)
		net.Run(outage)
		net.Links[1].SetDown(false)
		net.Run(2 * time.Second)
		requireFills(t, net, flow, lte.Rate)
		require.Less(t, flow.LongestStall, outage+time.Second)
	})
}

func TestAssociationEndsWhenNoPathReturns(t *testing.T) {
	for setting, wait := range map[time.Duration]time.Duration{0: 30 * time.Second, 3 * time.Second: 3 * time.Second} {
		directions(t, func(t *testing.T, start starter) {
			net := laptop(1)
			pair, _ := cruising(t, net, assoc.Config{DownTimeout: setting}, start)
			setAllDown(net, true)
			require.False(t, net.RunUntil(senderOf(pair).Closed, wait))
			require.True(t, net.RunUntil(senderOf(pair).Closed, time.Second))
			// A listener with nothing to send finds out by its keep-alives.
			net.Run(time.Minute)
			for _, e := range []*netsim.Endpoint{pair.Client, pair.Server} {
				require.ErrorIs(t, e.Err(), assoc.ErrUnreachable)
				require.ErrorContains(t, e.Err(), fmt.Sprint("no path has worked for ", wait))
			}
		})
	}
}

var errNoRoute = errors.New("network is unreachable")

// refuseSends makes a client's system refuse to send from the given links.
func refuseSends(pair *netsim.Pair, links ...int) {
	pair.Client.SendError = func(r assoc.Route) error {
		if slices.ContainsFunc(links, func(link int) bool { return r.Local.Addr() == netsim.ClientIP(link) }) {
			return errNoRoute
		}
		return nil
	}
}

func TestSendErrorFailsOnlyItsPath(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		pair, flow := cruising(t, net, assoc.Config{}, start)
		refuseSends(pair, 0)
		net.Run(5 * time.Second)
		requireFills(t, net, flow, lte.Rate)
		require.Equal(t, pathmgr.Failed, pathOn(t, pair, 0).State)
		require.ErrorIs(t, pathOn(t, pair, 0).Reason, errNoRoute)
		require.LessOrEqual(t, flow.LongestStall, 200*ms)

		refuseSends(pair, 0, 1)
		net.Run(5 * time.Second)
		refuseSends(pair)
		net.Run(2 * time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)
	})
}

func TestBackupCarriesDataOnlyWhileNothingElseWorks(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		pair := dial(t, net, assoc.Config{}, 1)
		gainAddress(net, pair, 0, true)
		flow := start(pair, netsim.Endless)
		requireOnlyProbed := func() {
			t.Helper()
			before := carried(net.Links[0])
			net.Run(3 * time.Second)
			requireFills(t, net, flow, lte.Rate)
			require.Less(t, carried(net.Links[0])-before, int64(2000))
		}
		requireOnlyProbed()

		net.Links[1].SetDown(true)
		net.Run(2 * time.Second)
		requireFills(t, net, flow, wifi.Rate)
		require.Less(t, flow.LongestStall, 400*ms, "a timeout, and the way there")

		net.Links[1].SetDown(false)
		net.Run(time.Second)
		requireOnlyProbed()
	})
}
