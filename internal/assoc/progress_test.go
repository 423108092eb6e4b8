package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func passingOnlySmall(p *netsim.Packet) bool { return len(p.Data) < assoc.TinyPacketSize-100 }

func TestPathsThatPassOnlySmallPacketsEndInAnError(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		cfg.DownTimeout = 10 * time.Second
		pair := open(t, net, cfg)
		tapUp(net, passingOnlySmall)
		flow := pair.Upload(1 << 20)
		net.Run(cfg.DownTimeout)
		require.False(t, pair.Client.Closed())
		net.Run(2 * time.Second)
		require.ErrorIs(t, flow.Err, assoc.ErrUnreachable)
		require.ErrorIs(t, pair.Server.Err(), assoc.ErrReset)
	})
}

func TestAPathThatPassesOnlySmallPacketsDoesNotEndTheOthers(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{DownTimeout: 2 * time.Second})
	net.Tap(netsim.ClientIP(0), netsim.ServerIP, netsim.Filter(passingOnlySmall))
	finish(t, net, pair.Upload(10<<20), 30*time.Second)
}

func TestRefusedDataIsRetriedEverMoreSlowlyAndThenGivenUp(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(100*mbit, ms/10))
		cfg.DownTimeout = 10 * time.Second
		pair := open(t, net, cfg)
		refusals := 0
		pair.Client.SendError = func(assoc.Route) error {
			if pair.Client.Paths()[0].InFlight == 0 { // a heartbeat
				return nil
			}
			refusals++
			return errNoRoute
		}
		flow := pair.Upload(1 << 20)
		net.Run(cfg.DownTimeout + time.Second)
		require.ErrorIs(t, flow.Err, errNoRoute)
		require.ErrorIs(t, flow.Err, assoc.ErrUnreachable)
		require.Less(t, refusals, 30)
	})
}

func TestAnOutageIsNotCountedAsALackOfProgress(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		flow, blockedUntil := pair.Upload(1<<20), net.Now()+35*time.Second
		tapUp(net, func(p *netsim.Packet) bool { return net.Now() > blockedUntil || passingOnlySmall(p) })
		net.Run(time.Second)
		setAllDown(net, true)
		net.Run(25 * time.Second)
		setAllDown(net, false)
		finish(t, net, flow, 20*time.Second)
	})
}
