package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// arrival is the packet that is being handled.
type arrival struct {
	now    time.Duration
	route  Route
	header wire.Header
	size   int
	// path is nil if the route is not one of the association's.
	path *path
	// numberSpace is the one that the packet was sealed in. An answer to an
	// unknown route uses it too.
	numberSpace wire.PathID
	// acker is the path that owes a SACK for the packet's data.
	acker *path
	// explained is set if the route needs no challenge, whatever it is.
	explained bool
	answered  bool
}

func (in *arrival) setPath(p *path)                  { in.path = p }
func (in *arrival) sealedIn(numberSpace wire.PathID) { in.numberSpace = numberSpace }
func (in *arrival) oweSack(p *path)                  { in.acker = p }
func (in *arrival) explain()                         { in.explained = true }

// answerOnce reports whether this is the packet's first answer.
func (in *arrival) answerOnce() (first bool) {
	first, in.answered = !in.answered, true
	return first
}
