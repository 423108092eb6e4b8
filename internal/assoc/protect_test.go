package assoc_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestOnlyTheHandshakesTravelInTheClear(t *testing.T) {
	w := openWiretap(t, twin(1), protectedSCTP)
	finish(t, w.net, w.Upload(200_000), time.Minute)
	w.Client.Shutdown()
	w.Client.Step()
	require.True(t, w.net.RunUntil(w.Server.Closed, time.Second))
	allowed := []wire.ChunkType{wire.TypeInit, wire.TypeInitAck, wire.TypeCookieEcho, wire.TypeCookieAck, wire.TypeHandshake, wire.TypeSealed}
	for _, p := range slices.Concat(w.up.captured, w.down.captured) {
		require.Subset(t, allowed, typesOf(chunksOf(p.Data)))
	}
}

// Each forgery is shown to work on an association without protection.
func TestForgeriesDoNotTouchAProtectedAssociation(t *testing.T) {
	send := func(l *direction, chunks ...encodable) { l.inject(l.from, l.asOutsider(chunks...)) }
	for name, forge := range map[string]func(*wiretap){
		"abort to the listener": func(w *wiretap) { send(&w.up, wire.Report{Abort: true}) },
		"abort to the dialer":   func(w *wiretap) { send(&w.down, wire.Report{Abort: true}) },
		"reflected abort": func(w *wiretap) {
			w.up.inject(w.up.from, framed(w.up.header.Reply(0).Reply(w.Client.Tag()), wire.Report{Abort: true, Reflected: true}))
		},
		"shutdown": func(w *wiretap) { send(&w.down, wire.Shutdown{Cumulative: w.up.firstTSN()}) },
		"sack":     func(w *wiretap) { send(&w.down, &wire.PathSack{Sack: wire.Sack{Cumulative: w.up.data.TSN}}) },
		"data": func(w *wiretap) {
			next := w.up.data
			next.TSN, next.Message, next.Payload = next.TSN+1, next.Message+1, []byte("forged")
			send(&w.up, &next)
		},
		"leave": func(w *wiretap) { send(&w.up, w.sign(wire.Join{Flags: wire.JoinLeave, Path: 1, Epoch: 100})) },
		"join": func(w *wiretap) {
			w.net.Bind(bystander, func(p *netsim.Packet) {
				var challenge wire.Challenge
				if c := chunksOf(p.Data)[0]; c.Type == wire.TypeChallenge && challenge.Parse(c) == nil {
					w.up.inject(bystander, w.up.asOutsider(w.sign(wire.Join{Path: 1, Epoch: 101, Token: challenge.Token})))
				}
			})
			w.up.inject(bystander, w.up.asOutsider(w.sign(wire.Join{Path: 1, Epoch: 100})))
		},
	} {
		t.Run(name, func(t *testing.T) {
			unharmed := func(cfg assoc.Config) bool {
				w := openWiretap(t, twin(1), cfg)
				routes, flow := routesOf(w.Server), w.Upload(1<<20)
				w.net.Run(100 * ms)
				w.net.Links[0].Up.Down = true // what a forged SACK covers is really lost
				w.net.Run(10 * ms)
				w.net.Links[0].Up.Down = false
				forge(w)
				w.net.RunUntil(flow.Done, 10*time.Second)
				return flow.Err == nil && flow.Done() && activePaths(w.Server) == 2 && slices.Equal(routes, routesOf(w.Server)) && w.toBystander == 0
			}
			require.False(t, unharmed(assoc.Config{}), "the forgery is not good enough to test anything")
			require.True(t, unharmed(protectedSCTP))
		})
	}
}

func TestFlippedBitsAndReplaysAreDropped(t *testing.T) {
	w := openWiretap(t, twin(1), protectedSCTP)
	flipped := int64(0)
	tapUp(w.net, func(p *netsim.Packet) bool {
		twin := slices.Clone(p.Data)
		twin[wire.HeaderSize+wire.ChunkHeaderSize+w.net.Rand.IntN(len(twin)-wire.HeaderSize-wire.ChunkHeaderSize)] ^= 1 << w.net.Rand.IntN(8)
		wire.SetChecksum(twin)
		w.up.inject(p.From, twin) // ahead of the real one
		flipped++
		return true
	})
	finish(t, w.net, w.Upload(1<<20), time.Minute)
	w.net.Run(100 * ms)
	require.Equal(t, flipped, w.Server.Stats().Forged)

	routes := routesOf(w.Server)
	for _, p := range w.up.captured {
		w.up.inject(p.From, p.Data)
		w.up.inject(bystander, p.Data)
	}
	w.net.Run(0)
	require.Equal(t, routes, routesOf(w.Server))
	taken := total(w.Server, func(p assoc.PathInfo) int64 { return p.PacketsReceived })
	require.LessOrEqual(t, taken, int64(len(w.up.captured)), "none is taken twice")
	require.False(t, w.Server.Closed())
}

// A copy that arrives first is the real packet, from what looks like a NAT.
func TestFasterCopiesFromElsewhereRedirectNothing(t *testing.T) {
	w := openWiretap(t, twin(1), protectedSCTP)
	routes := routesOf(w.Server)
	tapUp(w.net, func(p *netsim.Packet) bool {
		w.up.inject(bystander, p.Data)
		return true
	})
	finish(t, w.net, w.Download(1<<20), time.Minute)
	require.Equal(t, routes, routesOf(w.Server))
	require.LessOrEqual(t, w.toBystander, w.fromBystander)
}

// Someone who relays both ways is a NAT. The path returns when they stop.
func TestPathReturnsFromARelayThatStops(t *testing.T) {
	w := openWiretap(t, netsim.NewTestbed(1, link(10*mbit, 10*ms)), protectedSCTP)
	routes, relaying := routesOf(w.Server), true
	tapUp(w.net, func(p *netsim.Packet) bool {
		if relaying {
			w.up.inject(bystander, p.Data)
		}
		return true
	})
	w.net.Bind(bystander, func(p *netsim.Packet) {
		if relaying {
			w.down.inject(w.Remote, p.Data)
		}
	})
	flow := w.Download(4 << 20)
	require.True(t, w.net.RunUntil(func() bool { return routesOf(w.Server)[0].Remote == bystander }, time.Second))
	relaying = false
	finish(t, w.net, flow, 10*time.Second)
	require.Equal(t, routes, routesOf(w.Server))
}

func TestAlteredNegotiationCarriesNoData(t *testing.T) {
	for name, alter := range map[string]func(*wire.Init, *wire.Offer){
		"no extension":  func(_ *wire.Init, o *wire.Offer) { o.Multipath = nil },
		"no protection": func(_ *wire.Init, o *wire.Offer) { o.Multipath.Flags &^= wire.Protected },
		"fewer paths":   func(_ *wire.Init, o *wire.Offer) { o.Multipath.MaxPaths = 2 },
		"key share":     func(_ *wire.Init, o *wire.Offer) { o.Multipath.Key[0]++ },
		"an address":    func(_ *wire.Init, o *wire.Offer) { o.Multipath.Addresses = append(o.Multipath.Addresses, bystander) },
		"fewer streams": func(i *wire.Init, _ *wire.Offer) { i.InStreams = 1 },
		"first TSN":     func(i *wire.Init, _ *wire.Offer) { i.TSN++ },
	} {
		for direction, tap := range map[string]func(*netsim.Testbed, netsim.Filter){"INIT": tapUp, "INIT ACK": tapDown} {
			t.Run(name+" in "+direction, func(t *testing.T) {
				w := newWiretap(t, twin(1), protectedSCTP)
				tap(w.net, alteringHellos(alter))
				flow := w.Upload(1000)
				require.ErrorIs(t, w.Open(), assoc.ErrAuthentication)
				require.False(t, w.Server != nil && w.Server.Opened())
				require.Zero(t, flow.Received)
			})
		}
	}
}

func alteringHellos(alter func(*wire.Init, *wire.Offer)) netsim.Filter {
	return func(p *netsim.Packet) bool {
		var hello wire.Init
		if c := chunksOf(p.Data)[0]; (c.Type == wire.TypeInit || c.Type == wire.TypeInitAck) && hello.Parse(c) == nil {
			header, _ := wire.PeekHeader(p.Data)
			offer, extras := wire.ParseOffer(hello.Params)
			alter(&hello, &offer)
			hello.Params = offer.Params()
			if hello.Ack {
				hello.AddCookie(extras.Cookie)
			}
			hello.PadTo(400)
			p.Data = framed(header, hello)
		}
		return true
	}
}

func TestKeyUpdatesUnderLossAndReorderingLoseNothing(t *testing.T) {
	for seed := range seeds(20) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			fast, slow := lossy(link(20*mbit, 5*ms), 0.05), lossy(link(5*mbit, 60*ms), 0.05)
			fast.Reorder, fast.ReorderDelay, slow.Duplicate = 0.1, 30*ms, 0.05
			net := netsim.NewTestbed(seed, fast, slow)
			pair := dial(t, net, assoc.Config{Protected: true, KeyLife: 50_000})
			up, down := pair.Upload(1<<20), pair.Download(1<<20)
			finish(t, net, up, time.Minute)
			finish(t, net, down, time.Minute)
			require.GreaterOrEqual(t, min(pair.Client.Stats().KeyUpdates, pair.Server.Stats().KeyUpdates), 20)
		})
	}
}

func TestKeyUpdateCostsNoPacket(t *testing.T) {
	slow := link(10*mbit, 40*ms)
	slow.Reorder, slow.ReorderDelay = 0.1, 20*ms
	net := netsim.NewTestbed(1, link(10*mbit, 5*ms), slow)
	pair := open(t, net, assoc.Config{Protected: true, KeyLife: 1 << 20})
	finish(t, net, pair.Upload(8<<20), time.Minute)
	require.GreaterOrEqual(t, pair.Client.Stats().KeyUpdates, 8)
	require.Zero(t, pair.Server.Stats().Forged)
}

func TestLostSealedPacketHoldsUpOnlyItsOwnMessage(t *testing.T) {
	w := openWiretap(t, twin(1), protectedSCTP)
	write := func(id wire.StreamID, text string, opts stream.Options) {
		require.NoError(t, streamOf(t, w.Client, id).WriteMessage([]byte(text), opts))
		w.Client.Step()
		w.net.Run(2 * ms)
	}
	w.up.cut = true
	write(0, "lost", stream.Options{})
	w.up.cut = false
	write(0, "unordered", stream.Options{Unordered: true})
	write(2, "elsewhere", stream.Options{})
	w.net.Run(10 * ms)
	for id, want := range map[wire.StreamID]string{0: "unordered", 2: "elsewhere"} {
		got := make([]byte, 100)
		n, err := streamOf(t, w.Server, id).Read(got)
		require.NoError(t, err)
		require.Equal(t, want, string(got[:n]))
	}
}

func streamOf(t *testing.T, e *netsim.Endpoint, id wire.StreamID) *stream.Stream {
	if id == 0 {
		return e.Streams().Zero()
	}
	st, err := e.Streams().OpenID(id)
	require.NoError(t, err)
	return st
}

func TestLateHandshakePacketsAreNotCountedAsForged(t *testing.T) {
	shape := link(10*mbit, 10*ms)
	shape.Reorder, shape.ReorderDelay = 0.5, 100*ms
	for seed := range uint64(10) {
		pair := open(t, netsim.NewTestbed(seed, shape), protectedSCTP)
		require.Zero(t, pair.Client.Stats().Forged+pair.Server.Stats().Forged)
	}
}

// All that the dialer sent has been acknowledged, so it has nothing to repeat.
func TestDialerLearnsOfARefusalWhoseAbortIsLost(t *testing.T) {
	for name, refusedAt := range map[string]func(*netsim.Packet) bool{
		"hello":    func(p *netsim.Packet) bool { return carries(p, wire.TypeHandshake) && len(p.Data) > 100 },
		"finished": func(p *netsim.Packet) bool { return carries(p, wire.TypeSealed) },
	} {
		w := newWiretap(t, netsim.NewTestbed(1, link(10*mbit, 10*ms)), protectedSCTP)
		w.Client.AwaitsVerdict = true
		tapDown(w.net, func(p *netsim.Packet) bool {
			if refusedAt(p) {
				w.Listener.Admitted[0].Abort(errors.ErrUnsupported)
				return false
			}
			return !carries(p, wire.TypeAbort) || chunksOf(p.Data)[0].Reflected()
		})
		err := w.Open()
		require.ErrorIs(t, err, assoc.ErrRefused, name)
		require.ErrorContains(t, err, "TLS handshake")
		require.Less(t, w.net.Now(), time.Second)
	}
}

func TestAbortReachesAPeerThatOpenedFirst(t *testing.T) {
	w := newWiretap(t, twin(1), protectedSCTP)
	tapUp(w.net, func(p *netsim.Packet) bool { return !carries(p, wire.TypeSealed) })
	w.Client.AwaitsVerdict = true
	require.True(t, w.net.RunUntil(w.Client.Opened, time.Second))
	require.False(t, w.Server.Opened())
	w.Server.Abort(errors.ErrUnsupported)
	w.Server.Step()
	w.net.Run(50 * ms)
	require.ErrorIs(t, w.Client.Err(), assoc.ErrReset)
}

func TestEndlessHandshakeIsRefused(t *testing.T) {
	w := newWiretap(t, twin(1), protectedSCTP)
	require.True(t, w.net.RunUntil(func() bool { return w.Server != nil }, time.Second))
	w.up.cut = true
	piece, sent := bytes.Repeat([]byte{1}, 1000), 0
	// The simulator's stand-in for TLS reads on for as long as bytes come.
	for ; !w.Server.Closed() && sent < 1<<20; sent += len(piece) {
		w.up.inject(w.up.from, w.up.asOutsider(wire.Handshake{Offset: uint32(sent), Data: piece}))
		w.net.Run(0)
	}
	require.InDelta(t, 128<<10, sent, 1000)
	require.ErrorContains(t, w.Server.Err(), "too long")
}
