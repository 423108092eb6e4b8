package emulator

import "time"

// QueueStats are the totals of a queue or a policer.
type QueueStats struct {
	Admitted, Dropped int
	// Waited is the sum of the admitted packets' times in the queue.
	Waited time.Duration
}

// queue is a bottleneck. It holds no packets, only the time at which it will
// have sent them all.
type queue struct {
	QueueStats
	idleAt, thawAt time.Duration
	playback       playback
	codel          codel
}

func (q *queue) wait(now time.Duration) time.Duration { return max(q.idleAt-now, 0) }

// freeze stops the link once it has sent what it holds. The queue still fills.
func (q *queue) freeze(now, length time.Duration) {
	q.thawAt = now + q.wait(now) + length
	q.idleAt = q.thawAt
}

// admit returns when a packet has been sent, unless it is dropped. It may mark it.
func (q *queue) admit(l *Link, now time.Duration, p packet) (sent time.Duration, ok bool) {
	wait := q.wait(now)
	switch {
	case l.CoDel && q.codel.signals(now, wait) && !p.markCongested():
	case l.Trace != nil:
		sent, ok = q.playback.admit(l.Trace, now, len(p), l.queueBytes())
	case l.Bucket > 0: // A bucket empties just as a queue would fill.
		sent, ok = now+wait+l.timeFor(len(p)), wait <= l.timeFor(int(l.Bucket))
	default:
		sent, ok = now+wait+l.timeFor(len(p)), wait-max(q.thawAt-now, 0) <= l.Queue
	}
	if !ok {
		q.Dropped++
		return 0, false
	}
	q.Admitted, q.idleAt = q.Admitted+1, sent
	if l.Bucket > 0 {
		return now, true
	}
	q.Waited += wait
	return sent, true
}
