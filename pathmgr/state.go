package pathmgr

import "fmt"

// State is where a path stands.
type State uint8

// The states of a path.
const (
	// Joining means that the path has not been validated yet.
	Joining State = iota
	// Active means that the path can carry data.
	Active
	// Suspect means that the path has timed out, and is being probed. It is
	// the potentially-failed state of RFC 7829.
	Suspect
	// Failed means that probes go unanswered too. They continue, and an answer
	// makes the path Active again.
	Failed
	// Closed means that the path has been removed.
	Closed
)

var stateNames = [...]string{"joining", "active", "suspect", "failed", "closed"}

func (s State) String() string {
	if int(s) < len(stateNames) {
		return stateNames[s]
	}
	return fmt.Sprintf("State(%d)", uint8(s))
}

// MarshalText gives the state's name, for JSON and logs.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }
