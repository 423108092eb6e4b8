package stream

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	initialRwnd = 256 << 10
	// minGapAllowance is the least by which chunks that fill a gap may exceed a
	// capped buffer. It is more than the largest chunk.
	minGapAllowance = 32 << 10
)

// period counts the round trips in which data has come.
type period int64

type receiver struct {
	assembler
	backlogs
	skips skips
	// held is the cost of everything stored, less claimedCost.
	held, claimedCost int
	slots             int // in all the streams' waiting rings

	// autoRwnd is the window for a reader that keeps up. It only grows.
	autoRwnd    int
	consumed    int
	overtaken   overtaken
	period      period
	periodStart time.Duration
	// squeezed, unless zero, caps each buffer. lowWater is the least that has
	// been held since the buffer was last under that cap.
	squeezed, lowWater int

	woken          ring.Queue[*Stream]
	blockedReaders int
	discardAll     bool
	// discarded is set if CloseReads threw data away.
	discarded bool
	readErr   error
}

// overtaken estimates what has arrived above the cumulative TSN.
type overtaken struct {
	chunks sack.TSN
	cost   int64
}

func (o *overtaken) add(cost int) { o.chunks, o.cost = o.chunks+1, o.cost+int64(cost) }

// advance takes each chunk that has come into order to be of the mean cost.
func (o *overtaken) advance(chunks sack.TSN) {
	if chunks >= o.chunks {
		*o = overtaken{}
		return
	}
	o.chunks, o.cost = o.chunks-chunks, o.cost-o.cost/int64(o.chunks)*int64(chunks)
}

// InitialWindows returns the association's and a stream's window for a receive
// buffer that is still empty.
func InitialWindows(buffer int) (association, stream int) {
	return min(initialRwnd, buffer), min(initialRwnd, buffer/4*3)
}

func (s *Set) initReceiver() { s.autoRwnd, s.toldWindow = InitialWindows(s.cfg.ReceiveBuffer) }

// Squeeze caps each buffer at size, or with zero lifts the cap. What is held
// already stays.
func (s *Set) Squeeze(size int) {
	if s.squeezed == 0 {
		s.lowWater = math.MaxInt
	}
	if s.squeezed != size {
		s.squeezed, s.freed = size, true
	}
}

func (s *Set) capped(buffer int) int { return min(buffer, cmp.Or(s.squeezed, buffer)) }

// ReceiveBuffer returns the size of the buffer, as far as Squeeze leaves it.
func (s *Set) ReceiveBuffer() int { return s.capped(s.cfg.ReceiveBuffer) }

// limit is how much may be held. What lies unread in one stream is not taken
// from the others until the whole buffer is in use.
func (s *Set) limit() int {
	limit := s.autoRwnd
	switch {
	case s.cfg.Windowed:
		limit = 2*s.autoRwnd + s.backlog
	case s.blockedReaders > 0:
		limit += s.backlog
	}
	return min(limit, s.ReceiveBuffer())
}

// Window returns the receive window (rwnd) to advertise.
func (s *Set) Window() int {
	rwnd := max(s.limit()-s.held, 0)
	if s.cfg.Grants {
		return min(rwnd, max(s.unreserved()-s.held, rwnd/64, leastWindow))
	}
	return rwnd
}

// unreserved leaves out a quarter of the buffer. That is given out in small steps,
// so that no one flight of data for unread streams can fill it.
func (s *Set) unreserved() int { return s.ReceiveBuffer() / 4 * 3 }

// Admits reports whether there is room for another chunk, beside extra bytes
// that the caller holds. The chunk that all others wait for gets more leeway,
// since nothing that has been acknowledged may be dropped for it.
func (s *Set) Admits(extra int, fillsFirstGap bool) bool {
	held, limit := s.held+extra, s.limit()
	if held < limit+limit/4 {
		s.lowWater = math.MaxInt
		return true
	}
	// An honest peer's chunk can be read at once, so a little leeway will do.
	s.lowWater = min(s.lowWater, held)
	return fillsFirstGap && held/2 < s.cfg.ReceiveBuffer && (s.squeezed == 0 || held-s.lowWater < max(s.squeezed, minGapAllowance))
}

// Tune grows the window to four times what is read in a round trip, which lets
// the sender double its rate and still repair losses; and to twice what has
// overtaken missing data. The sender counts that even if it has been read.
func (s *Set) Tune(now, rtt time.Duration) {
	rtt = max(rtt, time.Millisecond)
	need := 2 * max(float64(s.held-s.backlog), float64(s.overtaken.cost))
	elapsed := now - s.periodStart
	need = max(need, 4*float64(s.consumed)*float64(rtt)/float64(max(elapsed, rtt)))
	if elapsed >= rtt {
		s.consumed, s.period, s.periodStart = 0, s.period+1, now
	}
	s.autoRwnd = max(s.autoRwnd, int(min(need, float64(s.cfg.ReceiveBuffer))))
}
