package assoc

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// The files named *_internal_test.go try each part without an Association.

const (
	ms = time.Millisecond
	// Both sides begin with firstTSN, and so do their PSNs and request ids.
	firstWireTSN          = 100
	firstTSN     sack.TSN = 1<<32 + firstWireTSN
	rigRTT                = 40 * ms
	rigCwnd               = 20_000
)

// spyController has a fixed cwnd, and keeps what it is told.
type spyController struct {
	up      map[congestion.PathID]bool
	acks    []congestion.Ack
	losses  []congestion.Loss
	resizes []congestion.Resize
}

func (c *spyController) OnPathUp(e congestion.PathUp)     { c.up[e.Path] = true }
func (c *spyController) OnPathDown(e congestion.PathDown) { delete(c.up, e.Path) }
func (c *spyController) OnAck(e congestion.Ack)           { c.acks = append(c.acks, e) }
func (c *spyController) OnLoss(e congestion.Loss)         { c.losses = append(c.losses, e) }
func (c *spyController) OnResize(e congestion.Resize)     { c.resizes = append(c.resizes, e) }

func (*spyController) Limits(congestion.PathID) congestion.Limits {
	return congestion.Limits{Window: rigCwnd}
}

// rig is the parts that most others rest on, as a multipath dialer has them.
type rig struct {
	t   *testing.T
	now time.Duration
	cfg *Config

	controller spyController
	negotiated negotiated
	streams    *stream.Set
	queue      sendQueue
	framer     framer
	outbox     outbox
	events     eventLog
	activity   activity
	paths      pathTable
	control    control
}

// newRig has so many active paths.
func newRig(t *testing.T, paths int) *rig {
	cfg := Config{Random: rand.NewPCG(1, 2), FirstTSN: firstWireTSN, MaxStreams: 8, MaxPaths: 3}.WithDefaults()
	r := &rig{t: t, now: time.Second, cfg: cfg, controller: spyController{up: map[congestion.PathID]bool{}}}
	r.negotiated = negotiate(cfg, dialerHello(cfg), dialerHello(cfg), true)
	r.negotiated.streams.Signals = false // so that a reset needs no sender
	r.streams = stream.NewSet(r.negotiated.streams)
	r.streams.SetPeerWindows(1<<20, nil)
	r.streams.Advance(firstTSN - 1)
	r.queue, r.framer, r.activity = newSendQueue(firstTSN, r.streams, new(negotiated)), newFramer(false), newActivity(r.now)
	r.framer.setHeader(wire.Header{Source: 1, Destination: 2, Tag: 3})
	r.outbox = outbox{framer: &r.framer}
	r.paths = pathTable{
		cfg: cfg, controller: &r.controller, framer: &r.framer, queue: &r.queue, events: &r.events,
		firstPSN: sack.PSN(firstTSN), limit: cfg.MaxPaths, leastPacketSize: BasePacketSize,
	}
	r.control = control{paths: &r.paths, outbox: &r.outbox, dialer: true}
	for link := range paths {
		p := r.openPath(link)
		p.ledger.RTT.Guess(rigRTT)
		r.paths.validate(r.now, p)
	}
	return r
}

var rigRemote = netip.MustParseAddrPort("198.51.100.1:9899")

func routeOver(link int) Route {
	return Route{Local: netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(link), 0, 2}), 4000), Remote: rigRemote}
}

func (r *rig) openPath(link int) *path {
	r.t.Helper()
	p, _, err := r.paths.open(r.now, pairing{route: routeOver(link)})
	require.NoError(r.t, err)
	return p
}

// arrivalOver returns a packet that has just come over a link.
func (r *rig) arrivalOver(link int) *arrival {
	return &arrival{now: r.now, route: routeOver(link), size: BasePacketSize, path: r.paths.onRoute(routeOver(link))}
}

// cut queues a message on stream 0 as one chunk.
func (r *rig) cut(size int, options stream.Options) (sack.TSN, *sentChunk) {
	r.t.Helper()
	require.NoError(r.t, r.streams.Zero().WriteMessage(make([]byte, size), options))
	tsn, c := r.queue.cut(r.now, size, size)
	require.NotNil(r.t, c)
	return tsn, c
}

// send puts a chunk of 1,000 bytes in flight on a path.
func (r *rig) send(p *path) sack.TSN { return r.sendWith(p, stream.Options{}) }

func (r *rig) sendWith(p *path, options stream.Options) sack.TSN {
	tsn, c := r.cut(1000, options)
	psn := p.ledger.Send(r.now, retransmit.Transmission{TSN: tsn, Size: 1000, PacketSize: 1040, StartsPacket: true})
	c.onFirstSend(transmissionID{wire.PSN(psn), p.id})
	return tsn
}

// takeLost empties the retransmission queue.
func (r *rig) takeLost() (tsns []sack.TSN) {
	for next, ok := r.queue.nextLost(r.now, 0); ok; next, ok = r.queue.nextLost(r.now, 0) {
		tsns = append(tsns, next.tsn)
		r.queue.onRetransmit(next, whole)
	}
	return tsns
}

// sentControl is a control packet's first chunk.
type sentControl struct {
	wire.Chunk
	header wire.Header
	route  Route
}

// takeControl empties the outbox.
func (r *rig) takeControl() (sent []sentControl) {
	r.t.Helper()
	buf := make([]byte, MaxBurstSize)
	for b, ok := r.outbox.poll(buf); ok; b, ok = r.outbox.poll(buf) {
		header, chunks, err := wire.ParsePacket(slices.Clone(buf[:b.Len]))
		require.NoError(r.t, err)
		c, _ := chunks.Next()
		sent = append(sent, sentControl{c, header, b.Route})
	}
	return sent
}

// takeOnly requires the outbox to hold one packet, of a type.
func (r *rig) takeOnly(t wire.ChunkType) sentControl {
	r.t.Helper()
	sent := r.takeControl()
	require.Len(r.t, sent, 1)
	require.Equal(r.t, t, sent[0].Type)
	return sent[0]
}

func (r *rig) multipathHeartbeats() *multipathHeartbeats {
	return &multipathHeartbeats{&r.paths, &r.outbox, &r.control, &r.activity}
}

func (r *rig) multipathWindow(rwnd uint32) *multipathWindow {
	w := &multipathWindow{paths: &r.paths, queue: &r.queue, streams: r.streams, heartbeats: r.multipathHeartbeats()}
	w.set(rwnd, 1<<20, nil)
	return w
}

func (r *rig) lossRecovery(window peerWindow) *lossRecovery {
	return &lossRecovery{
		paths: &r.paths, queue: &r.queue, framer: &r.framer, events: &r.events,
		window: window, heartbeats: r.multipathHeartbeats(), ackDelays: multipathAckDelays,
	}
}

func encode(c chunk) wire.Chunk {
	encoded, _ := wire.Chunks(c.Append(nil)).Next()
	return encoded
}

func decode[T any, P interface {
	*T
	Parse(wire.Chunk) error
}](t *testing.T, c wire.Chunk) (decoded T) {
	t.Helper()
	require.NoError(t, P(&decoded).Parse(c))
	return decoded
}

func requireFatal(t *testing.T, err error, cause wire.Cause) {
	t.Helper()
	var fatal *fatalError
	require.ErrorAs(t, err, &fatal)
	require.True(t, fatal.abort.Has(cause), "%v", fatal.abort)
}
