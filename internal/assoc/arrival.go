package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// arrival is the packet that is being handled, and what has been learnt of it.
type arrival struct {
	now    time.Duration
	route  Route
	header wire.Header
	size   int
	// ecn is the packet's codepoint, until a path has counted it.
	ecn wire.ECN
	// path is nil if the route is not one of the association's.
	path   *path
	sealed bool
	// numberSpace is the one that the packet was sealed in. An answer to an
	// unknown route uses it too.
	numberSpace wire.PathID
	// acker is the path that owes a SACK for the packet's data.
	acker *path
	// noChallenge is set by chunks that may come from any route.
	noChallenge bool
	// answered is set once outbox.sendBack has sent something.
	answered bool
}
