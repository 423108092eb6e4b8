package mpsctp

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxEvents bounds the events that nobody has taken. The oldest give way.
const maxEvents = 256

// EventKind says what happened to a path. Later versions may add kinds.
type EventKind uint8

const (
	// PathChanged means that the path is new, in a new state, or has a new role or cap.
	PathChanged = EventKind(assoc.PathChanged)
	// PathRebound means that one of the path's addresses has changed: behind a NAT,
	// for a new port, or between UDP and TCP.
	PathRebound = EventKind(assoc.PathRebound)
	// PathResized means that the path's packet size has changed.
	PathResized = EventKind(assoc.PathResized)
	// OffloadStopped means that the path sends its packets singly from now on.
	OffloadStopped = EventKind(assoc.OffloadStopped)
)

var eventNames = [...]string{PathChanged: "changed", PathRebound: "rebound", PathResized: "resized", OffloadStopped: "offload-stopped"}

func (k EventKind) String() string {
	if int(k) < len(eventNames) {
		return eventNames[k]
	}
	return fmt.Sprintf("EventKind(%d)", uint8(k))
}

// Event is a change to a path.
type Event struct {
	Time time.Time
	Kind EventKind
	// Path is as it was just afterwards.
	Path Path
}

// NextEvent waits for the next path event. The latest 256 are kept, from the
// start of the connection, and each is returned once. After the connection's end
// and its last event, the error is what ended it, or [io.EOF] if that was clean.
func (c *Conn) NextEvent(ctx context.Context) (Event, error) {
	c.mu.Lock()
	err := c.await(ctx, func() bool { return c.events.Len() > 0 || c.stopped })
	if err != nil || c.events.Len() == 0 {
		defer c.mu.Unlock()
		return Event{}, c.fail("next event", cmp.Or(err, c.core.Err(), io.EOF))
	}
	event := c.events.Pop()
	c.events.Trim()
	c.mu.Unlock()
	event.Path = event.Path.hinted()
	return event, nil
}

// collectEvents reports whether there were any.
func (c *Conn) collectEvents() (some bool) {
	for e, ok := c.core.NextEvent(); ok; e, ok = c.core.NextEvent() {
		if c.events.Len() == maxEvents {
			c.events.Drop()
		}
		event := Event{timeOf(e.At), EventKind(e.Kind), c.describe(e.Path)}
		c.events.Push(event)
		if c.settings.Logger != nil {
			event.log(c.settings.Logger)
		}
		some = true
	}
	return some
}

func (e Event) log(logger *slog.Logger) {
	p := &e.Path
	attrs := []slog.Attr{
		slog.Int("path", int(p.ID)), slog.String("local", p.Local.String()), slog.String("remote", p.Remote.String()),
		slog.String("state", p.State.String()), slog.Int("packet_size", p.PacketSize),
	}
	if p.Role != pathmgr.Ordinary {
		attrs = append(attrs, slog.String("role", p.Role.String()))
	}
	if p.TCP {
		attrs = append(attrs, slog.Bool("tcp", true))
	}
	if p.Err != nil {
		attrs = append(attrs, slog.String("reason", p.Err.Error()))
	}
	logger.LogAttrs(context.Background(), slog.LevelInfo, "mpsctp: path "+e.Kind.String(), attrs...)
}
