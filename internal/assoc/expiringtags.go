package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxExpiringTags bounds a set's memory. The oldest give way.
const maxExpiringTags = 1 << 16

// expiringTags is a set that forgets each tag once its time is over, and those added
// before it are gone.
type expiringTags struct {
	order ring.Queue[expiringTag]
	tags  map[wire.Tag]bool
}

type expiringTag struct {
	tag   wire.Tag
	until time.Duration
}

func (s *expiringTags) add(tag wire.Tag, until time.Duration) {
	if s.order.Len() == maxExpiringTags {
		s.remove(s.order.Pop().tag)
	}
	if s.tags == nil {
		s.tags = map[wire.Tag]bool{}
	}
	s.order.Push(expiringTag{tag, until})
	s.tags[tag] = true
}

func (s *expiringTags) remove(tag wire.Tag) { delete(s.tags, tag) }

func (s *expiringTags) has(now time.Duration, tag wire.Tag) bool {
	s.expire(now)
	return s.tags[tag]
}

func (s *expiringTags) count(now time.Duration) int {
	s.expire(now)
	return len(s.tags)
}

func (s *expiringTags) expire(now time.Duration) {
	for s.order.Len() > 0 && (s.order.Front().until <= now || !s.tags[s.order.Front().tag]) {
		s.remove(s.order.Pop().tag)
	}
	if s.order.Len() == 0 {
		*s = expiringTags{} // a map never shrinks
	}
}
