package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxSpent bounds the cookies that are remembered. The oldest give way.
const maxSpent = 1 << 16

// spentCookies remembers the cookies of associations that have ended, until they
// are stale. A late copy of a COOKIE ECHO would otherwise open one again, for a
// peer that is gone, and late data would be delivered twice.
type spentCookies struct {
	order ring.Queue[spentCookie]
	tags  map[wire.Tag]bool
}

type spentCookie struct {
	tag    wire.Tag
	issued time.Duration
}

func (s *spentCookies) add(c spentCookie) {
	if s.order.Len() == maxSpent {
		delete(s.tags, s.order.Pop().tag)
	}
	if s.tags == nil {
		s.tags = map[wire.Tag]bool{}
	}
	s.order.Push(c)
	s.tags[c.tag] = true
}

func (s *spentCookies) has(now time.Duration, tag wire.Tag) bool {
	for s.order.Len() > 0 && now-s.order.Front().issued > cookieLife {
		delete(s.tags, s.order.Pop().tag)
	}
	if s.order.Len() == 0 {
		*s = spentCookies{}
	}
	return s.tags[tag]
}
