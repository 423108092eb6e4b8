package pathmgr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
)

// SPC is Dahal's switch path on congestion (A Study on Transport Layer
// Congestion Controls, 6.1.2). It sends on one path until that path's round
// trip is above a threshold and rising, then moves to the path that has rested
// longest. Its name is "spc".
type SPC struct {
	// F ("f") is the threshold as a multiple of the least round trip. It must
	// be above 1. Zero means 2.
	F float64
	// Base ("base"), unless zero, is the least round trip, known beforehand as
	// in the thesis. Otherwise it is measured.
	Base time.Duration
}

// New implements Factory.
func (s SPC) New() (Scheduler, error) {
	if s.F != 0 && !(s.F > 1) {
		return nil, fmt.Errorf("f is %v, and must be above 1", s.F)
	}
	if s.Base < 0 {
		return nil, errors.New("base is negative")
	}
	return &spc{factor: cmp.Or(s.F, 2), base: s.Base}, nil
}

// minQueueing keeps the threshold above the noise on a LAN.
const minQueueing = 2 * time.Millisecond

type spc struct {
	frugal
	factor float64
	base   time.Duration
	// used lists the paths that have been primary, the current one last.
	used []congestion.PathID
	// These are each path's lowest round trip, of data and with the handshake.
	// Ack.MinRTT forgets, and would creep up with a queue that never empties.
	least, lightest [256]time.Duration

	// These are the thesis's PPRTT, PRTT and HowOld.
	beforeLast, last time.Duration
	sacks            int
	congested        bool
}

func (s *spc) isPrimary(id congestion.PathID) bool {
	return len(s.used) > 0 && s.used[len(s.used)-1] == id
}

func (s *spc) OnAck(a congestion.Ack) {
	if !s.isPrimary(a.Path) || a.RTT == 0 {
		return
	}
	least, lightest := &s.least[a.Path], &s.lightest[a.Path]
	*least, *lightest = min(cmp.Or(*least, a.RTT), a.RTT), min(cmp.Or(*lightest, a.RTT), a.RTT)
	threshold := max(s.factor*float64(cmp.Or(s.base, *lightest)), float64(cmp.Or(s.base, *least)+minQueueing))
	s.congested = s.congested || float64(s.beforeLast) > threshold && s.last > s.beforeLast && a.RTT > s.last
	s.beforeLast, s.last = s.last, a.RTT
	s.sacks++
}

func (s *spc) Pick(r Round) (Choice, bool) {
	current := slices.IndexFunc(r.Paths, func(p Path) bool { return s.isPrimary(p.ID) })
	if current >= 0 && (!s.congested || len(r.Paths) == 1) {
		s.congested = false
		return Choice{Index: current}, true
	}
	var choice Choice
	for i, p := range r.Paths {
		if slices.Index(s.used, p.ID) < slices.Index(s.used, r.Paths[choice.Index].ID) {
			choice.Index = i
		}
	}
	if current >= 0 {
		choice.Resize = float64(3+s.sacks/10) / float64(max(7, s.sacks)) // equation 6.4
	}
	id := r.Paths[choice.Index].ID
	s.lightest[id] = cmp.Or(s.lightest[id], r.Paths[choice.Index].MinRTT)
	s.used = append(slices.DeleteFunc(s.used, func(other congestion.PathID) bool { return other == id }), id)
	s.beforeLast, s.last, s.sacks, s.congested = 0, 0, 0, false
	return choice, true
}
