package assoc_test

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// plainAndProtected runs a test of the extension's handshake.
func plainAndProtected(t *testing.T, test func(*testing.T, assoc.Config)) {
	t.Run("plain", func(t *testing.T) { test(t, assoc.Config{}) })
	t.Run("protected", func(t *testing.T) { test(t, protectedSCTP) })
}

func TestARequestLeavesAfterOneRoundTrip(t *testing.T) {
	plainAndProtected(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(100*mbit, 50*ms), link(100*mbit, 70*ms))
		pair := dial(t, net, cfg)
		finish(t, net, pair.Upload(100), 3*50*ms+5*ms)
		net.Run(3*70*ms + 5*ms - net.Now())
		assert.Equal(t, 2, activePaths(pair.Server), "the second path needs no CHALLENGE")
		assert.Len(t, pair.Listener.Admitted, 1)
	})
}

func TestTheListenersFlightMayComeByAPathThatLostTheRace(t *testing.T) {
	net := netsim.NewTestbed(1, link(100*mbit, 50*ms), link(100*mbit, 50*ms))
	net.Links[0].Up.Delay, net.Links[0].Down.Delay = 45*ms, 60*ms
	finish(t, net, dial(t, net, protectedSCTP).Upload(100), 160*ms)
}

func TestAListenerUnderLoadKeepsNoStateBeforeTheCookie(t *testing.T) {
	plainAndProtected(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(100*mbit, 50*ms), link(100*mbit, 70*ms))
		pair := dial(t, net, cfg)
		underLoad(pair.Listener)
		flow := pair.Upload(100)
		net.Run(149 * ms)
		require.Empty(t, pair.Listener.Admitted)
		finish(t, net, flow, 210*ms)
		net.Run(time.Second)
		assert.Len(t, pair.Listener.Admitted, 1)
	})
}

func TestAnyPacketOfTheHandshakeMayBeLostRepeatedOrLate(t *testing.T) {
	mishaps := map[string]func(*netsim.Testbed, *netsim.Packet) (passes bool){
		"lost":      func(*netsim.Testbed, *netsim.Packet) bool { return false },
		"repeated":  func(net *netsim.Testbed, p *netsim.Packet) bool { return !injectAfter(net, 30*ms, p) },
		"overtaken": func(net *netsim.Testbed, p *netsim.Packet) bool { return injectAfter(net, 14*ms, p) },
		"late":      func(net *netsim.Testbed, p *netsim.Packet) bool { return injectAfter(net, 400*ms, p) },
	}
	plainAndProtected(t, func(t *testing.T, cfg assoc.Config) {
		for name, mishap := range mishaps {
			for _, links := range [][]int{{0}, {0, 1}} {
				for victim := range 30 {
					net, count := twin(1), 0
					strike := func(p *netsim.Packet) bool {
						count++
						return count != victim+1 || mishap(net, p)
					}
					tapUp(net, strike)
					tapDown(net, strike)
					pair := dial(t, net, cfg, links...)
					up, down := pair.Upload(3000), pair.Download(3000)
					net.Run(time.Second)
					what := fmt.Sprintf("packet %d is %s, on links %v", victim, name, links)
					require.EqualValues(t, 6000, up.Received+down.Received, what)
					net.Run(time.Minute)
					require.Equal(t, len(links), activePaths(pair.Client), what)
					require.Equal(t, len(links), activePaths(pair.Server), what)
					require.Len(t, pair.Listener.Admitted, 1, what)
				}
			}
		}
	})
}

// injectAfter delivers a copy of a packet later. It returns false, for a tap that drops
// the original.
func injectAfter(net *netsim.Testbed, delay time.Duration, p *netsim.Packet) bool {
	from, to, data := p.From, p.To, slices.Clone(p.Data)
	net.After(delay, func() { net.Inject(from, to, data) })
	return false
}

// An attacker may dial from an address of its own too, and so learn the tag.
func TestAForgedAddressGetsAtMostThreeTimesItsBytes(t *testing.T) {
	w := newWiretap(t, netsim.NewTestbed(1, link(100*mbit, 10*ms)), protectedSCTP)
	tapUp(w.net, func(p *netsim.Packet) bool {
		if carries(p, wire.TypeCookieEcho) {
			return false
		}
		w.up.inject(bystander, p.Data)
		return true
	})
	w.net.Run(ms)
	server := w.Listener.Admitted[0]
	require.NoError(t, server.WriteHandshake(w.net.Now(), make([]byte, 50_000))) // a long chain
	server.Step()
	w.net.Run(time.Minute)
	assert.Greater(t, w.toBystander, 2*2*assoc.BasePacketSize)
	assert.LessOrEqual(t, w.toBystander, 3*2*assoc.BasePacketSize, "only the first two INITs count")
	assert.Empty(t, w.Listener.Accepted)
}

func TestADialerThatHasOpenedEarlyTakesNothingOnTrust(t *testing.T) {
	w := newWiretap(t, twin(1), protectedSCTP)
	require.True(t, w.net.RunUntil(w.Client.Opened, time.Second))
	w.down.cut = true
	say := func(c encodable) {
		w.down.inject(w.Remote, w.down.asOutsider(c))
		w.net.Run(0)
	}
	first := w.down.firstTSN()
	say(&wire.Data{Type: wire.TypePathData, Flags: wire.Begin | wire.End, TSN: first, PSN: wire.PSN(first), Payload: []byte("forged")})
	say(wire.Shutdown{Cumulative: w.up.firstTSN() - 1})
	say(wire.NewAbort(wire.CauseDiscarded, nil))
	n, err := w.Client.Streams().Zero().Read(make([]byte, 10))
	assert.Zero(t, n)
	assert.ErrorIs(t, err, assoc.ErrReset)
	assert.NotErrorIs(t, err, io.EOF)
}

func TestADialHasOneAssociationThoughRoomAppearsBetweenItsInits(t *testing.T) {
	plainAndProtected(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(100*mbit, 50*ms), link(100*mbit, 70*ms))
		pair := dial(t, net, cfg)
		underLoad(pair.Listener)
		net.At(60*ms, func() { pair.Listener.Limit = 0 })
		finish(t, net, pair.Upload(100), time.Second)
		net.Run(time.Minute)
		assert.Len(t, pair.Listener.Admitted, 1)
		assert.Equal(t, 2, activePaths(pair.Client))
	})
}

func TestAnUnprovenDialerGivesWayAndIsThenRefused(t *testing.T) {
	plainAndProtected(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, link(100*mbit, 100*ms), link(100*mbit, ms))
		far := dial(t, net, cfg, 0)
		far.Listener.Limit = 4
		net.Run(110 * ms)
		require.Equal(t, 1, far.Listener.Unproven())
		for port := range uint16(4) {
			_, err := net.Sim.Dial(cfg, []assoc.Local{{Addr: netip.AddrPortFrom(netsim.ClientIP(1), port+1)}}, far.Remote)
			require.NoError(t, err)
		}
		net.Run(time.Second)
		assert.Len(t, far.Listener.Accepted, 4)
		assert.ErrorIs(t, far.Client.Err(), assoc.ErrRefused)
	})
}

func TestADialerThatMissesItsAbortIsRefusedAtItsCookie(t *testing.T) {
	net := netsim.NewTestbed(1, link(100*mbit, 50*ms))
	pair := dial(t, net, assoc.Config{})
	net.Run(60 * ms)
	net.Links[0].Down.Down = true
	pair.Listener.Admitted[0].Abort(assoc.ErrShutdown)
	pair.Listener.Admitted[0].Step()
	net.Links[0].Down.Down = false
	net.Run(200 * ms)
	assert.ErrorIs(t, pair.Client.Err(), assoc.ErrRefused)
}

func TestAReplayOfAWholeConnectionOpensNothing(t *testing.T) {
	for _, after := range []time.Duration{time.Second, 59 * time.Second, 61 * time.Second, time.Hour} {
		w := newWiretap(t, twin(1), assoc.Config{})
		finish(t, w.net, w.Upload(100), time.Second)
		w.Client.Shutdown()
		w.Client.Step()
		w.net.Run(after)
		require.Zero(t, w.Listener.Len())
		for _, p := range slices.Clone(w.up.captured) {
			w.up.inject(p.From, p.Data)
			w.net.Run(ms)
		}
		assert.Len(t, w.Listener.Accepted, 1, "after %v", after)
	}
}
