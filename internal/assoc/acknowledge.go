package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxBlocks is the most gap blocks that a standard SACK is sent with, or that
// are read from any SACK.
const maxBlocks = 256

// advertised is what the last SACK said about the buffers.
type advertised struct {
	window, streamWindow, backlog int
	// unacked is the cost of the chunks that have come since.
	unacked int
	serial  wire.SackSerial
	// sack is reused, for its lists.
	sack wire.PathSack
}

// pollSack sends a SACK that is due, in a packet of its own.
func (a *Association) pollSack(now time.Duration, buf []byte) (Burst, bool) {
	a.announceWindow(now)
	for _, p := range a.paths.all {
		if when(p.sackTimer.Due()) > now {
			continue
		}
		via := p
		if p.sackDetour || p.state == pathmgr.Closed {
			if other := a.paths.quickest(p); other != nil {
				via = other
			}
		}
		packet := a.endPacket(a.appendSack(now, p, a.beginPacket(buf)), via.id)
		if via.state != pathmgr.Closed {
			via.countSent(1, len(packet))
			a.measureForWindow(now, p)
			return Burst{Route: via.route, Len: len(packet), SegmentSize: len(packet)}, true
		}
	}
	return Burst{}, false
}

// measureForWindow keeps up the round trip of a path that only receives, since
// the window is sized by it. Nothing follows if the heartbeat is lost.
func (a *Association) measureForWindow(now time.Duration, p *path) {
	const interval, bulk = time.Second, 64 << 10
	if m := &p.measured; a.multipath && now-max(m.at, p.heartbeat.confirmedAt) >= interval && p.BytesReceived-m.received >= bulk {
		m.at, m.received = now, p.BytesReceived
		a.sendHeartbeat(now, p, 0)
	}
}

// WindowOpened reports whether the reader has freed much of what the sender
// believes to be taken (RFC 9260, 6.2). Unless so, a read needs no Poll.
func (a *Association) WindowOpened() bool {
	r, s := &a.in.advertised, a.streams
	believed, window := max(r.window-r.unacked, 0), s.Window()
	if window >= 2*believed+min(a.cfg.ReceiveBuffer/4, 32<<10) && window > r.window {
		return true
	}
	streamWindow := s.StreamWindow()
	return a.multipath && (r.backlog-s.Backlog() > streamWindow/4 || streamWindow > 2*r.streamWindow+BasePacketSize)
}

func (a *Association) announceWindow(now time.Duration) {
	if !a.WindowOpened() {
		return
	}
	if p := a.paths.quickest(nil); p != nil {
		p.sackTimer.Demand(now)
	}
}

// appendSack appends the SACK that a path owes.
func (a *Association) appendSack(now time.Duration, p *path, b []byte) []byte {
	r, s := &a.in, &a.in.sack
	a.streams.Tune(now, a.longestRTT())
	r.window, r.streamWindow, r.backlog, r.unacked = a.streams.Window(), a.streams.StreamWindow(), a.streams.Backlog(), 0
	p.sackTimer.OnSack(now)

	s.Cumulative, s.Window = wire.TSN(r.tsns.Cumulative()), uint32(r.window)
	s.Blocks, s.Duplicates = s.Blocks[:0], append(s.Duplicates[:0], r.duplicates...)
	r.duplicates = r.duplicates[:0]
	if !a.multipath {
		a.listTSNs(&s.Sack)
		return s.Sack.Append(b)
	}
	r.serial++
	s.Path, s.Serial, s.StreamWindow = p.id, r.serial, uint32(r.streamWindow)
	s.Backlogs = a.streams.AppendBacklogs(s.Backlogs[:0])
	listPSNs(now, p, s)
	return s.Append(a.feedback.appendEcho(b, p))
}

func (a *Association) listTSNs(s *wire.Sack) {
	cumulative := a.in.tsns.Cumulative()
	for run := range a.in.tsns.Runs() {
		if run.First-cumulative > math.MaxUint16 || len(s.Blocks) == maxBlocks {
			return
		}
		s.Blocks = append(s.Blocks, wire.Block{Start: uint16(run.First - cumulative), End: uint16(min(run.Last-cumulative, math.MaxUint16))})
	}
}

func listPSNs(now time.Duration, p *path, s *wire.PathSack) {
	highest, at, ok := p.log.Highest()
	if s.Highest, s.Delay = wire.PSN(highest), 0; !ok {
		return
	}
	s.Delay = now - at
	for run := range p.log.Report() {
		if highest-run.Last <= math.MaxUint16 {
			s.Blocks = append(s.Blocks, wire.Block{Start: uint16(highest - run.Last), End: uint16(min(highest-run.First, math.MaxUint16))})
		}
	}
}

// longestRTT is the round trip that the buffers must cover.
func (a *Association) longestRTT() (longest time.Duration) {
	for _, p := range a.paths.all {
		if p.active() {
			longest = max(longest, p.ledger.RTT.Smoothed(), p.lastRTT)
		}
	}
	return longest
}
