package assoc

import (
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

// CMTRules are what concurrent multipath transfer (Iyengar, Amer and Stewart) adds to
// standard SCTP. They keep reordering between paths from passing for loss.
type CMTRules uint8

const (
	// SplitFastRetransmit has a chunk reported missing only by later ones of its own path.
	SplitFastRetransmit CMTRules = 1 << iota
	// CwndUpdate lets a cwnd grow when its own path's oldest chunk is acknowledged, though
	// the cumulative TSN waits for another path.
	CwndUpdate
	// DelayedAck delays SACKs in spite of gaps. Their flags say how many packets each is
	// for, so that it can count as several missing reports.
	DelayedAck
)

func (c *Classic) has(rule CMTRules) bool { return c.Without&rule == 0 }

// cmtMode is standard SCTP on all paths at once.
func (a *Association) cmtMode() mode {
	detector := a.newClassicDetector()
	reader := &cmtSackReader{paths: &a.paths, queue: &a.queue, detector: detector}
	m := a.standardMode(reader.settle)
	reader.wrap(m.sackReader)
	m.sackReader, m.detector = reader, detector
	m.sackWriter = &cmtSackWriter{sackWriter: m.sackWriter, rules: a.cfg.Classic, paths: &a.paths}
	m.policies.appendUsable, m.policies.scheduler = pathmgr.AppendUsable[*path], a.scheduler
	return m
}

// cmtSackReader judges all paths by each SACK, whichever path that came on.
type cmtSackReader struct {
	sackReader
	paths    *pathTable
	queue    *sendQueue
	detector *classicDetector
	// news is what the SACK at hand has acknowledged on each path that it names.
	news []pathNews
}

type pathNews struct {
	path            *path
	firstPSN        sack.PSN
	lowest, highest sack.TSN
}

func (r *cmtSackReader) wrap(standard sackReader) { r.sackReader = standard }

func (r *cmtSackReader) settle(now time.Duration, p *path, psns []sack.Range[sack.PSN], delay time.Duration) {
	news := pathNews{path: p, firstPSN: math.MaxUint64, lowest: math.MaxUint64}
	for _, run := range psns {
		news.firstPSN = min(news.firstPSN, run.First)
	}
	for _, t := range r.detector.counter(p).settle(now, &p.ledger, psns, delay).Acked {
		news.lowest, news.highest = min(news.lowest, t.TSN), max(news.highest, t.TSN)
	}
	r.news = append(r.news, news)
}

func (r *cmtSackReader) onSack(now time.Duration, c wire.Chunk) error {
	before := r.queue.cumulative
	err := r.sackReader.onSack(now, c)
	r.conclude(now, max(int(c.Flags), 1), r.queue.cumulative > before)
	return err
}

func (r *cmtSackReader) onCumulative(now time.Duration, tsn wire.TSN) error {
	err := r.sackReader.onCumulative(now, tsn)
	r.conclude(now, 1, true)
	return err
}

// conclude takes the news of a SACK for so many packets.
func (r *cmtSackReader) conclude(now time.Duration, packets int, cumulativeMoved bool) {
	d := r.detector
	for _, p := range r.paths.all {
		own, counter := r.newsOf(p), d.counter(p)
		d.count(now, p, r.weight(own, packets))
		grows := cumulativeMoved
		if d.rules.has(CwndUpdate) { // the pseudo-cumulative acknowledgement has moved
			grows = len(counter.missing) == 0 || own.firstPSN < counter.missing[0].psn
		}
		out, credit := counter.takeOutcome(), 0
		if grows {
			credit = out.AckedBytes
		}
		d.recovery.onOutcome(now, p, &out, credit)
	}
	r.news = r.news[:0]
}

func (r *cmtSackReader) newsOf(p *path) pathNews {
	for _, news := range r.news {
		if news.path == p {
			return news
		}
	}
	return pathNews{}
}

func (r *cmtSackReader) weight(own pathNews, packets int) missWeight {
	highest := own.highest
	if !r.detector.rules.has(SplitFastRetransmit) {
		for _, news := range r.news {
			highest = max(highest, news.highest)
		}
	}
	return func(_ sack.PSN, tsn sack.TSN) int {
		switch {
		case tsn >= highest:
			return 0
		case len(r.news) == 1 && tsn < own.lowest: // all the packets came after it, on its path
			return packets
		}
		return 1
	}
}

// cmtSackWriter has one timer for all paths. A SACK takes the path of the last packet.
type cmtSackWriter struct {
	sackWriter
	rules *Classic
	paths *pathTable
	timer classicTimer
}

func (w *cmtSackWriter) onData(_ time.Duration, _ *path, _ wire.PSN, _ wire.DataFlags, irregular bool) bool {
	return irregular && !w.rules.has(DelayedAck)
}

func (w *cmtSackWriter) onPacket(now time.Duration, p *path) bool {
	p.acks.demand(w.timer.onPacket(now, w.rules))
	return false
}

func (w *cmtSackWriter) append(now time.Duration, p *path, s *wire.Sack, b []byte) []byte {
	for _, other := range w.paths.all {
		other.acks.cancel()
	}
	flags, packets := len(b)+1, w.timer.onSack()
	b = w.sackWriter.append(now, p, s, b)
	if w.rules.has(DelayedAck) {
		b[flags] = byte(packets)
	}
	return b
}
