package assoc

import (
	"errors"
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// The ends of an association. The errors that are returned wrap them.
var (
	ErrRefused        = errors.New("connection refused by peer")
	ErrReset          = errors.New("connection reset by peer")
	ErrUnreachable    = errors.New("peer unreachable")
	ErrProtocol       = errors.New("the peer broke the protocol")
	ErrAuthentication = errors.New("authentication failed")
	ErrShutdown       = errors.New("connection is shut down")
)

// The errors of calls about paths.
var (
	ErrTooManyPaths = errors.New("too many paths")
	ErrNotDialer    = errors.New("only the side that dialled can change paths")
	ErrNotMultipath = errors.New("the peer speaks standard SCTP, without multipath")
	ErrNoSuchPath   = errors.New("no such path")
	ErrNoRoute      = errors.New("no local address can reach the peer's")
)

// The reasons why a path is not usable.
var (
	ErrNeverAnswered = errors.New("the peer has never answered on this path")
	errSilent        = errors.New("the peer has stopped answering on this path")
	errRemoved       = errors.New("removed")
	errAddressGone   = errors.New("its local address is gone")
	errRouteTaken    = errors.New("another path has taken over its addresses")
)

// abortError describes an ABORT from the peer.
func (a *Association) abortError(r wire.Report) error {
	switch {
	case r.Has(wire.CauseProtection):
		return fmt.Errorf("%w: the peer says: %v", ErrAuthentication, r)
	case a.state == securing && r.Reflected:
		return fmt.Errorf("%w: it has given up the TLS handshake", ErrRefused)
	case !a.opened:
		return fmt.Errorf("%w: %v", ErrRefused, r)
	case r.Reflected:
		return fmt.Errorf("%w: it no longer knows this connection", ErrReset)
	}
	return fmt.Errorf("%w: %v", ErrReset, r)
}

func unreachable(cause error) error { return fmt.Errorf("%w: %w", ErrUnreachable, cause) }
