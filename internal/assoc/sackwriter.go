package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// sackWriter is the mode's way to acknowledge data.
type sackWriter interface {
	// pathOf returns the path that owes the SACK for a chunk, or nil.
	pathOf(in *arrival, named wire.PathID) *path
	// onData takes a chunk that was accepted, and reports whether its SACK is
	// urgent. irregular says that the TSNs show a gap or a duplicate.
	onData(now time.Duration, p *path, psn wire.PSN, flags wire.DataFlags, irregular bool) (urgent bool)
	// append adds the blocks to a SACK that has all else, and appends it to b.
	append(now time.Duration, p *path, s *wire.Sack, b []byte) []byte
	// onPacket times the SACK for a packet with data. It reports whether that needs one
	// of its own, which says nothing of the packets that were read along with it.
	onPacket(now time.Duration, p *path) (ownSack bool)
	// onLoneSack follows a SACK that went in a packet of its own.
	onLoneSack(now time.Duration, p *path)
	// streamWindowOpened reports whether a stream's reader has freed enough to be
	// worth a SACK.
	streamWindowOpened() bool
}

// standardSackWriter lists the association's TSNs.
type standardSackWriter struct {
	control *control
	tsns    *sack.TSNSet

	// highest is the highest TSN after the last packet, and chunks counts those since.
	highest, chunks sack.TSN
	// missReports is how many more packets get a SACK each.
	missReports int
}

func (w *standardSackWriter) pathOf(in *arrival, _ wire.PathID) *path {
	return w.control.returnPath(in)
}

// onData follows RFC 9260, 6.2 and 6.7.
func (w *standardSackWriter) onData(_ time.Duration, _ *path, _ wire.PSN, flags wire.DataFlags, irregular bool) bool {
	w.chunks++
	return irregular || flags&wire.Immediate != 0
}

// onPacket gives each new gap the three SACKs that a peer counts before it
// retransmits (RFC 9260, 7.2.4). Later packets may share one.
func (w *standardSackWriter) onPacket(now time.Duration, p *path) bool {
	const reportsPerGap = 3
	p.acks.onPacket(now)
	switch highest := w.tsns.Highest(); {
	case highest == w.tsns.Cumulative():
		w.missReports = 0
	case highest > w.highest+w.chunks:
		w.missReports = reportsPerGap
	case w.missReports > 0:
		w.missReports--
	}
	w.highest, w.chunks = w.tsns.Highest(), 0
	return w.missReports > 0
}

func (w *standardSackWriter) append(_ time.Duration, _ *path, s *wire.Sack, b []byte) []byte {
	if s.Window < BasePacketSize { // a silly window (RFC 9260, 6.2)
		s.Window = 0
	}
	cumulative := w.tsns.Cumulative()
	for run := range w.tsns.Runs() {
		if run.First-cumulative > math.MaxUint16 || len(s.Blocks) == maxBlocks {
			break
		}
		s.Blocks = append(s.Blocks, wire.Block{Start: uint16(run.First - cumulative), End: uint16(min(run.Last-cumulative, math.MaxUint16))})
	}
	return s.Append(b)
}

func (*standardSackWriter) onLoneSack(time.Duration, *path) {}
func (*standardSackWriter) streamWindowOpened() bool        { return false }

// pathSackWriter lists one path's PSNs, and the windows of the streams. Gaps in
// the TSNs mean nothing to it: paths of unequal delay make them all the time.
type pathSackWriter struct {
	paths      *pathTable
	streams    *stream.Set
	feedback   *feedback
	heartbeats heartbeats
	firstPSN   sack.PSN

	// tookData is set if data has come since the last SACK.
	tookData bool
	// sack is reused, and keeps the serial number.
	sack wire.PathSack
}

func (w *pathSackWriter) pathOf(_ *arrival, named wire.PathID) *path { return w.paths.withID(named) }

func (w *pathSackWriter) onData(now time.Duration, p *path, psn wire.PSN, flags wire.DataFlags, _ bool) bool {
	w.tookData = true
	return !p.acks.record(now, psn, w.firstPSN, flags&wire.Detour != 0) || flags&wire.Immediate != 0
}

func (w *pathSackWriter) append(now time.Duration, p *path, common *wire.Sack, b []byte) []byte {
	s := &w.sack
	common.Blocks, s.Highest, s.Delay = p.acks.report(now, common.Blocks)
	s.Sack, s.Path, s.Serial = *common, p.id, s.Serial+1
	start := len(b)
	b = w.feedback.appendEcho(p.acks.ecn.appendCounts(b, p.id), p.id)
	w.streams.Report(s, w.paths.framer.safeRoom(p)-(len(b)-start), w.tookData)
	w.tookData = false
	return s.Append(b)
}

// onPacket needs none, since loss is judged by what a SACK names, not by how many come.
func (*pathSackWriter) onPacket(now time.Duration, p *path) bool {
	p.acks.onPacket(now)
	return false
}

// onLoneSack spaces the SACKs by the round trip, and may send a heartbeat to measure
// that. Nothing follows if that is lost.
func (w *pathSackWriter) onLoneSack(now time.Duration, p *path) {
	if p.live.validated {
		p.acks.spaceFor(p.ledger.RTT.Min())
	}
	if p.acks.startRTTProbe(now, p.live.confirmedAt, p.stats.BytesReceived) {
		w.heartbeats.send(now, p, 0)
	}
}

func (w *pathSackWriter) streamWindowOpened() bool { return w.streams.UpdateDue() }
