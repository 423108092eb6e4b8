package assoc

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// The ends of an association. The errors that are returned wrap them.
var (
	ErrRefused     = errors.New("connection refused by peer")
	ErrReset       = errors.New("connection reset by peer")
	ErrUnreachable = errors.New("peer unreachable")
	// ErrTimedOut comes with ErrUnreachable, if one of the Config's timeouts ran out.
	ErrTimedOut       = errors.New("timed out")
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
	ErrNeverAnswered    = errors.New("the peer has never answered on this path")
	ErrQuotaSpent       = errors.New("the link has spent its quota")
	errSilent           = errors.New("the peer has stopped answering on this path")
	errOnlySmallPackets = errors.New("the network may be dropping all but the smallest packets")
	errRemoved          = errors.New("removed")
	errAddressGone      = errors.New("its local address is gone, or is no longer to be used")
	errDisplaced        = errors.New("it never answered, and another path has taken its id")
	errBarred           = errors.New("the system's routes no longer allow it")
	errRouteTaken       = errors.New("another path has taken over its addresses")
)

// The reasons to read no further in a packet or a chunk, beside its being malformed.
var (
	errStop   = errors.New("nothing is wrong, but the rest is to be ignored")
	errStray  = errors.New("not for this association")
	errForged = errors.New("not authentic")
)

// fatalError is how a part of the association ends the whole. The peer gets the
// ABORT, and the application the cause, which is nil if it has lost nothing.
type fatalError struct {
	abort wire.Report
	cause error
}

func (e *fatalError) Error() string { return e.abort.String() }

func violation(what error) *fatalError {
	return &fatalError{wire.NewAbort(wire.CauseProtocolViolation, []byte(what.Error())), fmt.Errorf("%w: %w", ErrProtocol, what)}
}

// authenticationFailure tells the peer the reason, in the clear.
func authenticationFailure(cause error, reason string) *fatalError {
	abort := wire.NewAbort(wire.CauseProtection, []byte(reason[:min(len(reason), maxCauseSize)]))
	return &fatalError{abort, fmt.Errorf("%w: %w", ErrAuthentication, cause)}
}

// streamViolation makes any error from the streams fatal, but a lack of room.
func streamViolation(err error) error {
	if err == nil || errors.Is(err, stream.ErrNoRoom) {
		return nil
	}
	return violation(err)
}

var errForgotten = fmt.Errorf("%w: it no longer knows this connection", ErrReset)

// peerAbortError describes an ABORT that came in a state.
func peerAbortError(r wire.Report, in state) error {
	switch {
	case r.Has(wire.CauseProtection):
		return fmt.Errorf("%w: the peer says: %v", ErrAuthentication, r)
	case in == securing && r.Reflected:
		return fmt.Errorf("%w: it has given up the TLS handshake", ErrRefused)
	case in != open:
		return fmt.Errorf("%w: %v", ErrRefused, r)
	case r.Reflected:
		return errForgotten
	}
	return fmt.Errorf("%w: %v", ErrReset, r)
}

var errUnproven = errors.New("the dialer never answered the INIT ACK")

func noAnswerError(remotes []netip.AddrPort, cfg *Config) error {
	var tried []string
	for _, remote := range remotes {
		tried = append(tried, remote.String())
	}
	blocked := "UDP is blocked"
	if cfg.TCP {
		blocked += ", and TCP does not get through either"
	}
	return timeoutError{fmt.Errorf("no answer from %s within %v; nothing is listening there, or %s",
		strings.Join(tried, " or "), cfg.HandshakeTimeout, blocked)}
}

// timeoutError says which wait for the peer was in vain.
type timeoutError struct{ wait error }

func (e timeoutError) Error() string   { return fmt.Sprintf("%v: %v", ErrUnreachable, e.wait) }
func (e timeoutError) Unwrap() []error { return []error{ErrUnreachable, ErrTimedOut, e.wait} }
