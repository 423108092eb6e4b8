package router

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
)

const (
	// bucketDepth is how much unused time a shaper may make up for.
	bucketDepth = 2 * time.Millisecond
	countPeriod = time.Second
)

// shaper is a queue behind a token bucket. The bucket is kept as the time at
// which it is out of debt.
type shaper[P any] struct {
	queue  ring.Queue[packet[P]]
	bytes  int
	paidAt time.Duration
}

// add reports whether there was room.
func (s *shaper[P]) add(p packet[P], buffer int) bool {
	if s.bytes > buffer {
		return false
	}
	s.queue.Push(p)
	s.bytes += p.size
	return true
}

// due returns when the first packet may leave.
func (s *shaper[P]) due() time.Duration {
	if s.bytes == 0 {
		return Never
	}
	return s.paidAt
}

func (s *shaper[P]) take() packet[P] {
	p := s.queue.Pop()
	s.bytes -= p.size
	return p
}

func (s *shaper[P]) pay(now time.Duration, bytes int, rate float64) {
	s.paidAt = max(s.paidAt, now-bucketDepth) + timeFor(bytes, rate)
}

// timeFor is bounded, so that a rate near zero does not stop a flow for good.
func timeFor(bytes int, rate float64) time.Duration {
	return max(time.Duration(min(float64(bytes)/rate, 1)*float64(time.Second)), 1)
}

// countRound counts periods from one.
type countRound int64

// The kinds of flow.
const (
	withFeedback = iota
	withoutFeedback
)

// flowCount counts the flows of each kind that have been active lately.
type flowCount struct {
	round     countRound
	now, last [2]int
}

// count takes the rounds in which a flow was last counted as each kind.
func (c *flowCount) count(now time.Duration, counted *[2]countRound, takesFeedback bool) {
	switch round := countRound(now/countPeriod) + 1; {
	case round == c.round+1:
		*c = flowCount{round: round, last: c.now}
	case round != c.round:
		*c = flowCount{round: round}
	}
	kind := withoutFeedback
	if takesFeedback {
		kind = withFeedback
	}
	if counted[kind] != c.round {
		counted[kind] = c.round
		c.now[kind]++
	}
}

// othersShare is the part of the link that is due to flows without feedback.
func (c *flowCount) othersShare() float64 {
	others := max(c.now[withoutFeedback], c.last[withoutFeedback], 1)
	return float64(others) / float64(others+max(c.now[withFeedback], c.last[withFeedback]))
}
