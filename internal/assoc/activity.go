package assoc

import "time"

// activity is when the association was last busy, on any path.
type activity struct {
	// sentAt is when data was last sent, and dataAt when it was sent or received.
	sentAt, dataAt time.Duration
	// heardAt is when any packet last came.
	heardAt time.Duration
}

func newActivity(now time.Duration) activity {
	return activity{sentAt: longAgo, dataAt: longAgo, heardAt: now}
}

func (t *activity) onDataSent(now time.Duration)     { t.sentAt, t.dataAt = now, now }
func (t *activity) onDataReceived(now time.Duration) { t.dataAt = now }
func (t *activity) onPacket(now time.Duration)       { t.heardAt = now }
