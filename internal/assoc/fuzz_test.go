package assoc_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/testing/script"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestAssociationAgainstAnyPeer(t *testing.T) { script.Run(t, 300, anyPeer) }
func FuzzAssociation(f *testing.F)               { script.Fuzz(f, anyPeer) }

func TestProtectedAssociationAgainstAnyOutsider(t *testing.T) { script.Run(t, 60, anyOutsider) }
func FuzzOutsider(f *testing.F)                               { script.Fuzz(f, anyOutsider) }

// telltale is what the applications write, and a protected packet never shows.
var telltale = bytes.Repeat([]byte("confidential"), 2000)

// scene is two real ends that a script interferes with.
type scene struct {
	*wiretap
	t       *testing.T
	s       *script.Script
	cfg     assoc.Config
	streams map[*netsim.Endpoint][]*stream.Stream
	buf     []byte
}

func newScene(t *testing.T, s *script.Script, cfg assoc.Config) *scene {
	cfg.MaxStreams, cfg.MaxPaths, cfg.MaxMessageSize = 8, 4, 20_000
	cfg.SendBuffer, cfg.ReceiveBuffer = 64<<10, script.Pick(s, 64<<10, 8<<10)
	cfg.FirstTSN = script.Pick[wire.TSN](s, 1000, math.MaxUint32-3)
	net := netsim.NewTestbed(1, link(10*mbit, 5*ms), link(10*mbit, 12*ms))
	return &scene{newWiretap(t, net, cfg), t, s, cfg, map[*netsim.Endpoint][]*stream.Stream{}, make([]byte, len(telltale))}
}

// anyPeer has each end hear anything at all from its peer, from the first INIT
// to the end, between any calls of its application.
func anyPeer(t *testing.T, s *script.Script) {
	cfg := script.Pick(s, assoc.Config{}, protectedSCTP, assoc.Config{Standard: true}, plainSCTP)
	if s.OneIn(3) {
		r := randomConfig(t, rand.New(rand.NewPCG(uint64(s.Below(256)), 0)))
		cfg.Congestion, cfg.Scheduler, cfg.Retransmit = r.Congestion, r.Scheduler, r.Retransmit
	}
	c := newScene(t, s, cfg)
	if s.OneIn(3) {
		underLoad(c.Listener)
	}
	if s.OneIn(4) {
		c.alterLimits()
	}
	// A real end soon objects to answers that a forgery drew. The other goes on
	// if it does not hear of that.
	if !s.OneIn(4) {
		tapUp(c.net, func(*netsim.Packet) bool { return !c.Client.Closed() })
		tapDown(c.net, func(*netsim.Packet) bool { return c.Server == nil || !c.Server.Closed() })
	}
	c.down.cut = s.OneIn(12) // the dialer then hears only forgeries
	// These times fall in each state of the handshakes, and after them.
	c.pass(script.Pick(s, 100*ms, 100*ms, 100*ms, 0, 6*ms, 7*ms, 11*ms, 16*ms, 12*ms, 17*ms, 23*ms, 30*ms, 36*ms, 42*ms))
	for !s.Done() && (!c.Client.Closed() || c.Server != nil && !c.Server.Closed()) {
		l := script.Pick(s, &c.up, &c.down)
		if e := l.receiver(); e != nil && e.Closed() {
			l = l.reverse()
		}
		switch s.Below(8) {
		case 0, 1, 2:
			c.forge(l, script.Pick(s, l.asPeer, l.asPeer, l.asPeer, l.asOutsider))
		case 3, 4, 5:
			c.call(l.receiver())
		case 6:
			script.Pick(s, c.replay, c.disturb, c.changePaths)(l)
		default:
			c.pass(script.Pick(s, ms, 6*ms, 6*ms, 30*ms, 30*ms, 250*ms, 2*time.Second))
		}
		c.pass(0)
	}
	c.up.cut, c.down.cut = true, true
	c.pass(5 * time.Minute)
	for _, e := range append(c.Listener.Admitted, c.Client) {
		require.True(t, e.Closed(), "an end outlives its peer's silence")
	}
	require.Zero(t, c.Listener.Len())
	c.checkCapture()
}

// anyOutsider lets someone who sees every packet, and has no keys, send anything
// to an open association. Its transfers must arrive, over the same routes.
func anyOutsider(t *testing.T, s *script.Script) {
	cfg := protectedSCTP
	cfg.KeyLife = script.Pick[int64](s, 0, 30_000)
	c := newScene(t, s, cfg)
	c.pass(150 * ms)
	routes := routesOf(c.Server, c.Client)
	up, down := c.Upload(60_000), c.Download(60_000)
	for !s.Done() {
		switch l := script.Pick(s, &c.up, &c.down); s.Below(4) {
		case 0:
			c.forge(l, l.asOutsider)
		case 1, 2:
			c.replay(l)
		default:
			c.pass(script.Pick(s, ms, 5*ms, 20*ms))
		}
	}
	finish(t, c.net, up, time.Minute)
	finish(t, c.net, down, time.Minute)
	c.pass(time.Second)
	require.False(t, c.Client.Closed() || c.Server.Closed())
	require.Equal(t, routes, routesOf(c.Server, c.Client))
	c.checkCapture()
}

// alterLimits has one end hear odd limits in the other's hello.
func (c *scene) alterLimits() {
	f := forger{Script: c.s}
	window, message, streamWindow, streams, paths := f.size(), f.size(), f.size(), uint16(f.stream()), uint8(f.path())
	script.Pick(c.s, tapUp, tapDown)(c.net, alteringHellos(func(hello *wire.Init, offer *wire.Offer) {
		hello.Window, hello.InStreams = window, max(streams, 1)
		if offer.Multipath != nil {
			offer.Multipath.MaxMessageSize, offer.Multipath.StreamWindow, offer.Multipath.MaxPaths = message, streamWindow, max(paths, 1)
		}
	}))
}

// pass lets time go by, and then checks the invariants.
func (c *scene) pass(d time.Duration) {
	const mostAtOnce = 20_000
	at, events := c.net.Now(), 0
	stuck := c.net.RunUntil(func() bool {
		events++
		if c.net.Now() != at {
			at, events = c.net.Now(), 0
		}
		return events > mostAtOnce
	}, d)
	err := c.Client.Audit()
	for _, e := range c.Listener.Admitted {
		err = errors.Join(err, e.Audit())
	}
	if stuck || err != nil {
		c.t.Fatalf("at %v: a timer spins: %v; audit: %v", at, stuck, err)
	}
}

func (c *scene) checkCapture() {
	for _, p := range slices.Concat(c.up.captured, c.down.captured) {
		if _, _, err := wire.ParsePacket(p.Data); err != nil || len(p.Data) > assoc.LargestPacketSize {
			c.t.Fatalf("sent a bad packet of %d bytes: %v", len(p.Data), err)
		}
		if c.protected && bytes.Contains(p.Data, telltale[:8]) {
			c.t.Fatalf("user data in the clear: %x", p.Data)
		}
	}
	// A forged hello may name the bystander, which the rule for dialers allows.
	if !slices.ContainsFunc(routesOf(append(c.Listener.Admitted, c.Client)...), func(r assoc.Route) bool { return r.Remote.Addr() == bystander.Addr() }) {
		require.LessOrEqual(c.t, c.toBystander, 3*c.fromBystander, "bytes to an address that is not validated")
	}
}

func (c *scene) source(l *direction) netip.AddrPort {
	return script.Pick(c.s, l.from, l.from, l.from, bystander, c.Locals[1].Addr, netip.AddrPortFrom(l.from.Addr(), 7))
}

func (c *scene) forge(l *direction, frame func(...encodable) []byte) {
	packet := frame(forger{c.s, l, dataType(c.cfg)}.chunks()...)
	if c.s.OneIn(16) {
		header := l.addressed()
		header.Tag = 0
		packet = framed(header, forgeHello(forger{Script: c.s}, false))
	} else if c.s.OneIn(16) {
		header := l.addressed()
		header.Tag = script.Pick(c.s, 0, l.reverse().addressed().Tag, 7)
		header.Append(packet[:0])
		wire.SetChecksum(packet)
	}
	l.inject(c.source(l), packet)
}

// replay repeats a packet, perhaps altered, or back to its sender.
func (c *scene) replay(l *direction) {
	if len(l.captured) == 0 {
		return
	}
	packet := slices.Clone(l.captured[len(l.captured)-1-c.s.Below(len(l.captured))].Data)
	if c.s.OneIn(8) {
		l = l.reverse()
		l.addressed().Append(packet[:0])
	}
	for range c.s.Below(3) {
		packet[c.s.Below(min(len(packet), script.Pick(c.s, 48, len(packet))))] ^= 1 << c.s.Below(8)
	}
	wire.SetChecksum(packet)
	l.inject(c.source(l), packet)
}

func (c *scene) disturb(l *direction) {
	switch d := c.net.Links[c.s.Below(2)]; c.s.Below(4) {
	case 0:
		l.cut = !l.cut
	case 1:
		d.Up.Down = !d.Up.Down
	case 2:
		d.Down.Down = !d.Down.Down
	default:
		loss, mtu := script.Pick(c.s, 0, 0.3), script.Pick(c.s, 0, 1280)
		d.Change(func(s *netsim.Shape) { s.Loss, s.MTU = loss, mtu })
	}
}

func (c *scene) changePaths(l *direction) {
	e, now, local := l.receiver(), c.net.Now(), c.Locals[c.s.Below(2)]
	if e == nil {
		return
	}
	route := assoc.Route{Local: local.Addr, Remote: c.Remote}
	if e == c.Server {
		route = assoc.Route{Local: c.Remote, Remote: local.Addr}
	}
	switch c.s.Below(6) {
	case 0:
		_, _ = e.AddPath(now, route, assoc.Terms{Role: pathmgr.Role(c.s.Below(3))})
	case 1:
		_ = e.RemovePath(now, wire.PathID(c.s.Below(3)))
	case 2:
		e.AddLocal(now, local)
	case 3:
		e.RemoveLocal(now, local.Addr, nil)
	case 4:
		e.SendFailed(now, route, errors.ErrUnsupported)
	default:
		e.OffloadFailed(now, route)
	}
	e.Step()
}

// call makes one of an application's calls.
func (c *scene) call(e *netsim.Endpoint) {
	if e == nil {
		return
	}
	defer e.Step()
	if c.s.OneIn(64) {
		script.Pick(c.s, e.Shutdown, e.Shutdown, e.Shutdown, func() { e.Abort(errors.ErrUnsupported) })()
	}
	if !e.Opened() {
		return
	}
	set, size := e.Streams(), script.Pick(c.s, 3000, 1, 100, 1400, len(telltale))
	st := script.Pick(c.s, append(c.streams[e], set.Zero())...)
	var opened *stream.Stream
	switch c.s.Below(12) {
	case 0, 1, 2:
		_, _ = st.Write(telltale[:size])
	case 3, 4:
		_ = st.WriteMessage(telltale[:size], stream.Options{Unordered: c.s.OneIn(2), MaxSends: c.s.Below(3), Expires: script.Pick(c.s, 0, c.net.Now()+5*ms)})
	case 5, 6:
		_, _ = st.Read(c.buf[:size])
	case 7:
		_, _ = st.ReadMessage(c.buf[:size])
	case 8:
		opened, _ = set.OpenID(wire.StreamID(c.s.Below(9)))
	case 9:
		opened = set.Accept()
	default:
		script.Pick(c.s, st.CloseWrite, st.CloseWrite, st.CloseRead, func() { st.SetPriority(size) }, func() { _ = st.SetPreference(wire.Preference(size) % wire.Preferences) }, func() { set.Squeeze(size / 1000 << 12) })()
	}
	if opened != nil {
		c.streams[e] = append(c.streams[e], opened)
	}
}
