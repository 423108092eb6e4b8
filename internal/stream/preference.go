package stream

import (
	"cmp"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/sack"
)

// preference is which paths a stream's data takes.
type preference struct {
	// inForce is the peer's wish if it has one, and otherwise this side's own.
	inForce, own, wished wire.Preference
	// untold is set until a signal has been cut that tells the peer of own, and queued
	// while that waits in sender.signals.
	untold, queued bool
	// wishedAt is the highest TSN that has brought the peer's wish.
	wishedAt sack.TSN
}

// SetPreference applies to what has not been cut yet. It does so even if it returns why the
// peer can no longer be told.
func (st *Stream) SetPreference(p wire.Preference) error {
	pref := &st.out.preference
	if pref.own == p {
		return nil
	}
	pref.own, pref.untold = p, st.set.cfg.TellsPreferences
	st.applyPreference()
	st.tellPreference()
	if pref.untold {
		return st.writeError()
	}
	return nil
}

// SetStranded says whether the confined streams are without a path. What they hold then
// counts as that of stalled streams.
func (s *Set) SetStranded(stranded bool) {
	s.stranded, s.freed = stranded, s.freed || stranded && !s.stranded
}

// Stranded returns the sendable bytes that have no path.
func (s *Set) Stranded() int {
	if s.stranded {
		return s.Confined()
	}
	return 0
}

// Cancelled reports whether either side has given up the chunk's stream.
func (c *Chunk) Cancelled() bool { return c.Stream.out.cancelled != nil }

// Preference returns the one that is in force.
func (st *Stream) Preference() wire.Preference { return st.out.preference.inForce }

func (st *Stream) applyPreference() {
	o := &st.out
	if o.turn == inTurn {
		st.set.leaveLine(st)
	}
	o.preference.inForce = cmp.Or(o.preference.wished, o.preference.own)
	st.set.activate(st)
}

// tellPreference is for a stream that may have no data to carry the news. After the
// stream's end, a signal would open the id's next use.
func (st *Stream) tellPreference() {
	pref := &st.out.preference
	if pref.untold && !pref.queued && !st.out.queuedBehind && st.writeError() == nil {
		pref.queued = true
		st.set.signals.Push(st)
	}
}

// heed takes the peer's wish from a chunk, unless a later chunk has overtaken it.
func (st *Stream) heed(tsn sack.TSN, marks wire.Marks) {
	pref := &st.out.preference
	if tsn < pref.wishedAt || marks&wire.Again != 0 {
		return
	}
	pref.wishedAt = tsn
	if pref.wished != marks.Preference() {
		pref.wished = marks.Preference()
		st.applyPreference()
	}
}

// Confined reports whether the chunk may take only ordinary links.
func (c *Chunk) Confined() bool {
	return c.Marks.Preference() == wire.OrdinaryOnly && c.Marks&wire.Void == 0 && c.Flags&wire.Signalling == 0 &&
		c.Stream.Preference() == wire.OrdinaryOnly
}
