package assoc_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

var overflow = assoc.Terms{Role: pathmgr.Overflow}

func cappedAt(rate netsim.BitRate) assoc.Terms { return assoc.Terms{Cap: congestion.Rate(rate / 8)} }

func setTerms(net *netsim.Testbed, pair *netsim.Pair, link int, terms assoc.Terms) {
	pair.Client.AddLocal(net.Now(), assoc.Local{Addr: clientAddr(pair, link), Terms: terms})
	net.After(0, pair.Client.Step)
}

// openWithTerms returns an association over two links, the second of which has terms.
func openWithTerms(t *testing.T, net *netsim.Testbed, cfg assoc.Config, terms assoc.Terms) *netsim.Pair {
	pair := dial(t, net, cfg, 0)
	setTerms(net, pair, 1, terms)
	require.NoError(t, pair.Open())
	net.Run(time.Second)
	return pair
}

// linkRates lets time pass, and returns the rate of each link's busier direction.
func linkRates(net *netsim.Testbed, d time.Duration) (rates []netsim.BitRate) {
	var before [][2]int64
	for _, l := range net.Links {
		before = append(before, [2]int64{l.Up.Bytes, l.Down.Bytes})
	}
	net.Run(d)
	for i, l := range net.Links {
		rates = append(rates, netsim.RateOf(max(l.Up.Bytes-before[i][0], l.Down.Bytes-before[i][1]), d))
	}
	return rates
}

// offer has a flow grow at a rate, in steps of 20 ms.
func offer(net *netsim.Testbed, pair *netsim.Pair, start starter, rate *netsim.BitRate) *netsim.Flow {
	flow := start(pair, 1)
	net.Every(20*ms, func() {
		flow.Size += int64(rate.Bytes(20 * ms))
		pair.Client.Step()
		pair.Server.Step()
	})
	return flow
}

func TestAnOverflowLinkCarriesOnlyTheExcess(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		for seed := range seeds(4) {
			net := netsim.NewTestbed(seed)
			cheap := netsim.BitRate(5+net.Rand.IntN(15)) * mbit
			net.AddLink(net.NewDuplex(link(cheap, 3*ms+upTo(net.Rand, 30*ms))))
			net.AddLink(net.NewDuplex(link(20*mbit, 3*ms+upTo(net.Rand, 30*ms))))
			offered := cheap / 2
			flow := offer(net, openWithTerms(t, net, assoc.Config{}, overflow), start, &offered)
			net.Run(time.Second)
			require.Less(t, linkRates(net, 2*time.Second)[1], offered/100, "seed %d, under a light load", seed)

			offered = cheap * 3 / 2
			net.Run(2 * time.Second)
			for range 8 { // It does not flap.
				rates := linkRates(net, 250*ms)
				require.Greater(t, rates[0], cheap*3/4, "seed %d", seed)
				require.InEpsilon(t, float64(offered/payloadShare-cheap), float64(rates[1]), 0.6, "seed %d", seed)
			}

			offered = cheap / 2
			net.Run(time.Second)
			require.Less(t, linkRates(net, 2*time.Second)[1], offered/100, "seed %d, afterwards", seed)
			require.NoError(t, flow.Err)
		}
	})
}

func TestEverySchedulerKeepsToTheTerms(t *testing.T) {
	skipIfShort(t)
	for _, name := range pathmgr.Names() {
		scheduler, err := pathmgr.ByName(name)
		require.NoError(t, err)
		t.Run(name, func(t *testing.T) {
			goodput := func(terms assoc.Terms) (netsim.BitRate, []netsim.BitRate) {
				net := twin(1)
				flow := openWithTerms(t, net, assoc.Config{Scheduler: scheduler}, terms).Download(netsim.Endless)
				net.Run(3 * time.Second)
				return net.Goodput(flow, 3*time.Second), linkRates(net, 2*time.Second)
			}
			plain, _ := goodput(assoc.Terms{})
			spilling, _ := goodput(overflow)
			assert.Greater(t, spilling, plain*0.95, "in bulk")
			_, rates := goodput(cappedAt(2 * mbit))
			assert.Less(t, rates[1], 2.1*mbit)

			net, offered := twin(1), 2*mbit
			offer(net, openWithTerms(t, net, assoc.Config{Scheduler: scheduler}, overflow), (*netsim.Pair).Download, &offered)
			assert.Less(t, linkRates(net, 3*time.Second)[1], offered/100, "under a light load")
		})
	}
}

func TestAnOverflowLinkTakesOverWithoutATimeout(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net, offered := twin(1), 2*mbit
		flow := offer(net, openWithTerms(t, net, assoc.Config{}, overflow), start, &offered)
		net.Run(time.Second)
		net.Links[0].SetDown(true)
		net.Run(time.Second)
		assert.Less(t, flow.LongestStall, 100*ms)
		net.Links[0].SetDown(false)
		net.Run(time.Second)
		assert.Less(t, linkRates(net, time.Second)[1], offered/100)
	})
}

func TestAnIdleOverflowLinkCostsWhatABackupDoes(t *testing.T) {
	cost := func(role pathmgr.Role) int64 {
		net, offered := twin(1), mbit
		offer(net, openWithTerms(t, net, assoc.Config{}, assoc.Terms{Role: role}), (*netsim.Pair).Upload, &offered)
		net.Run(20 * time.Second)
		return net.Links[1].Up.Bytes + net.Links[1].Down.Bytes
	}
	assert.Equal(t, cost(pathmgr.Backup), cost(pathmgr.Overflow))
}

func TestACapHoldsAndCanBeChanged(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		for _, controller := range []congestion.Factory{congestion.BBR{}, congestion.Cubic{}} {
			net := netsim.NewTestbed(1, link(10*mbit, 10*ms), lossy(link(20*mbit, 15*ms), 0.0005))
			pair := openWithTerms(t, net, assoc.Config{Congestion: controller}, cappedAt(mbit))
			start(pair, netsim.Endless)
			for _, limit := range []netsim.BitRate{mbit, 5 * mbit, mbit / 4} {
				setTerms(net, pair, 1, cappedAt(limit))
				net.Run(time.Second)
				rates := linkRates(net, 2*time.Second)
				assert.InEpsilon(t, float64(limit), float64(rates[1]), 0.05, "%T", controller)
				assert.Greater(t, rates[0], 9*mbit, "%T", controller)
			}
			setTerms(net, pair, 1, assoc.Terms{})
			net.Run(2 * time.Second)
			assert.Greater(t, linkRates(net, time.Second)[1], 8*mbit, "%T", controller)
		}
	})
}

func TestThePathsOfOneLinkShareItsCap(t *testing.T) {
	directions(t, func(t *testing.T, start starter) {
		net := twin(1)
		pair := dial(t, net, assoc.Config{})
		setTerms(net, pair, 0, cappedAt(3*mbit))
		setTerms(net, pair, 1, cappedAt(3*mbit))
		require.NoError(t, pair.Open())
		start(pair, netsim.Endless)
		rates := linkRates(net, 2*time.Second)
		assert.InEpsilon(t, float64(3*mbit), float64(rates[0]+rates[1]), 0.05)
	})
}

func TestNewTermsReachTheListenerThroughLoss(t *testing.T) {
	for seed := range seeds(40) {
		net := netsim.NewTestbed(seed, lossy(link(10*mbit, 5*ms), 0.2), lossy(link(10*mbit, 20*ms), 0.2))
		pair := dial(t, net, assoc.Config{Protected: seed%2 == 0})
		latest := map[netip.Addr]assoc.Terms{}
		for range 6 {
			link, terms := net.Rand.IntN(2), assoc.Terms{Role: pathmgr.Role(net.Rand.IntN(3)), Cap: congestion.Rate(net.Rand.IntN(3) << 16)}
			setTerms(net, pair, link, terms)
			latest[netsim.ClientIP(link)] = terms
			net.Run(upTo(net.Rand, 100*ms))
		}
		require.NoError(t, pair.Open())
		net.Run(15 * time.Second)
		for _, p := range pair.Server.Paths() {
			require.Equal(t, latest[p.Route.Remote.Addr()], p.Terms, fmt.Sprint("seed ", seed))
		}
	}
}

// asVersion3 has each side take the other for one without terms.
func asVersion3(net *netsim.Testbed) {
	older := alteringHellos(func(_ *wire.Init, o *wire.Offer) { o.Multipath.Version = 3 })
	tapUp(net, older)
	tapDown(net, older)
}

func TestAnOlderListenerTakesAnOverflowLinkForABackup(t *testing.T) {
	net := twin(1)
	asVersion3(net)
	terms := cappedAt(2 * mbit)
	terms.Role = pathmgr.Overflow
	pair := openWithTerms(t, net, assoc.Config{}, terms)
	require.False(t, pair.Client.SharesTerms())
	assert.Equal(t, assoc.Terms{Role: pathmgr.Backup}, pair.Server.Paths()[1].Terms)
	pair.Upload(netsim.Endless)
	net.Run(time.Second)
	assert.InEpsilon(t, float64(2*mbit), float64(linkRates(net, 2*time.Second)[1]), 0.05)
}
