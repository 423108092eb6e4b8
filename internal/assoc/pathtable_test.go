package assoc_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// clientAddr binds the client's port on a link.
func clientAddr(pair *netsim.Pair, link int) netip.AddrPort {
	addr := netip.AddrPortFrom(netsim.ClientIP(link), pair.Locals[0].Addr.Port())
	pair.Client.Bind(addr)
	return addr
}

func gainAddress(net *netsim.Testbed, pair *netsim.Pair, link int, backup bool) {
	local := assoc.Local{Addr: clientAddr(pair, link)}
	if backup {
		local.Role = pathmgr.Backup
	}
	pair.Client.AddLocal(net.Now(), local)
	net.After(0, pair.Client.Step)
}

func loseAddress(net *netsim.Testbed, pair *netsim.Pair, link int) {
	addr := clientAddr(pair, link)
	net.Bind(addr, nil)
	pair.Client.RemoveLocal(net.Now(), addr, nil)
	net.After(0, pair.Client.Step)
}

func addPath(net *netsim.Testbed, pair *netsim.Pair, link int) (assoc.PathInfo, error) {
	defer pair.Client.Step()
	return pair.Client.AddPath(net.Now(), assoc.Route{Local: clientAddr(pair, link), Remote: pair.Remote}, assoc.Terms{})
}

func removePath(net *netsim.Testbed, pair *netsim.Pair, id wire.PathID) error {
	defer pair.Client.Step()
	return pair.Client.RemovePath(net.Now(), id)
}

func TestPathsAreAddedAndRemovedUnderLoad(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := laptop(1)
		pair, flow := cruising(t, net, assoc.Config{}, start, 0)
		_, err := addPath(net, pair, 1)
		require.NoError(t, err)
		net.Run(time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)

		require.NoError(t, removePath(net, pair, 0))
		net.Run(time.Second)
		before := carried(net.Links[0])
		requireFills(t, net, flow, lte.Rate)
		require.Equal(t, before, carried(net.Links[0]))
		require.LessOrEqual(t, flow.LongestStall, 200*ms)
		for _, e := range []*netsim.Endpoint{pair.Client, pair.Server} {
			require.Equal(t, []pathmgr.State{pathmgr.Joining, pathmgr.Active, pathmgr.Closed}, statesOf(e, 0))
			require.Equal(t, []pathmgr.State{pathmgr.Joining, pathmgr.Active}, statesOf(e, 1))
		}
	})
}

func TestCallsAboutPathsSayWhyTheyFail(t *testing.T) {
	net := netsim.NewTestbed(1, wifi, lte, lte)
	pair, err := net.Dial(assoc.Config{}, assoc.Config{MaxPaths: 2}, 0, 1)
	require.NoError(t, err)
	require.NoError(t, pair.Open())

	again, err := addPath(net, pair, 1)
	require.NoError(t, err)
	require.Equal(t, pathOn(t, pair, 1).ID, again.ID)
	_, err = addPath(net, pair, 2)
	require.ErrorIs(t, err, assoc.ErrTooManyPaths, "the listener's limit")
	_, err = pair.Client.AddPath(net.Now(), assoc.Route{Local: netip.MustParseAddrPort("127.0.0.1:1"), Remote: pair.Remote}, assoc.Terms{})
	require.ErrorIs(t, err, assoc.ErrNoRoute)
	require.ErrorIs(t, removePath(net, pair, 9), assoc.ErrNoSuchPath)
	require.ErrorIs(t, pair.Server.RemovePath(net.Now(), 0), assoc.ErrNotDialer)

	require.NoError(t, removePath(net, pair, 1))
	require.ErrorIs(t, removePath(net, pair, 1), assoc.ErrNoSuchPath)
	_, err = addPath(net, pair, 2)
	require.NoError(t, err, "in the place of the one just removed")

	_, err = addPath(net, open(t, net, assoc.Config{Standard: true}, 0), 1)
	require.ErrorIs(t, err, assoc.ErrNotMultipath)
}

func TestAddressGoesAndReturns(t *testing.T) {
	seeded(t, 3, func(t *testing.T, seed uint64, start starter) {
		net := laptop(seed)
		behindNATs(net)
		pair, flow := cruising(t, net, assoc.Config{}, start)
		loseAddress(net, pair, 0)
		net.Run(time.Second)
		requireFills(t, net, flow, lte.Rate)
		require.Equal(t, 1, activePaths(pair.Server))

		gainAddress(net, pair, 0, false)
		net.Run(time.Second)
		requireFills(t, net, flow, wifi.Rate+lte.Rate)
		require.LessOrEqual(t, flow.LongestStall, 200*ms)
		require.Len(t, pair.Client.Paths(), 2)
	})
}

func TestOnlyAddressIsReplaced(t *testing.T) {
	const gap = 3 * time.Second
	for name, move := range map[string]func(*netsim.Testbed, *netsim.Pair){
		"the new one first": func(net *netsim.Testbed, pair *netsim.Pair) {
			net.Run(gap)
			gainAddress(net, pair, 1, false)
			loseAddress(net, pair, 0)
		},
		"after a gap": func(net *netsim.Testbed, pair *netsim.Pair) {
			loseAddress(net, pair, 0)
			net.Run(gap)
			gainAddress(net, pair, 1, false)
		},
	} {
		for _, maxPaths := range []int{1, 32} {
			t.Run(fmt.Sprint(name, ", paths=", maxPaths), func(t *testing.T) {
				directions(t, func(t *testing.T, start starter) {
					net := laptop(1)
					pair, flow := cruising(t, net, assoc.Config{MaxPaths: maxPaths}, start, 0)
					move(net, pair)
					net.Run(time.Second)
					requireFills(t, net, flow, lte.Rate)
					require.Less(t, flow.LongestStall, gap+300*ms)
					require.Equal(t, 1, activePaths(pair.Server))
				})
			})
		}
	}
}

func TestAddressThatFoundNoRoomTakesThePlaceOfOneThatGoes(t *testing.T) {
	net := laptop(1)
	pair, err := net.Dial(assoc.Config{}, assoc.Config{MaxPaths: 1})
	require.NoError(t, err)
	net.Run(time.Second)
	loseAddress(net, pair, 0)
	finish(t, net, pair.Upload(100_000), time.Second)
}

func TestAddressGoesDuringTheHandshake(t *testing.T) {
	for at := time.Duration(0); at < 6*lte.Delay; at += wifi.Delay / 2 {
		t.Run(at.String(), func(t *testing.T) {
			net := laptop(1)
			pair := dial(t, net, assoc.Config{})
			net.At(at, func() { loseAddress(net, pair, 0) })
			finish(t, net, pair.Download(100_000), 3*time.Second)
		})
	}
}

func TestChurnOfAddressesLosesNothing(t *testing.T) {
	seeded(t, 30, func(t *testing.T, seed uint64, start starter) {
		shape := lossy(link(mbit, 20*ms), 0.05)
		shape.Reorder, shape.ReorderDelay, shape.Duplicate = 0.1, 200*ms, 0.05
		net := netsim.NewTestbed(seed, shape, shape, shape, shape)
		nats := behindNATs(net)
		pair := open(t, net, assoc.Config{MaxPaths: 2 + int(seed%3), Protected: seed%2 == 1})
		flow := start(pair, 1<<20)
		present := []bool{true, true, true, true}
		for range 50 {
			net.Run(upTo(net.Rand, 200*ms))
			switch i := net.Rand.IntN(4); {
			case net.Rand.IntN(4) == 0:
				nats[i].Rebind()
			case present[i] && slices.Contains(slices.Delete(slices.Clone(present), i, i+1), true):
				loseAddress(net, pair, i)
				present[i] = false
			default:
				gainAddress(net, pair, i, false)
				present[i] = true
			}
		}
		finish(t, net, flow, time.Minute)
		net.Run(time.Minute)
		want := min(len(slices.DeleteFunc(present, func(here bool) bool { return !here })), 2+int(seed%3))
		require.Equal(t, want, activePaths(pair.Client))
		require.Equal(t, want, activePaths(pair.Server))
	})
}
