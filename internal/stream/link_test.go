package stream

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

const (
	packetRoom = 1200
	// firstTSN makes the 32 bits on the wire wrap early in every test.
	firstTSN sack.TSN = 1<<33 - 20
)

// link does for one direction what an association does, a step at a time.
type link struct {
	t        testing.TB
	from, to *Set
	now      time.Duration

	flight   []Chunk // from TSN released+1
	released sack.TSN
	window   int // what is left of the last one advertised
	arrived  sack.TSNSet

	forwards []forward // on their way
	reset    *resetRequest
	packet   []byte
}

type forward struct {
	cumulative sack.TSN
	skips      []wire.Skip
}

type resetRequest struct {
	ids       []wire.StreamID
	last      sack.TSN
	performed bool
}

// connect returns both directions between two new sets.
func connect(t testing.TB, cfg Config) (out, back *link) {
	odd := cfg
	odd.Odd = true
	a, b := NewSet(odd), NewSet(cfg)
	out, back = &link{t: t, from: a, to: b}, &link{t: t, from: b, to: a}
	for _, l := range []*link{out, back} {
		l.released, l.arrived = firstTSN-1, sack.NewTSNSet(firstTSN-1)
		l.to.Advance(l.released)
		l.acknowledge()
	}
	return out, back
}

func (l *link) tsn(i int) sack.TSN { return l.released + 1 + sack.TSN(i) }

// cut never probes a closed window, so that a deadlock shows.
func (l *link) cut(room int) bool {
	var c Chunk
	if l.window <= 0 || !l.from.Cut(l.now, room, packetRoom, &c) {
		return false
	}
	if len(c.Payload) > room || len(c.Payload) == 0 && !c.Abandoned() {
		l.t.Fatalf("cut %d bytes for a room of %d", len(c.Payload), room)
	}
	l.flight = append(l.flight, c)
	l.window -= Cost(len(c.Payload))
	return true
}

func (l *link) cutAll() (n int) {
	for l.cut(packetRoom) {
		n++
	}
	return n
}

// deliver passes chunk i of the flight through the codec, and reports whether
// the receiver took it.
func (l *link) deliver(i int) bool {
	c, tsn := &l.flight[i], l.tsn(i)
	if len(c.Payload) == 0 || l.arrived.Has(tsn) || !l.to.Admits(0, tsn == l.arrived.Cumulative()+1) {
		return false
	}
	d := wire.Data{Flags: c.Flags, Stream: c.Stream.ID, Message: c.Message, PPID: c.PPID, FSN: c.FSN, Payload: c.Payload}
	if l.from.cfg.Interleaved {
		d.Type = wire.TypeIData
	}
	l.packet = d.Append(l.packet[:0])
	chunk, _ := wire.Chunks(l.packet).Next()
	err := errors.Join(d.Parse(chunk), l.to.Receive(tsn, &d))
	if errors.Is(err, ErrNoRoom) {
		return false
	} else if err != nil {
		l.t.Fatalf("receiving TSN %d: %v", tsn, err)
	}
	l.arrived.Add(tsn)
	if l.arrived.Cumulative() >= tsn {
		l.to.Advance(l.arrived.Cumulative())
	}
	return true
}

// sendForward covers the abandoned chunks at the start of the flight.
func (l *link) sendForward() {
	var f forward
	for i := 0; i < len(l.flight) && l.flight[i].Abandoned(); i++ {
		c := &l.flight[i]
		f.cumulative = l.tsn(i)
		skip := wire.Skip{Stream: c.Stream.ID, Unordered: c.Flags&wire.Unordered != 0, Message: c.Message}
		if !l.from.cfg.Interleaved {
			skip.Message &= 0xFFFF
			if skip.Unordered {
				continue
			}
		}
		f.skips = slices.DeleteFunc(f.skips, func(s wire.Skip) bool { return s.Stream == skip.Stream && s.Unordered == skip.Unordered })
		f.skips = append(f.skips, skip)
	}
	if f.cumulative != 0 {
		l.forwards = append(l.forwards, f)
	}
}

func (l *link) deliverForward(i int) {
	f := l.forwards[i]
	l.forwards = slices.Delete(l.forwards, i, i+1)
	if f.cumulative <= l.arrived.Cumulative() {
		return
	}
	l.arrived.AddThrough(f.cumulative)
	l.to.Advance(l.arrived.Cumulative())
	for _, skip := range f.skips {
		require.NoError(l.t, l.to.Skip(skip))
	}
}

// acknowledge is a SACK that arrives at once. It reports whether it had news.
func (l *link) acknowledge() bool {
	released, window, parked := l.released, l.window, len(l.from.parked)
	for ; l.released < l.arrived.Cumulative(); l.released++ {
		l.from.Release(&l.flight[0])
		l.flight = l.flight[1:]
	}
	l.window = l.to.Window()
	for i := range l.flight {
		if !l.arrived.Has(l.tsn(i)) {
			l.window -= Cost(len(l.flight[i].Payload))
		}
	}
	if l.from.cfg.Windowed {
		var sack wire.PathSack
		l.to.Report(&sack, sackRoom, l.released != released)
		l.from.SetPeerWindows(int(sack.StreamWindow), sack.Backlogs)
	}
	return l.released != released || l.window != window || len(l.from.parked) != parked
}

// stepReset requests, performs or answers a reset, whichever is next.
func (l *link) stepReset() bool {
	switch r := l.reset; {
	case r == nil:
		if ids := l.from.TakeResets(3); len(ids) > 0 {
			l.reset = &resetRequest{ids: ids, last: l.tsn(len(l.flight) - 1)}
		}
		return l.reset != nil
	case r.performed:
		for _, id := range r.ids {
			l.from.OutgoingReset(id)
		}
		l.reset = nil
	case l.arrived.Cumulative() < r.last:
		return false
	default:
		require.NoError(l.t, l.to.IncomingReset(r.ids))
		r.performed = true
	}
	return true
}

// roundTrip loses only what is abandoned. It reports whether anything moved.
func (l *link) roundTrip() bool {
	moved := l.cutAll() > 0
	for i := range l.flight {
		moved = !l.flight[i].Abandoned() && l.deliver(i) || moved
	}
	l.sendForward()
	for len(l.forwards) > 0 {
		l.deliverForward(0)
	}
	moved = l.acknowledge() || moved
	moved = l.stepReset() || moved
	l.from.Notify()
	l.to.Notify()
	return moved
}

// settle runs round trips until nothing moves.
func settle(links ...*link) {
	for moved := true; moved; {
		moved = false
		for _, l := range links {
			moved = l.roundTrip() || moved
		}
	}
}
