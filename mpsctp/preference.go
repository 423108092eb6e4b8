package mpsctp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Preference is what a stream asks of the paths. It chooses among those that the links'
// roles put on offer.
type Preference uint8

const (
	// NoPreference leaves the choice to the scheduler.
	NoPreference = Preference(wire.NoPreference)
	// LeastDelay takes the path on which the data should arrive first, and waits for that.
	LeastDelay = Preference(wire.LeastDelay)
	// EveryLink sends a copy on every path.
	EveryLink = Preference(wire.EveryLink)
	// OrdinaryOnly keeps off overflow and backup links. While no ordinary one works, the
	// stream waits, and its messages with a Lifetime or MaxSends may be given up early.
	// Toward an earlier release, what it has lost by then holds up the other streams too.
	OrdinaryOnly = Preference(wire.OrdinaryOnly)
)

var preferenceNames = []string{NoPreference: "none", LeastDelay: "least-delay", EveryLink: "every-link", OrdinaryOnly: "ordinary-only"}

func (p Preference) String() string {
	if int(p) < len(preferenceNames) {
		return preferenceNames[p]
	}
	return fmt.Sprintf("Preference(%d)", uint8(p))
}

// UnmarshalText reads a preference's name.
func (p *Preference) UnmarshalText(text []byte) error {
	i := slices.Index(preferenceNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown preference %q; known: %s", text, strings.Join(preferenceNames, ", "))
	}
	*p = Preference(i)
	return nil
}

// SetPreference applies to the data that has not been sent yet, so call it before the
// first write. With a standard peer it returns [errors.ErrUnsupported].
//
// A dialer's preference also holds for what the listener sends on the stream, and outranks
// the listener's own: see [Stats.PeerFollows]. After CloseWrite the listener cannot be told,
// so the call has only its local effect, and returns [ErrShutdown].
func (s *Stream) SetPreference(p Preference) error {
	return s.change("set preference", func() error {
		switch c := s.conn; {
		case int(p) >= len(preferenceNames):
			return fmt.Errorf("%v is none of %s", p, strings.Join(preferenceNames, ", "))
		case p == NoPreference:
		case !c.core.Multipath():
			return assoc.ErrNotMultipath
		default:
			c.warn(unenforcedPreference)
		}
		s.conn.kick()
		return s.core.SetPreference(wire.Preference(p))
	})
}

// SetPreference applies to stream 0. See [Stream.SetPreference].
func (c *Conn) SetPreference(p Preference) error { return c.zero.SetPreference(p) }
