package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/ring"
)

// maxEvents bounds the events that nobody has taken. The oldest give way.
const maxEvents = 4 * PathLimit

// EventKind says what happened to a path.
type EventKind uint8

// The kinds of event.
const (
	PathChanged EventKind = iota // it is new, or in a new state
	PathRebound
	PathResized
	OffloadStopped
)

// Event is a change to a path, and the path just after it.
type Event struct {
	At   time.Duration
	Kind EventKind
	Path PathInfo
}

// eventLog keeps events until the application takes them.
type eventLog struct{ events ring.Queue[Event] }

func (l *eventLog) record(now time.Duration, kind EventKind, p *path) {
	if !p.route.Remote.IsValid() {
		return
	}
	if l.events.Len() == maxEvents {
		l.events.Drop()
	}
	l.events.Push(Event{now, kind, p.info()})
}

func (l *eventLog) next() (Event, bool) {
	if l.events.Len() == 0 {
		return Event{}, false
	}
	defer l.events.Trim()
	return l.events.Pop(), true
}
