package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// pairing is a path that is wanted.
type pairing struct {
	route    Route
	terms    Terms
	prospect Prospect
}

// pathOpener opens and closes the paths that this side asks for. At first it is
// the handshake, and then a joinDialer or fixedPaths.
type pathOpener interface {
	// refusal says why paths cannot be opened, or is nil.
	refusal() error
	// open returns the path that has the route already, if one does.
	open(now time.Duration, on pairing) (*path, error)
	close(now time.Duration, p *path, reason error)
	// retry is called when the path's join timer rings.
	retry(now time.Duration, p *path)
}

// fixedPaths is the pathOpener of a side that cannot open any.
type fixedPaths struct {
	paths *pathTable
	why   error
}

func (f fixedPaths) refusal() error                             { return f.why }
func (f fixedPaths) open(time.Duration, pairing) (*path, error) { return nil, f.why }
func (fixedPaths) retry(time.Duration, *path)                   {}

func (f fixedPaths) close(now time.Duration, p *path, reason error) {
	f.paths.setState(now, p, pathmgr.Closed, reason)
}
