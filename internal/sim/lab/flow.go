package lab

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// startSpread is the most by which a flow starts late. Without it, flows would
// move in lockstep, and all seeds would be alike on links that lose nothing.
const startSpread = 100 * time.Millisecond

var errStopped = errors.New("the flow has stopped")

// flow is a Flow under way.
type flow struct {
	*Flow
	run *run
	cfg assoc.Config
	// routes holds the addresses of each path.
	routes    []netsim.Addresses
	startedAt time.Duration
	stopped   bool

	pair *netsim.Pair
	// transfer counts the bytes of messages too.
	transfer netsim.Flow
	messages messages
	stalls   stalls

	warm     totals // at the end of the warm-up
	measured FlowResult
}

type totals struct {
	received, acked, lost, timeouts, duplicates, replies int64
	ackedByPath                                          [maxPaths]int64
}

func (r *run) newFlow(i int) *flow {
	f := &flow{Flow: &r.scenario.Flows[i], run: r, stalls: stalls{warmup: r.warmup()}}
	f.configure()
	f.startedAt = time.Duration(f.Start) + r.upTo(startSpread)
	f.transfer.Size = cmp.Or(int64(f.Size), netsim.Endless)
	f.measured.Packets = make([]Delays, len(f.Paths))
	for n, path := range f.Paths {
		f.route(path, &f.measured.Packets[n])
	}
	r.At(f.startedAt, f.start)
	r.At(r.warmup(), func() { f.warm = f.totals() })
	if f.Stop > 0 {
		r.At(max(time.Duration(f.Stop), f.startedAt), f.stop)
	}
	return f
}

func (f *flow) configure() {
	f.cfg, _ = f.config() // The scenario has been checked.
	f.cfg.MaxPacketSize = f.run.scenario.mtu() - udpOverIPv4
	// An association that gave up would leave nothing to measure.
	f.cfg.HandshakeTimeout, f.cfg.DownTimeout = 2*time.Duration(maxDuration), 2*time.Duration(maxDuration)
	if f.Configure != nil {
		f.Configure(&f.cfg)
	}
}

func (f *flow) route(path []string, delays *Delays) {
	r := f.run
	var forward, back []netsim.Stage
	for _, name := range path {
		l := r.links[r.scenario.linkIndex(name)]
		forward, back = append(forward, l.forward...), slices.Concat(l.back, back)
	}
	forward = append(forward, netsim.Filter(func(p *netsim.Packet) bool {
		if r.measuring() && carriesData(p.Data) {
			delays.add(r.Now()-p.SentAt, f.Deadline)
		}
		return true
	}))
	ends := netsim.Addresses{Client: netsim.ClientIP(r.paths), Server: netsim.ServerIP}
	if f.cfg.Standard && len(f.routes) > 0 { // standard SCTP has a path to each of the peer's addresses
		ends = netsim.Addresses{Client: f.routes[0].Client, Server: f.routes[len(f.routes)-1].Server.Next()}
	}
	r.Route(ends.Client, ends.Server, forward...)
	r.Route(ends.Server, ends.Client, back...)
	f.routes, r.paths = append(f.routes, ends), r.paths+1
}

func carriesData(packet []byte) bool {
	chunks, _ := wire.ParseChunks(packet[wire.HeaderSize:])
	for len(chunks) > 0 {
		var c wire.Chunk
		c, chunks = chunks.Next()
		if c.Type == wire.TypeData || c.Type == wire.TypePathData || c.Type == wire.TypePathDataPart {
			return true
		}
	}
	return false
}

// pathOf returns the place in Paths of the one that has a route.
func (f *flow) pathOf(route assoc.Route) int {
	return slices.Index(f.routes, netsim.Addresses{Client: route.Local.Addr(), Server: route.Remote.Addr()})
}

// pathName names a path by its links, or if they are many, by the first.
func (f *flow) pathName(route assoc.Route) string {
	path := f.Paths[f.pathOf(route)]
	if slices.ContainsFunc(f.Paths, func(other []string) bool { return other[0] == path[0] && !slices.Equal(other, path) }) {
		return strings.Join(path, " → ")
	}
	return path[0]
}

func (f *flow) start() {
	sender := f.cfg
	sender.Scheduler = watcher{f.cfg.Scheduler, f.onAck}
	pair, err := f.run.DialBetween(sender, f.cfg, f.routes)
	if err != nil {
		f.transfer.Err = err
		return
	}
	f.pair = pair
	if f.Rate > 0 {
		f.messages.start(f)
	} else {
		f.transfer.From(pair.Client)
	}
	pair.OnAccept(f.startReader)
}

func (f *flow) startReader(e *netsim.Endpoint) {
	if f.Rate > 0 {
		e.Run(f.messages.read)
	} else {
		f.transfer.To(e)
	}
	e.Run(func() { f.stalls.note(f.run.Now(), f.transfer.Received) })
}

func (f *flow) onAck(a congestion.Ack) {
	if a.RTT > 0 && f.run.measuring() {
		f.measured.RTT.add(a.RTT, 2*f.Deadline)
	}
}

// stop ends the flow at once, with whatever is still queued.
func (f *flow) stop() {
	if f.transfer.Err == nil {
		f.stopped, f.transfer.Paused = true, true
		f.pair.Client.Abort(errStopped)
		f.pair.Client.Step()
	}
}

func (f *flow) failure() error {
	if f.stopped {
		return nil
	}
	return f.transfer.Err
}

func (f *flow) totals() totals {
	t := totals{received: f.transfer.Received}
	var paths []assoc.PathInfo
	if f.pair != nil {
		paths = f.pair.Client.Paths()
	}
	for _, p := range paths {
		t.acked, t.lost, t.timeouts = t.acked+p.BytesAcked, t.lost+p.BytesLost, t.timeouts+p.Timeouts
		t.ackedByPath[f.pathOf(p.Route)] += p.BytesAcked
		t.replies += p.PacketsReceived
	}
	if f.pair != nil && f.pair.Server != nil {
		t.duplicates = f.pair.Server.Stats().Duplicates
	}
	return t
}

func (f *flow) result() FlowResult {
	m, t, end := f.measured, f.totals(), f.run.Now()
	if f.stopped {
		end = time.Duration(f.Stop)
	}
	m.Transfer = math.NaN()
	if f.transfer.Received == f.transfer.Size {
		end = f.transfer.Finished
		m.Transfer = span(f.startedAt, end)
	}
	rateOf := func(bytes int64) units.Rate {
		return units.Rate(8 * float64(bytes) / span(max(f.startedAt, f.run.warmup()), end))
	}
	m.Goodput = rateOf(t.received - f.warm.received)
	m.Duplicates, m.Replies = int(t.duplicates-f.warm.duplicates), int(t.replies-f.warm.replies)
	for i := range f.Paths {
		m.Carried = append(m.Carried, rateOf(t.ackedByPath[i]-f.warm.ackedByPath[i]))
	}
	m.Stall = f.stalls.result(end)
	lost := float64(t.lost - f.warm.lost)
	m.Resent, m.Timeouts = lost/(lost+float64(t.acked-f.warm.acked)), int(t.timeouts-f.warm.timeouts)
	if f.Rate > 0 {
		m.Messages = f.messages.delaysAt(end)
	}
	return m
}
